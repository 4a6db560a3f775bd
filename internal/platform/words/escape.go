package words

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// Printable makes a stranger's text safe for a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return '?'
	}, text)
}

// EscapeJSON escapes what encoding/json lets through, such as DEL, C1 controls and direction overrides. The value stays the same.
func EscapeJSON(encoded []byte) []byte {
	return escape(encoded, func(out []byte, r rune) []byte {
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04x`, unit)
		}
		return out
	})
}

// EscapeXML does the same after encoding/xml, which has put U+FFFD for what XML cannot hold.
func EscapeXML(encoded []byte) []byte {
	return escape(encoded, func(out []byte, r rune) []byte { return fmt.Appendf(out, "&#x%X;", r) })
}

// escape leaves line ends, which are the encoder's own.
func escape(text []byte, appendEscaped func([]byte, rune) []byte) []byte {
	hidden := func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }
	var out []byte
	for i := bytes.IndexFunc(text, hidden); i >= 0; i = bytes.IndexFunc(text, hidden) {
		r, size := utf8.DecodeRune(text[i:])
		out, text = appendEscaped(append(out, text[:i]...), r), text[i+size:]
	}
	if out == nil {
		return text
	}
	return append(out, text...)
}
