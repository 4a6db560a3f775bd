// Package backoff spaces out retries. It does no I/O.
package backoff

import (
	"context"
	"math/rand/v2"
	"time"
)

// Delay is the wait after so many failures in a row (1 or more). It doubles
// from first up to most, less a random share so that a fleet drifts apart.
func Delay(failures int, first, most time.Duration) time.Duration {
	delay := first
	for i := 1; i < failures && delay < most; i++ {
		delay *= 2
	}
	delay = min(delay, most)
	return delay - rand.N(delay/2+1)
}

// Sleep waits for d, or returns the context's error if that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
