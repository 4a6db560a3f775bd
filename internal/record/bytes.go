package record

import (
	"encoding/binary"
	"errors"
	"strings"
)

// maxTextBytes keeps the largest entry well within a segment.
const maxTextBytes = 128

func appendText(b []byte, text string) []byte {
	text = strings.ToValidUTF8(text[:min(len(text), maxTextBytes)], "")
	return append(append(b, byte(len(text))), text...)
}

// reader keeps its first error, and reads zeroes from then on.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(reason string) {
	if r.rest = nil; r.err == nil {
		r.err = errors.New("it is malformed: " + reason)
	}
}

func (r *reader) fill(into []byte) {
	if copy(into, r.rest) < len(into) {
		r.fail("it ends inside a field")
		return
	}
	r.rest = r.rest[len(into):]
}

func (r *reader) byte() byte {
	var one [1]byte
	r.fill(one[:])
	return one[0]
}

func (r *reader) text() string {
	text := make([]byte, r.byte())
	r.fill(text)
	return string(text)
}

func (r *reader) unsigned() uint64 {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.fail("a bad number")
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

func (r *reader) signed() int64 {
	value := r.unsigned()
	return int64(value>>1) ^ -int64(value&1)
}
