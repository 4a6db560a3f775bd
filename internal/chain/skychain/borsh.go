package skychain

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/platform/words"
)

// LayoutError says where an account stops making sense.
type LayoutError struct {
	Offset int
	Err    error
}

func (e *LayoutError) Error() string { return fmt.Sprintf("at byte %d: %v", e.Offset, e.Err) }
func (e *LayoutError) Unwrap() error { return e.Err }

// reader decodes Borsh and keeps its first error. It is ours because the
// library's decoder takes a length of 0xFFFFFFFF for zero on 32-bit machines.
type reader struct {
	data   []byte
	offset int
	err    error
}

func open(data, discriminator []byte, kind string) reader {
	r := reader{data: data}
	if !bytes.HasPrefix(data, discriminator) {
		r.fail(0, "not the discriminator of %s", kind)
	}
	r.take("discriminator", len(discriminator))
	return r
}

func (r *reader) fail(offset int, format string, args ...any) {
	if r.err == nil {
		r.err = &LayoutError{Offset: offset, Err: fmt.Errorf(format, args...)}
	}
}

var zeroes [solana.PublicKeyLength]byte

// take returns the next n bytes; after an error, zeroes enough for any fixed field.
func (r *reader) take(field string, n int) []byte {
	if left := len(r.data) - r.offset; n > left {
		r.fail(r.offset, "%s needs %s, but %s", field, words.Count(n, "byte"), words.Count(left, "remains", "remain"))
	}
	if r.err != nil {
		return zeroes[:min(n, len(zeroes))]
	}
	r.offset += n
	return r.data[r.offset-n : r.offset]
}

func (r *reader) uint64(field string) uint64 { return binary.LittleEndian.Uint64(r.take(field, 8)) }

func (r *reader) float64(field string) float64 { return math.Float64frombits(r.uint64(field)) }

func (r *reader) key(field string) solana.PublicKey {
	return solana.PublicKey(r.take(field, solana.PublicKeyLength))
}

// count reads a length prefix and checks that so many elements can follow.
func (r *reader) count(field string, elementSize uint64) int {
	at := r.offset
	n := uint64(binary.LittleEndian.Uint32(r.take(field, 4)))
	if left := uint64(len(r.data) - r.offset); n*elementSize > left {
		r.fail(at, "%s claims %s, but %s", field, words.Count(n*elementSize, "byte"), words.Count(left, "remains", "remain"))
		return 0
	}
	return int(n)
}

func (r *reader) string(field string) string {
	text := r.take(field, r.count(field, 1))
	if !utf8.Valid(text) {
		r.fail(r.offset-len(text), "%s is not UTF-8", field)
	}
	return string(text)
}

func appendString(b []byte, s string) []byte {
	return append(binary.LittleEndian.AppendUint32(b, uint32(len(s))), s...)
}

func appendFloats(b []byte, values ...float64) []byte {
	for _, v := range values {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
	}
	return b
}
