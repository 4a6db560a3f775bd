package zonefile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

var (
	errTableDamaged = errors.New("the .dbf is damaged, cut short or of another .shp: get both again")
	// languageDrivers are the code pages that a table's header may name, where no .cpg does.
	languageDrivers = map[byte]encoding.Encoding{
		0x01: charmap.CodePage437, 0x02: charmap.CodePage850, 0x03: charmap.Windows1252, 0x57: charmap.Windows1252, 0x64: charmap.CodePage852,
		0x65: charmap.CodePage866, 0xc8: charmap.Windows1250, 0xc9: charmap.Windows1251, 0xca: charmap.Windows1254, 0xcb: charmap.Windows1253,
	}
)

// table is the dBASE file of a shapefile's attributes. Without one, every row is empty.
type table struct {
	file *findings
	in   io.Reader
	io.Closer
	codePage encoding.Encoding
	fields   []field
	row      []byte
	rows     uint32 // still to read
}

type field struct {
	name  string
	kind  byte
	bytes []byte // its part of the row
}

func (f *findings) openTable(shapes input) (*table, error) {
	t := &table{file: f, Closer: io.NopCloser(nil)}
	dbf, ok := shapes.beside(".dbf")
	if !ok {
		return t, nil
	}
	if cpg, ok := shapes.beside(".cpg"); ok {
		name, _ := cpg.head(40) // without it, the code page is guessed
		t.codePage = codePageNamed(strings.ToLower(printableName(string(name))))
	}
	r, err := dbf.open()
	if err != nil {
		return nil, err
	}
	t.in, t.Closer = bufio.NewReader(r), r
	if err := t.readHeader(); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return t, nil
}

// codePageNamed takes "UTF-8", "1251", "ANSI 1251" or "88592".
func codePageNamed(name string) encoding.Encoding {
	number := strings.TrimLeft(name, "abcdefghijklmnopqrstuvwxyz -")
	for _, label := range []string{name, "windows-" + number, "cp" + number, "iso" + strings.ReplaceAll(number, "-", "")} {
		if found, err := htmlindex.Get(label); err == nil {
			return found
		}
	}
	return nil
}

func (t *table) readHeader() error {
	const entryBytes = 32
	header := make([]byte, entryBytes)
	if _, err := io.ReadFull(t.in, header); err != nil {
		return errTableDamaged
	}
	t.rows, t.row = binary.LittleEndian.Uint32(header[4:]), make([]byte, max(binary.LittleEndian.Uint16(header[10:]), 1))
	if t.codePage == nil {
		t.codePage = languageDrivers[header[29]]
	}
	entries := make([]byte, max(int(binary.LittleEndian.Uint16(header[8:]))-entryBytes, 0))
	if _, err := io.ReadFull(t.in, entries); err != nil {
		return errTableDamaged
	}
	for rest := t.row[1:]; len(entries) >= entryBytes && entries[0] != '\r'; entries = entries[entryBytes:] {
		name, _, _ := bytes.Cut(entries[:11], []byte{0})
		width := int(entries[16])
		if width > len(rest) {
			return errTableDamaged
		}
		t.fields, rest = append(t.fields, field{t.decode(name), entries[11], rest[:width]}), rest[width:]
	}
	return nil
}

// decode believes sound UTF-8 over the header, which tools often leave at its default.
func (t *table) decode(data []byte) string {
	if data = bytes.Trim(data, " \x00"); utf8.Valid(data) {
		return string(data)
	}
	if t.codePage == nil {
		t.codePage, t.file.garbled = charmap.Windows1252, true
	}
	text, _ := t.codePage.NewDecoder().Bytes(data) // it replaces what it cannot read
	return string(text)
}

func (t *table) next() (props properties, deleted bool, err error) {
	props = properties{}
	if t.in == nil {
		return props, false, nil
	}
	if _, err := io.ReadFull(t.in, t.row); err != nil || t.rows == 0 {
		return nil, false, errTableDamaged
	}
	t.rows--
	for _, field := range t.fields {
		value, numeric := t.decode(field.bytes), field.kind == 'N' || field.kind == 'F'
		if n, err := strconv.ParseFloat(value, 64); err == nil && numeric && strings.Contains(value, ".") {
			value = strconv.FormatFloat(n, 'f', -1, 64) // "120.000000" is selected as 120
		} else if field.kind == 'D' && len(value) == 8 {
			value = value[:4] + "-" + value[4:6] + "-" + value[6:]
		}
		props.addText(field.name, value, numeric)
	}
	return props, t.row[0] == '*', nil
}
