package flightlog

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"time"

	"skyagent/internal/mavlink/wire"
)

// decoder tells out what one format of onboard log holds.
type decoder func(log io.Reader, out *telemetry) (badBytes uint64, err error)

// onboardDecoder returns nil for anything but an onboard log.
func onboardDecoder(head []byte) decoder {
	switch {
	case bytes.HasPrefix(head, []byte(ulogMagic)):
		return decodeULog
	case bytes.HasPrefix(head, []byte(dataFlashFMT)):
		return decodeDataFlash
	case holdsTelemetry(head): // which may carry the download of an onboard log
		return nil
	case bytes.Contains(head, []byte(":uint64_t timestamp;")):
		return decodeULog
	case bytes.Count(head, []byte(dataFlashFMT)) > 2:
		return decodeDataFlash
	case textFMT.Match(head):
		return decodeDataFlashText
	}
	return nil
}

func holdsTelemetry(head []byte) bool {
	var parser wire.Parser
	parser.Feed(head, func(*wire.Frame) {})
	return parser.Frames > 2 // one checksum may hold by chance
}

// readOnboard reads the log twice, since only its end shows whether it has any fused position.
func readOnboard(log io.ReadSeeker, start int64, decode decoder, visit func(time.Time, *wire.Frame) error) (stats Stats, err error) {
	pass := func(out *telemetry) error {
		if _, err := log.Seek(start, io.SeekStart); err != nil {
			return fmt.Errorf("reading the log: %w", err)
		}
		stats.BadBytes, err = decode(log, out)
		stats.Frames = out.frames
		return err
	}
	first := newTelemetry()
	if err := pass(first); err != nil || !first.started {
		return stats, err
	}
	err = pass(first.again(visit))
	return stats, err
}

// readOnboardPipe copies a log that cannot be read twice to a file that can.
func readOnboardPipe(pipe io.Reader, decode decoder, visit func(time.Time, *wire.Frame) error) (Stats, error) {
	spool, err := os.CreateTemp("", "skyagent-log")
	if err == nil {
		defer spool.Close()
		defer os.Remove(spool.Name())
		_, err = io.Copy(spool, pipe)
	}
	if err != nil {
		return Stats{}, fmt.Errorf("copying the log from a pipe: %w; give it as a file", err)
	}
	return readOnboard(spool, 0, decode, visit)
}
