package agent

import (
	"time"

	"skyagent/internal/mavlink/nativefence"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

// newFenceKeeper returns nil unless the operator has opted in.
func newFenceKeeper(a *Agent) *nativefence.Keeper {
	if !a.Config.Geofence.UploadFence {
		return nil
	}
	return nativefence.New(nativefence.Options{
		Dir: a.Config.StateDir, Link: a.link, Permits: a.Config.Geofence.Permits,
		Input: func() nativefence.Input {
			space := a.cache.Airspace()
			zones := space.Guard()
			zones.Synced = zones.Synced && !space.Loading()
			utc, _ := a.Clock.UTC(time.Now())
			v := a.vehicle()
			return nativefence.Input{
				Vehicle: v, UTC: utc, OverrunM: a.Config.Geofence.Guard().Overrun(v), Measuring: !a.paramsAsked.Load(),
				Zones: zones, Partial: space.Partial(), Digest: space.Digest, Advisory: a.Config.Geofence.Guard().Advisory,
			}
		},
	})
}

func (a *Agent) fenceStatus() status.NativeFence {
	if a.fence == nil {
		return status.NativeFence{State: status.FenceOff}
	}
	return a.fence.Status()
}

func (a *Agent) reportFence() {
	s := a.fenceStatus()
	a.health.SetIf(s.State == status.FenceRefused, health.FenceRefused, "the fence is not uploaded: %s", s.Reason)
	a.health.SetIf(s.State == status.FenceNotEnforced, health.FenceNotEnforced, "the fence is stored, not enforced: %s", s.Reason)
	a.health.SetIf(s.Failed, health.FenceFailed, "the fence is not confirmed: %s", s.Reason)
}
