package agent

import (
	"context"
	"time"

	"skyagent/internal/fence"
	"skyagent/internal/guard"
	"skyagent/internal/health"
)

// newFenceKeeper returns nil unless the operator has opted in.
func newFenceKeeper(a *Agent) *fence.Keeper {
	if !a.Config.Geofence.UploadFence {
		return nil
	}
	return fence.New(fence.Options{
		Dir: a.Config.StateDir, Link: a.link, Permits: a.Config.Geofence.Permits,
		Input: func() fence.Input {
			set := a.cache.Set()
			utc, _ := a.Clock.UTC(time.Now())
			v := a.vehicle()
			return fence.Input{
				Vehicle: v, UTC: utc, OverrunM: a.Config.Geofence.Guard().Overrun(v), Measuring: !a.paramsAsked.Load(),
				Zones: guard.Zones{Index: set.Index, Synced: set.Synced}, Digest: set.Digest,
			}
		},
	})
}

func (a *Agent) keepFence(ctx context.Context) {
	if a.fence != nil {
		a.fence.Run(ctx)
	}
}

func (a *Agent) fenceStatus() fence.Status {
	if a.fence == nil {
		return fence.Status{State: fence.Off}
	}
	return a.fence.Status()
}

func (a *Agent) reportFence() {
	s := a.fenceStatus()
	a.health.SetIf(s.State == fence.Refused, health.FenceRefused, "the fence is not uploaded: %s", s.Reason)
	a.health.SetIf(s.State == fence.NotEnforced, health.FenceNotEnforced, "the fence is stored, not enforced: %s", s.Reason)
	a.health.SetIf(s.Failed, health.FenceFailed, "the fence is not confirmed: %s", s.Reason)
}
