package agent

import (
	"context"
	"fmt"
	"strings"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// watchSetup reads PX4's settings after each boot or lost link.
func (a *Agent) watchSetup(ctx context.Context) {
	var before vehicle.State
	for backoff.Sleep(ctx, onboardPoll) == nil {
		v := a.vehicle()
		booted := v.Linked && (!before.Linked || v.Reboots != before.Reboots || v.SystemID != before.SystemID)
		if booted && v.Autopilot == wire.AutopilotPX4 {
			a.checkArmingSetup(ctx, &v)
			a.checkForwarding(ctx, &v)
		}
		before = v
	}
}

func (a *Agent) checkForwarding(ctx context.Context, v *vehicle.State) {
	found := a.link.ReadForwarding(ctx, v)
	a.forwarding.Store(&found)
	a.health.SetIf(len(found.Off) > 0, health.WarningsNotForwarded, "warnings may not reach the ground station: %s is 0", strings.Join(found.Off, " is 0, "))
}

func (a *Agent) checkArmingSetup(ctx context.Context, v *vehicle.State) {
	if !a.Config.Geofence.AuthorizeArming {
		return
	}
	var faults []string
	for _, want := range []struct {
		name  string
		value float64
	}{{"COM_ARM_AUTH_REQ", 1}, {"COM_ARM_AUTH_ID", float64(v.SystemID)}} {
		if got, err := a.link.ReadParam(ctx, v, want.name); err != nil {
			faults = append(faults, want.name+" could not be read")
		} else if got != want.value {
			faults = append(faults, fmt.Sprintf("%s is %g, not %g", want.name, got, want.value))
		}
	}
	a.health.SetIf(len(faults) > 0, health.ArmingNotChecked, "PX4 may not ask the agent before arming: %s", strings.Join(faults, "; "))
}
