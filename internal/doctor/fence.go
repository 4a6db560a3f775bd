package doctor

import (
	"context"

	"skyagent/internal/platform/backoff"
	"skyagent/internal/platform/words"
	"skyagent/internal/status"
)

// checkFence asks the daemon, which reads the fence back, and waits out a transfer.
func checkFence(ctx context.Context, daemon daemonAnswer) Check {
	if daemon.denied {
		return skip("fence", "cache")
	}
	if daemon.client == nil {
		return pass("fence", "unknown: only the daemon reads the native fence back, and none answers")
	}
	check := stalled("fence")
	for {
		s, err := daemon.client.Status(ctx)
		if err != nil {
			return check
		}
		f := s.Fence
		if f.State == status.FenceEnforced {
			return pass("fence", "%s read back, with a margin of at least %g m", words.Count(f.Zones, "zone was", "zones were"), f.MarginM)
		}
		if f.Needless() {
			return pass("fence", "%s", f.Reason)
		}
		check = fail("fence", "Stay disarmed, mend what the message names, and run doctor again.", "the native fence is %s: %s", f.State, f.Reason)
		if f.State != status.FencePending || backoff.Sleep(ctx, pollEvery) != nil {
			return check
		}
	}
}
