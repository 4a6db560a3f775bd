package agent

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"skyagent/internal/backoff"
	"skyagent/internal/health"
	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/web"
)

const px4Instances = 3

// watchSetup reads PX4's settings after each boot or lost link.
func (a *Agent) watchSetup(ctx context.Context) {
	var before mavlink.State
	for backoff.Sleep(ctx, 250*time.Millisecond) == nil {
		v := a.flight.latest().vehicle
		booted := v.Linked && (!before.Linked || v.Reboots != before.Reboots || v.SystemID != before.SystemID)
		if booted && v.Autopilot == wire.AutopilotPX4 {
			a.checkArmingSetup(ctx, &v)
			a.checkForwarding(ctx, &v)
		}
		before = v
	}
}

func (a *Agent) checkForwarding(ctx context.Context, v *mavlink.State) {
	found := ReadForwarding(ctx, a.link, v)
	a.forwarding.Store(&found)
	a.health.SetIf(len(found.Off) > 0, health.WarningsNotForwarded, "warnings may not reach the ground station: %s is 0", strings.Join(found.Off, " is 0, "))
}

// ReadForwarding asks PX4 which of its MAVLink instances pass messages on. It
// asks for all at once, since each parameter that is lacking costs a time-out.
func ReadForwarding(ctx context.Context, link *mavlink.Link, v *mavlink.State) (found web.Forwarding) {
	var instances [px4Instances]struct{ disabled, answered, forwards bool }
	var reads sync.WaitGroup
	for n := range instances {
		reads.Go(func() {
			port, err := link.ReadParam(ctx, v, fmt.Sprintf("MAV_%d_CONFIG", n))
			instances[n].disabled = err == nil && port == 0
		})
		reads.Go(func() {
			forward, err := link.ReadParam(ctx, v, forwardParam(n))
			instances[n].answered, instances[n].forwards = err == nil, forward != 0
		})
	}
	reads.Wait()
	for n, instance := range instances {
		switch {
		case instance.disabled || !instance.answered:
		case instance.forwards:
			found.On = append(found.On, forwardParam(n))
		default:
			found.Off = append(found.Off, forwardParam(n))
		}
	}
	return found
}

func forwardParam(instance int) string { return fmt.Sprintf("MAV_%d_FORWARD", instance) }

func (a *Agent) checkArmingSetup(ctx context.Context, v *mavlink.State) {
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
