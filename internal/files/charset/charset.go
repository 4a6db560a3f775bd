// Package charset turns text in any common encoding into UTF-8. It does no I/O.
package charset

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

var xmlEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)`)

// Decode turns a text file of any format into UTF-8 with no byte order mark.
func Decode(data []byte) ([]byte, error) {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		return nil, errors.New("the file is compressed: unpack it first")
	}
	if from := encodingOf(data); from != nil {
		var err error
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return nil, fmt.Errorf("decoding the text: %w; save it as UTF-8", err)
		}
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if !utf8.Valid(data) {
		data = bytes.ToValidUTF8(data, []byte("\ufffd"))
	}
	switch {
	case bytes.IndexByte(data, 0) >= 0:
		return nil, errors.New("the file is not UTF-8 or UTF-16 text")
	case len(bytes.TrimSpace(data)) == 0:
		return nil, errors.New("the file is empty")
	}
	return data, nil
}

// encodingOf returns nil for UTF-8. Every format starts with an ASCII
// character, so a zero byte beside it shows UTF-16 that has no mark.
func encodingOf(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case utf8.Valid(data), bytes.HasPrefix(data, []byte("\ufeff")):
		return nil
	}
	if declared := declaredCodePage(data); declared != nil || mostlyUTF8(data) {
		return declared
	}
	return charmap.Windows1252 // what older Windows tools write
}

// declaredCodePage returns the encoding that an XML file names, unless that is Unicode.
func declaredCodePage(data []byte) encoding.Encoding {
	m := xmlEncoding.FindSubmatch(data[:min(len(data), 200)])
	if m == nil || bytes.HasPrefix(bytes.ToLower(m[1]), []byte("utf")) {
		return nil
	}
	declared, _ := htmlindex.Get(string(m[1])) // nil for a name that is not known
	return declared
}

// mostlyUTF8 keeps one stray byte from garbling every other accent in the file.
func mostlyUTF8(data []byte) bool {
	balance := 0
	for _, r := range string(data) {
		if r == utf8.RuneError {
			balance--
		} else if r >= utf8.RuneSelf {
			balance++
		}
	}
	return balance > 0
}

// IsGuessed reports text that is neither UTF-8 nor UTF-16, and does not say what it is.
func IsGuessed(data []byte) bool {
	return !utf8.Valid(data) && bytes.IndexByte(data, 0) < 0 && declaredCodePage(data) == nil
}
