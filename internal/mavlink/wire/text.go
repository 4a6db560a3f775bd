package wire

import "bytes"

// MaxText is the most bytes that one StatusText holds.
const MaxText = 50

// NewStatusText cuts text to fit, with "?" for whatever is not printable ASCII.
func NewStatusText(severity uint8, text string) StatusText {
	m := StatusText{Severity: severity}
	n := 0
	for _, r := range text {
		if n == MaxText {
			break
		}
		if r < ' ' || r > '~' {
			r = '?'
		}
		m.Text[n] = byte(r)
		n++
	}
	return m
}

// String returns the text.
func (m StatusText) String() string { return CString(m.Text[:]) }

// CString reads a character field, which has no NUL when it is full.
func CString(field []byte) string {
	text, _, _ := bytes.Cut(field, []byte{0})
	return string(text)
}

// ParamName makes the name field of a parameter message.
func ParamName(name string) (field [16]byte) {
	copy(field[:], name)
	return field
}
