package agent

import (
	"context"
	"slices"
	"sync"
	"time"

	"skyagent/internal/platform/backoff"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

const (
	onboardPoll = 250 * time.Millisecond
	// A ground station's change to a parameter need not be announced on our port.
	paramsEvery = 30 * time.Second
	// paramSpacing keeps within the few requests that an autopilot queues.
	paramSpacing = 50 * time.Millisecond
)

func (a *Agent) vehicle() vehicle.State { return a.flight.latest().vehicle }

// watchParams asks how the vehicle stops and turns: after each boot or lost link,
// on arming, and now and then. The answers reach the guard through the vehicle's state.
func (a *Agent) watchParams(ctx context.Context) {
	settings := a.Config.Geofence.Guard()
	var (
		before vehicle.State
		asked  []string
		due    time.Time
	)
	for backoff.Sleep(ctx, onboardPoll) == nil {
		v := a.vehicle()
		wanted := v.WantedParams()
		changed := !before.Linked || v.Reboots != before.Reboots || v.Armed && !before.Armed || !slices.Equal(wanted, asked)
		if before = v; !v.Linked || !changed && time.Now().Before(due) {
			continue
		}
		a.readParams(ctx, &v, wanted)
		asked, due, v = wanted, time.Now().Add(paramsEvery), a.vehicle()
		a.paramsAsked.Store(true)
		unknown := (settings.Commands() || a.fence != nil) && settings.Guesses(&v)
		a.health.SetIf(unknown, health.HandlingAssumed, "the autopilot has not said how it stops or turns, so the room is a guess")
	}
}

// readParams asks for all at once, since each name that is lacking costs a time-out.
func (a *Agent) readParams(ctx context.Context, v *vehicle.State, names []string) {
	var reads sync.WaitGroup
	defer reads.Wait()
	for _, name := range names {
		reads.Go(func() { _, _ = a.link.ReadParam(ctx, v, name) }) // silence leaves the guard's assumption
		if backoff.Sleep(ctx, paramSpacing) != nil {
			return
		}
	}
}
