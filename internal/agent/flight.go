package agent

import (
	"sync"
	"sync/atomic"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/guard"
	"skyagent/internal/logger"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

// flightPath runs on the link's goroutine: link, guard, link. Nothing here may
// wait for the disk, the network or a log line.
type flightPath struct {
	agent  *Agent
	guard  *guard.Guard
	events chan guard.Event // to the monitor; dropped if that is stuck
	fixes  uint64
	steps  atomic.Uint64 // for the watchdog

	armRequests chan wire.Header // to authorize
	recalled    atomic.Pointer[guard.Memory]
	toKeep      chan *guard.Memory // holds only the newest

	mu   sync.Mutex // held only to copy
	last moment
}

// moment is the flight path's latest result.
type moment struct {
	at         time.Time
	vehicle    vehicle.State
	verdict    guard.Verdict
	protection guard.Protection
	notHeld    bool
	space      *cache.Airspace // that the verdict is by

	breaches, commands int
}

func newFlightPath(a *Agent) *flightPath {
	return &flightPath{
		agent:       a,
		guard:       guard.New(a.Config.Geofence.Guard()),
		events:      make(chan guard.Event, 256),
		armRequests: make(chan wire.Header, 1),
		toKeep:      make(chan *guard.Memory, 1),
		last: moment{
			protection: a.Config.Geofence.Guard().Blind(string(vehicle.NoLink)),
			space:      a.cache.Airspace(),
			vehicle:    vehicle.State{Doubt: vehicle.NoLink},
			verdict:    guard.Verdict{Level: guard.Unknown, Reason: string(vehicle.NoLink)},
		},
	}
}

// Update implements mavlink.Handler.
func (f *flightPath) Update(now time.Time, v *vehicle.State) {
	a := f.agent
	if v.Fixes != f.fixes && !v.Fix.UTC.IsZero() {
		a.Clock.SetGPS(v.Fix.At, v.Fix.UTC)
	}
	f.fixes = v.Fixes

	space := a.cache.Airspace()
	zones := space.Guard()
	zones.Stale = space.Stale(now, a.Clock, a.Config.Chain.StaleAfter)
	utc, _ := a.Clock.UTC(now)
	if memory := f.recalled.Swap(nil); memory != nil {
		f.guard.Recall(memory)
	}
	out := f.guard.Step(guard.Input{Now: now, UTC: utc, Vehicle: v, Plan: a.plans.Plan(), Zones: zones, Terrain: a.terrain})
	if out.Command != nil {
		a.link.Send(out.Command) // the guard retries one that is lost
	}
	for _, alert := range out.Alerts {
		a.tell(alert)
	}
	if out.PollMode {
		a.link.PollMode(now, v)
	}
	if out.Memory != nil {
		f.keep(out.Memory)
	}
	inForce := logger.ZoneSet{Files: space.FileEvents}
	if chain := space.Chain; chain != nil {
		inForce.Slot, inForce.Digest = chain.Slot, chain.Digest
	}
	a.logger.Observe(now, v, &out, inForce)
	next := moment{now, *v, out.Verdict, out.Protection, out.NotHeld, space, f.last.breaches, f.last.commands}
	for i := range out.Events {
		f.announce(&out.Events[i], &next)
	}
	f.mu.Lock()
	f.last = next
	f.mu.Unlock()
	f.steps.Add(1)
}

func (f *flightPath) announce(event *guard.Event, m *moment) {
	switch event.Kind {
	case string(guard.Breach):
		m.breaches++
	case guard.KindCommand:
		m.commands++
	}
	f.publish(event)
}

// publish may be called from any goroutine.
func (f *flightPath) publish(event *guard.Event) {
	f.agent.hub.Publish(event)
	select {
	case f.events <- *event:
	default:
	}
}

// Frame implements mavlink.Handler.
func (f *flightPath) Frame(_ time.Time, frame *wire.Frame) {
	f.guard.Hear(frame)
	f.hearArming(frame)
}

func (f *flightPath) latest() moment {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.last
}
