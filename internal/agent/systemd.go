package agent

import (
	"context"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"skyagent/internal/platform/backoff"
)

// notify tells systemd, if it is listening.
func notify(state string) { _, _ = daemon.SdNotify(false, state) }

// feedWatchdog vouches only for steps that the flight path has really made, so
// that systemd restarts an agent that no longer warns.
func (a *Agent) feedWatchdog(ctx context.Context) {
	for a.flight.steps.Load() == 0 {
		if backoff.Sleep(ctx, 10*time.Millisecond) != nil {
			return
		}
	}
	notify(daemon.SdNotifyReady)
	limit, err := daemon.SdWatchdogEnabled(false)
	if err != nil || limit == 0 {
		return
	}
	for fed := uint64(0); backoff.Sleep(ctx, min(limit/4, time.Second)) == nil; {
		if steps := a.flight.steps.Load(); steps != fed {
			fed = steps
			notify(daemon.SdNotifyWatchdog)
		}
	}
}
