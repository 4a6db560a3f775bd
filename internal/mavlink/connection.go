package mavlink

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
)

const (
	minReopenPause, maxReopenPause = 100 * time.Millisecond, 2 * time.Second

	queueLen    = 64
	queueLife   = 2 * time.Second // a command that waited longer may no longer be right
	maxDatagram = 64 << 10
)

// connection is one opening of the port. Its queue dies with it.
type connection struct {
	port  io.ReadWriteCloser
	queue chan outgoing
}

type outgoing struct {
	at    time.Time
	frame []byte
}

type incoming struct {
	at     time.Time
	conn   *connection
	source netip.AddrPort // udp-listen only
	frame  wire.Frame
}

// keepOpen opens the port again and again until ctx ends.
func (l *Link) keepOpen(ctx context.Context, frames chan<- incoming) {
	pause := minReopenPause
	for opened := false; ; pause = min(2*pause, maxReopenPause) {
		port, err := l.opts.Open(ctx)
		if err == nil {
			if opened {
				l.reopens.Add(1)
			}
			opened = true
			start := time.Now()
			err = l.serve(ctx, port, frames)
			if time.Since(start) > maxReopenPause {
				pause = minReopenPause
			}
		}
		if ctx.Err() != nil {
			return
		}
		l.err.Store(new(fmt.Errorf("%s: %w", l.opts.Endpoint, err)))
		if backoff.Sleep(ctx, pause) != nil {
			return
		}
	}
}

// serve uses an open port until it fails, then closes it.
func (l *Link) serve(ctx context.Context, port io.ReadWriteCloser, frames chan<- incoming) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	conn := &connection{port: port, queue: make(chan outgoing, queueLen)}
	l.err.Store(nil)
	l.conn.Store(conn)

	// The writer is not waited for: closing a serial port need not wake it.
	go func() { fail(l.write(ctx, conn)) }()
	readerDone := make(chan struct{})
	go func() {
		defer close(readerDone)
		fail(l.read(ctx, conn, frames))
	}()

	<-ctx.Done()
	l.conn.Store(nil)
	_ = port.Close()
	<-readerDone
	return context.Cause(ctx)
}

func (l *Link) read(ctx context.Context, conn *connection, frames chan<- incoming) error {
	var parser wire.Parser
	in := incoming{conn: conn}
	deliver := func(f *wire.Frame) {
		in.frame = *f
		select {
		case frames <- in:
		case <-ctx.Done():
		}
	}
	buf := make([]byte, maxDatagram)
	for {
		n, err := conn.port.Read(buf)
		in.at = time.Now()
		if listener, ok := conn.port.(*udpListener); ok {
			in.source = listener.source
		}
		parser.Counts = wire.Counts{}
		parser.Feed(buf[:n], deliver)
		l.bytes.Add(uint64(n))
		l.frames.Add(parser.Frames + parser.Unknown)
		l.badBytes.Add(parser.BadBytes)
		if err != nil {
			return err
		}
	}
}

func (l *Link) write(ctx context.Context, conn *connection) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case out := <-conn.queue:
			if time.Since(out.at) > queueLife || ctx.Err() != nil {
				l.dropped.Add(1)
				continue
			}
			if _, err := conn.port.Write(out.frame); err != nil {
				return err
			}
			l.sent.Add(1)
		}
	}
}
