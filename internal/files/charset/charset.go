// Package charset turns text in any common encoding into UTF-8. It opens no file itself.
package charset

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

var (
	xmlEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)`)
	mark        = []byte("\ufeff")
	errNotText  = errors.New("the file is not UTF-8 or UTF-16 text")
)

// ErrEmpty is a file of nothing but white space.
var ErrEmpty = errors.New("the file is empty")

// Decode turns a text file of any format into UTF-8 with no byte order mark.
func Decode(data []byte) ([]byte, error) {
	found, err := Detect(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	switch data, err = io.ReadAll(found.NewReader(bytes.NewReader(data))); {
	case err != nil:
		return nil, fmt.Errorf("decoding the text: %w; save it as UTF-8", err)
	case bytes.IndexByte(data, 0) >= 0:
		return nil, errNotText
	case len(bytes.TrimSpace(data)) == 0:
		return nil, ErrEmpty
	}
	return data, nil
}

// Encoding is what a text was found to be in.
type Encoding struct {
	from    encoding.Encoding // nil is sound UTF-8
	Guessed bool              // it is neither UTF-8 nor UTF-16, and does not say what it is
}

// NewReader gives the text as UTF-8 with no byte order mark.
func (e Encoding) NewReader(r io.Reader) io.Reader {
	if e.from != nil {
		r = e.from.NewDecoder().Reader(r)
	}
	text := bufio.NewReader(r)
	if start, _ := text.Peek(len(mark)); bytes.Equal(start, mark) {
		_, _ = text.Discard(len(mark)) // cannot fail: it was peeked
	}
	return text
}

// Detect reads a whole text, since its one accent may come last. Every format starts
// with an ASCII character, so a zero byte beside it shows UTF-16 that has no mark.
func Detect(r io.Reader) (Encoding, error) {
	in := bufio.NewReaderSize(r, 64<<10)
	head, err := in.Peek(200)
	switch head = bytes.Clone(head); {
	case err != nil && !errors.Is(err, io.EOF):
		return Encoding{}, err
	case len(head) < 2:
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return Encoding{}, errors.New("the file is compressed: unpack it first")
	case head[0] == 0xff && head[1] == 0xfe, head[0] != 0 && head[1] == 0:
		return Encoding{from: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}, nil
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[1] != 0:
		return Encoding{from: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}, nil
	}
	sound, stray, err := countAccents(in)
	declared, marked := declaredCodePage(head), bytes.HasPrefix(head, mark)
	switch {
	case err != nil || stray == 0:
		return Encoding{}, err
	case declared != nil:
		return Encoding{from: declared}, nil
	case marked || sound > stray: // one stray byte must not garble every other accent
		return Encoding{unicode.UTF8, true}, nil
	}
	return Encoding{charmap.Windows1252, true}, nil // what older Windows tools write
}

// countAccents counts the characters beyond ASCII, and the bytes that are no UTF-8.
func countAccents(in *bufio.Reader) (sound, stray int, err error) {
	for {
		chunk, err := in.Peek(in.Size())
		end, at := len(chunk), 0
		if err == nil {
			end -= utf8.UTFMax // leaves a character that the chunk may cut
		}
		for at < end {
			size := 1
			if chunk[at] == 0 {
				return 0, 0, errNotText
			} else if chunk[at] >= utf8.RuneSelf {
				if _, size = utf8.DecodeRune(chunk[at:]); size == 1 {
					stray++
				} else {
					sound++
				}
			}
			at += size
		}
		if errors.Is(err, io.EOF) {
			return sound, stray, nil
		} else if err != nil {
			return 0, 0, err
		}
		_, _ = in.Discard(at)
	}
}

// declaredCodePage returns the encoding that an XML file names, unless that is Unicode.
func declaredCodePage(head []byte) encoding.Encoding {
	m := xmlEncoding.FindSubmatch(head)
	if m == nil || bytes.HasPrefix(bytes.ToLower(m[1]), []byte("utf")) {
		return nil
	}
	declared, _ := htmlindex.Get(string(m[1])) // nil for a name that is not known
	return declared
}
