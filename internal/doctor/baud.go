package doctor

import (
	"context"
	"fmt"
	"time"

	"go.bug.st/serial"

	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
)

// baudListen outlasts the gap between two heartbeats.
const baudListen = 1300 * time.Millisecond

var usualBauds = []int{57600, 115200, 921600, 460800, 230400, 500000, 1000000, 1500000, 38400, 19200, 9600}

// searchBaud listens at the other usual rates, if the configured one gave no frame.
func (e *exam) searchBaud(ctx context.Context, seen *sighting) {
	endpoint := seen.endpoint
	if !seen.port.OK || seen.byDaemon || endpoint.Transport != mavlink.Serial || seen.link.Frames > 0 {
		return
	}
	e.Progress(fmt.Sprintf("No MAVLink at %d baud; listening at the other usual rates.", endpoint.Baud))
	for _, baud := range usualBauds {
		if baud != endpoint.Baud && ctx.Err() == nil && speaksAt(endpoint.Address, baud) {
			right := endpoint
			right.Baud = baud
			seen.port = fail("port", fmt.Sprintf("Set mavlink.endpoint = %q.", right), "wrong baud rate: %s speaks MAVLink at %d, not %d", endpoint.Address, baud, endpoint.Baud)
			return
		}
	}
}

// speaksAt reports whether a frame with a right checksum comes. It sends nothing.
func speaksAt(path string, baud int) bool {
	port, err := serial.Open(path, &serial.Mode{BaudRate: baud})
	if err != nil {
		return false
	}
	defer port.Close()
	if port.SetReadTimeout(100*time.Millisecond) != nil || port.ResetInputBuffer() != nil {
		return false
	}
	var parser wire.Parser
	buf := make([]byte, 4096)
	for end := time.Now().Add(baudListen); parser.Frames == 0 && time.Now().Before(end); {
		n, err := port.Read(buf)
		if err != nil {
			return false
		}
		parser.Feed(buf[:n], func(*wire.Frame) {})
	}
	return parser.Frames > 0
}
