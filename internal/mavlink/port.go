package mavlink

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"go.bug.st/serial"
)

const (
	dialTimeout = 5 * time.Second
	tcpSilence  = 10 * time.Second // a peer that lost power never closes its end
)

func (e Endpoint) open(ctx context.Context) (io.ReadWriteCloser, error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	switch e.Transport {
	case Serial:
		port, err := serial.Open(e.Address, &serial.Mode{BaudRate: e.Baud})
		if err != nil {
			return nil, err
		}
		_ = port.ResetInputBuffer() // what waited there is old, and would pass for fresh
		return serialPort{port}, nil
	case UDPListen:
		conn, err := new(net.ListenConfig).ListenPacket(ctx, "udp", e.Address)
		if err != nil {
			return nil, err
		}
		return &udpListener{UDPConn: conn.(*net.UDPConn)}, nil
	case UDP:
		return dialer.DialContext(ctx, "udp", e.Address)
	case TCP:
		conn, err := dialer.DialContext(ctx, "tcp", e.Address)
		if err != nil {
			return nil, err
		}
		return tcpPort{conn}, nil
	}
	return nil, fmt.Errorf("unknown transport: write %s", endpointForms)
}

type serialPort struct{ serial.Port }

// Close drops unsent bytes first: the kernel would wait for a stuck port to drain.
func (p serialPort) Close() error {
	_ = p.ResetOutputBuffer()
	return p.Port.Close()
}

type tcpPort struct{ net.Conn }

func (p tcpPort) Read(b []byte) (int, error) {
	if err := p.SetReadDeadline(time.Now().Add(tcpSilence)); err != nil {
		return 0, err
	}
	return p.Conn.Read(b)
}

// udpListener hears anyone, and answers only where the autopilot's frames come from.
type udpListener struct {
	*net.UDPConn
	source netip.AddrPort // of the last Read; for the reading goroutine only
	peer   atomic.Pointer[netip.AddrPort]
}

func (u *udpListener) Read(b []byte) (n int, err error) {
	n, u.source, err = u.ReadFromUDPAddrPort(b)
	return n, err
}

func (u *udpListener) Write(b []byte) (int, error) {
	peer := u.peer.Load()
	if peer == nil {
		return len(b), nil
	}
	return u.WriteToUDPAddrPort(b, *peer)
}

func (u *udpListener) answer(source netip.AddrPort) {
	if peer := u.peer.Load(); peer == nil || *peer != source {
		u.peer.Store(new(source))
	}
}
