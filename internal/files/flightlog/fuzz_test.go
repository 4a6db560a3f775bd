package flightlog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"testing"
	"testing/iotest"
	"time"

	"skyagent/internal/mavlink/wire"
)

// A log reads the same however it arrives, and yields only sound frames that are in it, in order.
func FuzzReadLog(f *testing.F) {
	var raw, tlog []byte
	for i, m := range []wire.Message{
		wire.Heartbeat{Type: 2, Autopilot: 3}, wire.GPSRawInt{FixType: 3}, wire.GlobalPositionInt{Lat: 473977420, Lon: 85455940},
	} {
		frame := wire.Append(nil, wire.Header{SystemID: 1, ComponentID: 1}, m)
		raw = append(raw, frame...)
		tlog = append(binary.BigEndian.AppendUint64(tlog, 1_700_000_000e6+uint64(i)), frame...)
	}
	f.Add(raw)
	f.Add(tlog)
	f.Add(slices.Concat(tlog, tlog[5:40], tlog, raw[:9]))
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) > sniffLen {
			t.Skip()
		}
		whole := readCheckedLog(t, data, bytes.NewReader(data))
		if trickled := readCheckedLog(t, data, iotest.OneByteReader(bytes.NewReader(data))); !slices.Equal(whole, trickled) {
			t.Fatalf("at once: %v\nbyte by byte: %v", whole, trickled)
		}
	})
}

func readCheckedLog(t *testing.T, data []byte, r io.Reader) (records []string) {
	rest, frameBytes := data, 0
	stats, err := Read(r, func(at time.Time, f *wire.Frame) error {
		_, after, found := bytes.Cut(rest, f.Raw())
		if size, verdict := wire.Parse(f.Raw(), new(wire.Frame)); !found || verdict != wire.Good || size != len(f.Raw()) {
			t.Fatalf("yielded %x", f.Raw())
		}
		if !at.IsZero() && (at.Year() < 1970 || at.Year() >= 2100) {
			t.Fatalf("dated a frame %v", at)
		}
		rest, frameBytes = after, frameBytes+len(f.Raw())
		records = append(records, fmt.Sprintf("%v %x", at, f.Raw()))
		return nil
	})
	if err != nil || stats.Frames != uint64(len(records)) || stats.BadBytes+uint64(frameBytes) > uint64(len(data)) {
		t.Fatalf("%d frames from %d bytes gave %+v, %v", len(records), len(data), stats, err)
	}
	return append(records, fmt.Sprint(stats))
}
