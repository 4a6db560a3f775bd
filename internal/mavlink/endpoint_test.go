package mavlink

import (
	"strings"
	"testing"
)

func TestParseEndpoint(t *testing.T) {
	const byPath = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0"
	for text, want := range map[string]Endpoint{
		"serial:/dev/serial0:921600":   {Serial, "/dev/serial0", 921600},
		"serial:" + byPath:             {Serial, byPath, DefaultBaud},
		"serial:" + byPath + ":115200": {Serial, byPath, 115200},
		"udp-listen::14550":            {UDPListen, ":14550", 0},
		"udp:[::1]:14550":              {UDP, "[::1]:14550", 0},
		"tcp:localhost:5760":           {TCP, "localhost:5760", 0},
	} {
		got, err := ParseEndpoint(text)
		if again, _ := ParseEndpoint(got.String()); err != nil || got != want || again != want {
			t.Errorf("%s: %+v, %v", text, got, err)
		}
	}
	for text, fix := range map[string]string{
		"": "serial:PATH:BAUD", "/dev/ttyS0": "serial:/dev/ttyS0", "tcp://a:1": `"tcp:a:1"`,
		"serial:": "no device", "serial:57600": "no device", "serial:/dev/a:fast": "baud", "serial:/dev/a:0": "baud",
		"serial:/dev/a:-1": "baud", "udp:14550": "host and a port", "tcp:a:70000": "65535",
	} {
		if _, err := ParseEndpoint(text); err == nil || !strings.Contains(err.Error(), fix) {
			t.Errorf("%q: got %v, want %q in it", text, err, fix)
		}
	}
}
