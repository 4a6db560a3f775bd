package mavlink

import (
	"context"
	"io"
)

// RunOnPort is Run on a port that is already open, for tests in simulated time.
func (l *Link) RunOnPort(ctx context.Context, port io.ReadWriteCloser, h Handler) {
	frames := make(chan incoming, 64)
	go func() { _ = l.serve(ctx, port, frames) }()
	l.dispatch(ctx, h, frames)
}
