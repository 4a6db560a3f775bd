package zonefile

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"skyagent/internal/files/charset"
)

const sniffBytes = 256 << 10

var (
	openAirRecord = regexp.MustCompile(`(?mi)(^|\r)[ \t]*(AC|AN)([ \t]|\r?$)`)
	errUnknown    = errors.New("not GeoJSON, KML, KMZ, ED-269, ED-318, Esri JSON, a shapefile, OpenAir, AIXM 5.1, a .poly or a fence: convert it to one of these")
)

// input is a file, or a member of an archive. It can be read more than once.
type input struct {
	name   string
	size   int64
	open   func() (io.ReadCloser, error)
	at     io.ReaderAt                    // nil for a member
	beside func(ext string) (input, bool) // the file of the same name with that extension
}

func (in input) hasExt(exts ...string) bool {
	for _, ext := range exts {
		if strings.EqualFold(filepath.Ext(in.name), ext) {
			return true
		}
	}
	return false
}

func newInput(name string, at io.ReaderAt, size int64) input {
	return input{
		name: name, size: size, at: at, beside: func(string) (input, bool) { return input{}, false },
		open: func() (io.ReadCloser, error) { return io.NopCloser(io.NewSectionReader(at, 0, size)), nil },
	}
}

// openFile keeps one handle, so that a file which is replaced meanwhile is read as it was.
func openFile(path string) (in input, file *os.File, err error) {
	file, err = os.Open(path)
	if err != nil {
		return in, nil, err
	}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() {
		in = newInput(path, file, info.Size())
	} else if err == nil {
		var data []byte // a pipe can be read only once
		data, err = io.ReadAll(io.LimitReader(file, maxZoneFileBytes+1))
		in = newInput(path, bytes.NewReader(data), int64(len(data)))
	}
	if err == nil && in.size > maxZoneFileBytes {
		err = pathError(path, errZoneFileSize)
	}
	if err != nil {
		return in, nil, errors.Join(err, file.Close())
	}
	in.beside = func(ext string) (input, bool) {
		name, info := fileBeside(path, ext)
		if info == nil {
			return input{}, false
		}
		return input{name: name, size: info.Size(), open: func() (io.ReadCloser, error) { return os.Open(name) }}, true
	}
	return in, file, nil
}

func fileBeside(path, ext string) (string, os.FileInfo) {
	for _, ext := range []string{ext, strings.ToUpper(ext)} {
		name := strings.TrimSuffix(path, filepath.Ext(path)) + ext
		if info, err := os.Stat(name); err == nil {
			return name, info
		}
	}
	return "", nil
}

// Files lists what is read for path: itself, and the files beside a shapefile.
func Files(path string) []string {
	all := []string{path}
	for _, ext := range []string{".dbf", ".prj", ".cpg"} {
		if name, info := fileBeside(path, ext); info != nil && strings.EqualFold(filepath.Ext(path), ".shp") {
			all = append(all, name)
		}
	}
	return all
}

func (in input) with(read func(io.Reader) error) error {
	r, err := in.open()
	if err != nil {
		return err
	}
	defer r.Close()
	return read(r)
}

func (in input) head(limit int64) (data []byte, err error) {
	err = in.with(func(r io.Reader) (err error) {
		data, err = io.ReadAll(io.LimitReader(r, limit))
		return err
	})
	return data, err
}

func (in input) digest() (sum [32]byte, err error) {
	hash := sha256.New()
	err = in.with(func(r io.Reader) error {
		_, err := io.Copy(hash, r)
		return err
	})
	return [32]byte(hash.Sum(nil)), err
}

// readInput tells the format by the content, and reads it.
func (f *findings) readInput(in input, depth int) error {
	switch head, err := in.head(4); {
	case err != nil:
		return err
	case bytes.HasPrefix(head, []byte("PK")):
		defer func() { f.ending = Marked }()
		return f.readArchive(in, depth)
	case string(head) == shapefileCode && !in.hasExt(".shx"):
		return f.readShapefile(in)
	case in.hasExt(".shx", ".dbf", ".prj", ".cpg"):
		return errors.New("this is one part of a shapefile: give the .shp, or a zip of them all")
	}
	var encoding charset.Encoding
	err := in.with(func(r io.Reader) (err error) {
		encoding, err = charset.Detect(r)
		return err
	})
	if err != nil {
		return err
	}
	f.garbled = f.garbled || encoding.Guessed
	f.release()
	return in.with(func(r io.Reader) error {
		return f.readText(in, encoding, bufio.NewReaderSize(encoding.NewReader(&meter{Reader: r, file: f, total: in.size}), sniffBytes))
	})
}

func (f *findings) readText(in input, encoding charset.Encoding, text *bufio.Reader) error {
	head, _ := text.Peek(sniffBytes) // an error comes again to whoever reads on
	head = bytes.TrimSpace(head)
	starts := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	switch {
	case len(head) == 0:
		return charset.ErrEmpty
	case starts("<"):
		return f.readXML(text)
	case starts("{"), starts("["):
		return explainJSON(f.readJSON(text), in, encoding)
	case starts("QGC WPL"):
		return f.readWPLFence(text)
	case starts("#saved by"), in.hasExt(".poly", ".fen"):
		return f.readPoly(in, text)
	case starts("*"), openAirRecord.Match(head):
		return f.readOpenAir(text, in.size)
	case starts("/"), starts("#"), starts("```"):
		return errors.New("the file starts with a comment or a Markdown fence: remove it")
	}
	return errUnknown
}

// line is one line of a text format, trimmed.
type line struct {
	text    string
	number  int
	unended bool // the file stops in it
}

// eachLine takes any of the three line ends.
func (f *findings) eachLine(text io.Reader, visit func(line) error) error {
	var l line
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxHeldBytes)
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		end := bytes.IndexAny(data, "\r\n")
		switch l.unended = end < 0; {
		case len(data) == 0, !atEOF && (end < 0 || end == len(data)-1):
			return 0, nil, nil
		case end < 0:
			return len(data), data, nil
		case bytes.HasPrefix(data[end:], []byte("\r\n")):
			return end + 2, data[:end], nil
		}
		return end + 1, data[:end], nil
	})
	for lines.Scan() && f.err == nil {
		f.release()
		l.number, l.text = l.number+1, strings.Trim(strings.TrimSpace(lines.Text()), "\x1a\ufeff")
		if err := visit(l); err != nil {
			return err
		}
	}
	return lines.Err()
}
