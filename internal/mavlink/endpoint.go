package mavlink

import (
	"fmt"
	"net"
	"strconv"
	"strings"
)

// Transport is the way to the autopilot.
type Transport string

// The transports, as an endpoint spells them.
const (
	Serial    Transport = "serial"
	UDPListen Transport = "udp-listen" // wait for datagrams and answer their source
	UDP       Transport = "udp"        // speak first, to a server
	TCP       Transport = "tcp"
)

// DefaultBaud is the speed of a serial endpoint that names none.
const DefaultBaud = 57600

const (
	minBaud, maxBaud = 1200, 12_000_000
	endpointForms    = "serial:PATH:BAUD, udp-listen:HOST:PORT, udp:HOST:PORT or tcp:HOST:PORT"
)

// Endpoint says where the autopilot is.
type Endpoint struct {
	Transport Transport
	Address   string // a device path, or HOST:PORT
	Baud      int    // serial only
}

// String returns the form that ParseEndpoint reads.
func (e Endpoint) String() string {
	if e.Transport == Serial {
		return fmt.Sprintf("%s:%s:%d", e.Transport, e.Address, e.Baud)
	}
	return fmt.Sprintf("%s:%s", e.Transport, e.Address)
}

// ParseEndpoint reads serial:PATH[:BAUD], udp-listen:HOST:PORT, udp:HOST:PORT
// or tcp:HOST:PORT. It opens and resolves nothing.
func ParseEndpoint(text string) (Endpoint, error) {
	scheme, rest, _ := strings.Cut(text, ":")
	switch transport := Transport(scheme); {
	case strings.HasPrefix(text, "/"):
		return Endpoint{}, fmt.Errorf("endpoint %q names no transport: write %q", text, "serial:"+text)
	case transport != Serial && transport != UDPListen && transport != UDP && transport != TCP:
		return Endpoint{}, fmt.Errorf("endpoint %q has no known transport: write %s", text, endpointForms)
	case strings.HasPrefix(rest, "//"):
		return Endpoint{}, fmt.Errorf("endpoint %q is not a URL: write %q", text, scheme+":"+rest[2:])
	case transport == Serial:
		return parseSerial(text, rest)
	default:
		return parseNetwork(text, transport, rest)
	}
}

func parseSerial(text, path string) (Endpoint, error) {
	baud := DefaultBaud
	// Names under by-path and by-id hold colons of their own, but go on with a dot or a dash.
	if i := strings.LastIndexByte(path, ':'); i >= 0 && !strings.ContainsAny(path[i:], "./-_") {
		n, err := strconv.Atoi(path[i+1:])
		if err != nil || n < minBaud || n > maxBaud {
			return Endpoint{}, fmt.Errorf("endpoint %q has a bad baud rate: end it with the autopilot's, such as :57600 or :921600", text)
		}
		path, baud = path[:i], n
	} else if i >= 0 {
		if _, err := strconv.Atoi(path[i+1:]); err == nil {
			return Endpoint{}, fmt.Errorf("endpoint %q has a negative baud rate: end it with one such as :57600", text)
		}
	}
	if _, err := strconv.Atoi(path); path == "" || err == nil {
		return Endpoint{}, fmt.Errorf("endpoint %q names no device: write one such as serial:/dev/serial0:921600", text)
	}
	return Endpoint{Transport: Serial, Address: path, Baud: baud}, nil
}

func parseNetwork(text string, transport Transport, address string) (Endpoint, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil || (host == "" && transport != UDPListen) {
		return Endpoint{}, fmt.Errorf("endpoint %q needs a host and a port: write one such as %s:127.0.0.1:14550", text, transport)
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return Endpoint{}, fmt.Errorf("endpoint %q has a bad port: use a number from 1 to 65535", text)
	}
	return Endpoint{Transport: transport, Address: address}, nil
}
