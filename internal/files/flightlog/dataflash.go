package flightlog

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"skyagent/internal/mavlink/wire"
)

// A DataFlash record is two magic bytes, a type, and the values that an FMT record gave that type.
const (
	dataFlashFMT    = "\xa3\x95\x80"
	dataFlashHeader = 3
	fmtType, fmtLen = 0x80, 89
	maxTextFormats  = 1024
)

var textFMT = regexp.MustCompile(`(?m)^\x{feff}?FMT, ?\d+, ?\d+, ?\w+,`)

var dataFlashTypes = map[byte]column{
	'b': {0, 1, signed, 1}, 'h': {0, 2, signed, 1}, 'i': {0, 4, signed, 1}, 'q': {0, 8, signed, 1},
	'B': {0, 1, unsigned, 1}, 'H': {0, 2, unsigned, 1}, 'I': {0, 4, unsigned, 1}, 'Q': {0, 8, unsigned, 1},
	'c': {0, 2, signed, 0.01}, 'C': {0, 2, unsigned, 0.01}, 'e': {0, 4, signed, 0.01}, 'E': {0, 4, unsigned, 0.01},
	'L': {0, 4, signed, 1e-7}, 'M': {0, 1, unsigned, 1}, 'f': {0, 4, floating, 1}, 'd': {0, 8, floating, 1},
	'n': {0, 4, characters, 1}, 'N': {0, 16, characters, 1}, 'Z': {0, 64, characters, 1},
	'a': {0, 64, characters, 1}, 'g': {0, 2, characters, 1}, // an array and a half float, which nothing here reads
}

type dataFlash struct {
	ardupilot
	formats [256]dataFlashFormat
}

type dataFlashFormat struct {
	name    string
	size    int
	columns map[string]column
}

// decodeDataFlash reads an ArduPilot .bin.
func decodeDataFlash(log io.Reader, out *telemetry) (uint64, error) {
	d := &dataFlash{ardupilot: newArduPilot(out)}
	d.formats[fmtType].size = fmtLen
	return scan(log, d)
}

func (d *dataFlash) measure(data []byte) (size int, sure bool) {
	if len(data) >= dataFlashHeader && string(data[:2]) == dataFlashFMT[:2] {
		size = d.formats[data[2]].size
	}
	return size, size > 0
}

func (d *dataFlash) take(whole []byte) error {
	if whole[2] == fmtType {
		d.define(whole[dataFlashHeader:])
	} else {
		format := &d.formats[whole[2]]
		d.hear(format.name, record{columns: format.columns, data: whole})
	}
	return d.out.err
}

// define passes over a format whose values do not fill its length, since one of the two is damaged.
func (d *dataFlash) define(body []byte) {
	id, size, types := body[0], int(body[1]), wire.CString(body[6:22])
	names := strings.Split(wire.CString(body[22:]), ",")
	columns, offset := map[string]column{}, dataFlashHeader
	for i := range len(types) {
		c, ok := dataFlashTypes[types[i]]
		if !ok {
			return
		}
		if c.offset = offset; i < len(names) {
			columns[names[i]] = c
		}
		offset += c.size
	}
	if offset == size && id != fmtType {
		d.formats[id] = dataFlashFormat{wire.CString(body[2:6]), size, columns}
	}
}

// decodeDataFlashText reads a .log, which has a line for each record, with the values already scaled.
func decodeDataFlashText(log io.Reader, out *telemetry) (badBytes uint64, err error) {
	a, formats, in := newArduPilot(out), map[string]dataFlashFormat{}, bufio.NewReader(log)
	for !errors.Is(err, io.EOF) && out.err == nil {
		var line []byte
		if line, err = in.ReadSlice('\n'); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
			return badBytes, fmt.Errorf("reading the log: %w", err)
		}
		cells := strings.Split(strings.TrimPrefix(string(line), "\ufeff"), ",")
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		switch format, defined := formats[cells[0]]; {
		case cells[0] == "FMT" && len(cells) > 5 && len(line) < 256 && len(formats) < maxTextFormats:
			columns := map[string]column{}
			for i, name := range cells[5:] {
				columns[name] = column{offset: 1 + i}
			}
			formats[cells[3]] = dataFlashFormat{size: len(cells) - 4, columns: columns}
		case defined && (len(cells) == format.size || len(cells) > format.size && cells[0] == "MSG"):
			a.hear(cells[0], record{columns: format.columns, cells: cells})
		case defined && len(cells) > format.size && !strings.HasPrefix(cells[0], "GPS") && cells[0] != "POS":
			// Arrays and texts hold commas.
		case len(cells) > 1 || cells[0] != "":
			badBytes += uint64(len(line))
		}
	}
	return badBytes, out.err
}
