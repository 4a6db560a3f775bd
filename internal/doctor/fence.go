package doctor

import (
	"context"

	"skyagent/internal/backoff"
	"skyagent/internal/fence"
)

// checkFence asks the daemon, which reads the fence back, and waits out a transfer.
func checkFence(ctx context.Context, daemon daemonAnswer) Check {
	if daemon.client == nil {
		return pass("fence", "unknown: only the daemon reads the native fence back, and none answers")
	}
	check := stalled("fence")
	for {
		status, err := daemon.client.Status(ctx)
		if err != nil {
			return check
		}
		f := status.Fence
		if f.State == fence.Enforced {
			return pass("fence", "%d zones were read back, with a margin of at least %g m", f.Zones, f.MarginM)
		}
		if f.Reason == fence.ReasonNoZoneNear {
			return pass("fence", "%s", f.Reason)
		}
		check = fail("fence", "Stay disarmed, mend what the message names, and run doctor again.", "the native fence is %s: %s", f.State, f.Reason)
		if f.State != fence.Pending || backoff.Sleep(ctx, pollEvery) != nil {
			return check
		}
	}
}
