// Package flightlog reads a .tlog, a raw capture or an onboard log as MAVLink frames. It judges nothing and opens no link.
package flightlog

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

const (
	stampLen     = 8 // big-endian unix microseconds before each frame of a .tlog
	sniffLen     = 256 << 10
	maxStampStep = 72 * time.Hour
)

// Stats describes a log that was read.
type Stats struct {
	Timestamped bool // a .tlog, not a raw capture
	wire.Counts
}

// Read streams a log of any kind, passing over damage. The time is the logging
// computer's in a .tlog, zero in a raw capture, and the autopilot's uptime after
// 1970 in an onboard log. The frame is overwritten after visit returns; an error
// from visit ends the reading and is returned.
func Read(r io.Reader, visit func(at time.Time, f *wire.Frame) error) (Stats, error) {
	in := bufio.NewReaderSize(r, sniffLen)
	head, err := peek(in, sniffLen)
	if err != nil {
		return Stats{}, err
	}
	if decode := onboardDecoder(head); decode != nil {
		if file, ok := r.(io.ReadSeeker); ok {
			if start, err := file.Seek(-int64(in.Buffered()), io.SeekCurrent); err == nil {
				return readOnboard(file, start, decode, visit)
			}
		}
		return readOnboardPipe(in, decode, visit)
	}
	if looksTimestamped(head) {
		return readTlog(in, visit)
	}
	return readRaw(in, visit)
}

// peek returns fewer than n bytes only at the end of the log.
func peek(in *bufio.Reader, n int) ([]byte, error) {
	data, err := in.Peek(n)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("reading the log: %w", err)
	}
	return data, nil
}

// looksTimestamped asks whether more frames stand a stamp apart than touch.
func looksTimestamped(head []byte) bool {
	var frame wire.Frame
	votes, lastEnd := 0, 0
	for i := 0; i < len(head); i++ {
		size, verdict := wire.Parse(head[i:], &frame)
		if verdict != wire.Good && verdict != wire.Unknown {
			continue
		}
		switch i - lastEnd {
		case stampLen:
			votes++
		case 0:
			votes--
		}
		lastEnd = i + size
		i = lastEnd - 1
	}
	return votes > 0
}

func readRaw(in io.Reader, visit func(time.Time, *wire.Frame) error) (Stats, error) {
	var parser wire.Parser
	var visitErr error
	buf := make([]byte, 32<<10)
	for {
		n, err := in.Read(buf)
		parser.Feed(buf[:n], func(f *wire.Frame) {
			if visitErr == nil {
				visitErr = visit(time.Time{}, f)
			}
		})
		switch {
		case visitErr != nil:
			return Stats{Counts: parser.Counts}, visitErr
		case errors.Is(err, io.EOF):
			parser.Reset()
			return Stats{Counts: parser.Counts}, nil
		case err != nil:
			return Stats{Counts: parser.Counts}, fmt.Errorf("reading the log: %w", err)
		}
	}
}

func readTlog(in *bufio.Reader, visit func(time.Time, *wire.Frame) error) (Stats, error) {
	stats := Stats{Timestamped: true}
	var frame wire.Frame
	var last time.Time
	for {
		data, err := peek(in, stampLen+wire.MaxFrame+stampLen)
		if err != nil || len(data) <= stampLen {
			stats.BadBytes += uint64(len(data))
			return stats, err
		}
		size, verdict := wire.Parse(data[stampLen:], &frame)
		size += stampLen
		switch {
		case verdict == wire.Good:
			stats.Frames++
			last = recordTime(data, size, last)
			if err := visit(last, &frame); err != nil {
				return stats, err
			}
		case verdict == wire.Unknown && endsAtStamp(data, size):
			stats.Unknown++
		case verdict == wire.Damaged && endsAtStamp(data, size):
			stats.BadBytes += uint64(size)
		default:
			size = 1
			stats.BadBytes++
		}
		_, _ = in.Discard(size) // cannot fail: these bytes were peeked
	}
}

// stampAt reads a stamp, and reports whether it is a date before 2100.
func stampAt(data []byte) (time.Time, bool) {
	usec := binary.BigEndian.Uint64(data)
	return time.UnixMicro(int64(usec)).UTC(), usec < vehicle.LatestUnixUsec
}

// endsAtStamp reports whether the record of this size is followed by a stamp
// like its own, or by the end of the log.
func endsAtStamp(data []byte, size int) bool {
	own, ok := stampAt(data)
	if !ok || len(data) < size+stampLen {
		return ok
	}
	next, ok := stampAt(data[size:])
	return ok && next.Sub(own).Abs() < maxStampStep
}

// recordTime believes a far-off stamp only when the next record agrees, as it
// does after the logging computer's clock was set. A damaged stamp gives last.
func recordTime(data []byte, size int, last time.Time) time.Time {
	own, ok := stampAt(data)
	if ok && (last.IsZero() || own.Sub(last).Abs() < maxStampStep || endsAtStamp(data, size)) {
		return own
	}
	return last
}
