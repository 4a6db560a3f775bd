package flightlog

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"strconv"
	"strings"
)

// After the file's header, a ULog message is a 16-bit length, a letter and a body.
const (
	ulogMagic      = "ULog" // an encrypted log starts so too
	ulogFileHeader = 16
	ulogHeader     = 3
	ulogFlagsLen   = 40
	ulogSync       = "\x2f\x73\x13\x20\x25\x0c\xbb\x12"

	// PX4 defines a few hundred formats, in about 100 kB.
	maxULogFormats     = 4096
	maxULogFormatBytes = 2 << 20
)

var ulogTypes = map[string]column{
	"int8_t": {0, 1, signed, 1}, "int16_t": {0, 2, signed, 1}, "int32_t": {0, 4, signed, 1}, "int64_t": {0, 8, signed, 1},
	"uint8_t": {0, 1, unsigned, 1}, "uint16_t": {0, 2, unsigned, 1}, "uint32_t": {0, 4, unsigned, 1}, "uint64_t": {0, 8, unsigned, 1},
	"float": {0, 4, floating, 1}, "double": {0, 8, floating, 1}, "bool": {0, 1, unsigned, 1}, "char": {0, 1, characters, 1},
}

type ulog struct {
	px4
	formats       map[string]*ulogFormat
	formatBytes   int
	subscriptions map[uint16]subscription
}

type ulogFormat struct {
	name, fields   string
	laidOut        bool
	size, unpadded int // 0 for a format that cannot be laid out; padding at the end need not be logged
	columns        map[string]column
}

type subscription struct {
	*ulogFormat
	instance int
}

// decodeULog reads a PX4 .ulg.
func decodeULog(log io.Reader, out *telemetry) (badBytes uint64, err error) {
	in := bufio.NewReader(log)
	head, err := peek(in, ulogFileHeader+ulogHeader+ulogFlagsLen)
	if err != nil {
		return 0, err
	}
	ends, err := ulogSectionEnds(head)
	if err != nil {
		return 0, err
	}
	u := &ulog{px4: newPX4(out), formats: map[string]*ulogFormat{}, subscriptions: map[uint16]subscription{}}
	_, _ = in.Discard(ulogFileHeader) // a shorter file has nothing to scan
	start := int64(ulogFileHeader)
	for _, end := range append(ends, math.MaxInt64) {
		if end > start && err == nil {
			var bad uint64
			bad, err = scan(io.LimitReader(in, end-start), u)
			badBytes, start = badBytes+bad, end
		}
	}
	return badBytes, err
}

// ulogSectionEnds says where data was appended, as after a crash, maybe in the middle of a message.
func ulogSectionEnds(head []byte) (ends []int64, err error) {
	const dataAppended = 1
	if bytes.HasPrefix(head, []byte("ULogEnc")) {
		return nil, errors.New("the log is encrypted: decrypt it with PX4's Tools/log_encryption/decrypt_logs.py")
	}
	if len(head) < ulogFileHeader+ulogHeader+ulogFlagsLen || head[ulogFileHeader+2] != 'B' {
		return nil, nil
	}
	flags := head[ulogFileHeader+ulogHeader:]
	incompatible := binary.LittleEndian.Uint64(flags[8:])
	if incompatible&^dataAppended != 0 {
		return nil, errors.New("the log is damaged at its start, or uses a newer kind of ULog: replay the flight's .tlog instead")
	}
	for at := 16; at < ulogFlagsLen && incompatible != 0; at += 8 {
		ends = append(ends, int64(binary.LittleEndian.Uint64(flags[at:])))
	}
	return ends, nil
}

func (u *ulog) measure(data []byte) (size int, sure bool) {
	if len(data) < ulogHeader+2 || data[2] < 'A' || data[2] > 'Z' {
		return 0, false
	}
	length, body := int(binary.LittleEndian.Uint16(data)), data[ulogHeader:]
	switch data[2] {
	case 'D':
		s, subscribed := u.subscriptions[binary.LittleEndian.Uint16(body)]
		if sure = subscribed; length < 2 || sure && (length-2 < s.unpadded || length-2 > s.size) {
			return 0, false
		}
	case 'S':
		sure = length == len(ulogSync) && bytes.HasPrefix(body, []byte(ulogSync))
	case 'A':
		sure = length > 3 && length <= min(len(body), 258) && u.formats[string(body[3:length])] != nil
	case 'F':
		sure = length <= len(body) && bytes.Contains(body[:min(length, 128)], []byte(":uint64_t timestamp;"))
	case 'P':
		sure = length == 1+int(body[0])+4 && (bytes.HasPrefix(body[1:], []byte("float ")) || bytes.HasPrefix(body[1:], []byte("int32_t ")))
	}
	return ulogHeader + length, sure
}

// take needs no dropout message: the timestamps show the gap.
func (u *ulog) take(whole []byte) error {
	switch letter, body := whole[2], whole[ulogHeader:]; {
	case letter == 'D':
		if s, ok := u.subscriptions[binary.LittleEndian.Uint16(body)]; ok {
			u.hear(s.name, s.instance, record{columns: s.columns, data: body[2:]})
		}
	case letter == 'F':
		name, fields, _ := strings.Cut(string(body), ":")
		if u.formats[name] == nil {
			u.formats[name] = &ulogFormat{name: name, fields: fields}
			if u.formatBytes += len(body); u.formatBytes > maxULogFormatBytes || len(u.formats) > maxULogFormats {
				return errors.New("the log defines far more formats than PX4 has: is it damaged?")
			}
		}
	case letter == 'A' && len(body) > 3:
		if format := u.layOut(string(body[3:])); format != nil {
			u.subscriptions[binary.LittleEndian.Uint16(body[1:])] = subscription{format, int(body[0])}
		}
	case letter == 'P' && len(body) > 0 && len(body) == 1+int(body[0])+4:
		typeName, name, _ := strings.Cut(string(body[1:len(body)-4]), " ")
		if c := ulogTypes[typeName]; c.size == 4 {
			u.hearParameter(name, record{data: body[len(body)-4:]}.number(c))
		}
	}
	return u.out.err
}

// layOut places a format's plain values. It returns nil for one that is unknown, too long or holds itself.
func (u *ulog) layOut(name string) *ulogFormat {
	format := u.formats[name]
	if format != nil && !format.laidOut {
		format.laidOut, format.columns = true, map[string]column{}
		format.size, format.unpadded = u.placeFields(format)
	}
	if format == nil || format.size == 0 {
		return nil
	}
	return format
}

func (u *ulog) placeFields(format *ulogFormat) (size, unpadded int) {
	for field := range strings.SplitSeq(strings.TrimSuffix(format.fields, ";"), ";") {
		typeName, name, _ := strings.Cut(field, " ")
		typeName, digits, isArray := strings.Cut(typeName, "[")
		count, err := strconv.ParseUint(strings.TrimSuffix(digits, "]"), 10, 16)
		if !isArray {
			count, err = 1, nil
		}
		c, plain := ulogTypes[typeName]
		if !plain {
			if nested := u.layOut(typeName); nested != nil {
				c.size = nested.size
			}
		}
		if err != nil || c.size == 0 || uint64(size)+count*uint64(c.size) > math.MaxUint16 {
			return 0, 0
		}
		c.offset = size
		size += int(count) * c.size
		if !strings.HasPrefix(name, "_padding") {
			if unpadded = size; plain && !isArray {
				format.columns[name] = c
			}
		}
	}
	return size, unpadded
}
