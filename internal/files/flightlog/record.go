package flightlog

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"strconv"

	"skyagent/internal/mavlink/wire"
)

// column is where a value stands in a record, and how it is stored.
type column struct {
	offset, size int
	kind         kind
	scale        float64
}

type kind uint8

const (
	unsigned kind = iota
	signed
	floating
	characters
)

// record is one entry of an onboard log: bytes, or the cells of a line of text.
type record struct {
	columns map[string]column
	data    []byte
	cells   []string
}

func (r record) has(name string) bool {
	_, ok := r.columns[name]
	return ok
}

// get returns the first of the named values that is a number, or NaN.
func (r record) get(names ...string) float64 {
	for _, name := range names {
		if c, ok := r.columns[name]; ok {
			if v := r.number(c); !math.IsNaN(v) {
				return v
			}
		}
	}
	return math.NaN()
}

func (r record) number(c column) float64 {
	if r.cells != nil {
		if v, err := strconv.ParseFloat(r.cells[c.offset], 64); err == nil {
			return v
		}
		return math.NaN()
	}
	var padded [8]byte
	copy(padded[:], r.data[c.offset:c.offset+c.size])
	switch bits, spare := binary.LittleEndian.Uint64(padded[:]), 64-8*c.size; {
	case c.kind == characters:
		return math.NaN()
	case c.kind == unsigned:
		return float64(bits) * c.scale
	case c.kind == signed:
		return float64(int64(bits<<spare)>>spare) * c.scale
	case c.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	default:
		return math.Float64frombits(bits)
	}
}

func (r record) text(name string) string {
	switch c, ok := r.columns[name]; {
	case !ok:
		return ""
	case r.cells != nil:
		return r.cells[c.offset]
	default:
		return wire.CString(r.data[c.offset : c.offset+c.size])
	}
}

// known returns the first value that is not NaN, or 0.
func known(values ...float64) float64 {
	for _, v := range values {
		if !math.IsNaN(v) {
			return v
		}
	}
	return 0
}

// framing is a binary format whose records have no checksum.
type framing interface {
	// measure gives the length of the record that data starts with, or 0. It is
	// sure when damage would hardly look the same.
	measure(data []byte) (size int, sure bool)
	take(whole []byte) error
}

const scanWindow = 1<<16 + 1<<10 // the longest record, and the start of the next

// scan hands on each whole record, and returns how many bytes were in none.
func scan(r io.Reader, format framing) (badBytes uint64, err error) {
	in := bufio.NewReaderSize(r, 4*scanWindow)
	for lost := false; ; {
		data, err := peek(in, scanWindow)
		if err != nil || len(data) == 0 {
			return badBytes, err
		}
		size, sure := format.measure(data)
		if lost = size == 0 || size > len(data) || lost && !sure || isCutShort(format, data, size, sure); lost {
			size = 1
			badBytes++
		} else if err := format.take(data[:size]); err != nil {
			return badBytes, err
		}
		_, _ = in.Discard(size) // cannot fail: these bytes were peeked
	}
}

// isCutShort reports whether a later record starts inside this one.
func isCutShort(format framing, data []byte, size int, sure bool) bool {
	if _, followed := format.measure(data[size:]); sure && (followed || size == len(data)) {
		return false
	}
	for i := 1; i < size; i++ {
		if _, hidden := format.measure(data[i:]); hidden {
			return true
		}
	}
	return false
}
