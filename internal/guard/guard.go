// Package guard decides, from the vehicle's state and the zones, what state
// the flight is in and what to tell the pilot. It is a pure state machine: it
// does no I/O, and time is passed in.
package guard

import (
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink"
)

// Level is the flight's state with respect to the union of all zones.
type Level string

// The levels.
const (
	Unknown Level = "unknown"
	Clear   Level = "clear"
	Warning Level = "warning"
	Breach  Level = "breach"
)

// The reasons for Unknown, other than a mavlink.Doubt.
const (
	ReasonNotSynced = "zones not synced"
	ReasonUnsteady  = "position is unsteady"
)

// Settings are the operator's choices.
type Settings struct {
	WarnDistanceM float64
}

// Zones is the zone set and how far it can be relied on.
type Zones struct {
	Index  *geofence.Index
	Synced bool // the set is complete as of some moment
	Stale  bool // that moment was long ago; the set is still enforced
}

// Input is everything that one step depends on.
type Input struct {
	Now     time.Time
	Vehicle *mavlink.State
	Zones   Zones
}

// Verdict is the state now.
type Verdict struct {
	Level     Level
	Zone      string  // for Warning and Breach: the name, without a piece number
	DistanceM float64 // for Warning: the distance to Zone
	Reason    string  // for Unknown: why
}

// Event is a change of level, or the entry into a further zone.
type Event struct {
	Kind string // the level entered
	Zone string
	Fix  mavlink.Fix // the latest position; for "unknown" it may be untrusted
	Text string      // printable ASCII
}

// Alert is a STATUSTEXT for the pilot: printable ASCII, at most 50 bytes.
type Alert struct {
	Severity uint8 // MAV_SEVERITY
	Text     string
}

// Output is the result of one step. Its slices are valid until the next.
type Output struct {
	Verdict Verdict
	Events  []Event
	Alerts  []Alert
}

// Guard is the state machine. It starts at Unknown, and is not safe for
// concurrent use.
type Guard struct {
	levels    levels
	announcer announcer
	verdict   Verdict

	// What the verdict was last worked out from.
	fixes uint64
	index *geofence.Index

	events []Event
	alerts []Alert
}

// New returns a guard that has seen nothing yet.
func New(s Settings) *Guard {
	return &Guard{levels: newLevels(s.WarnDistanceM), verdict: Verdict{Level: Unknown}}
}

// Step advances the guard. Call it on every fix and heartbeat, and at least
// every 100 ms. It allocates only to make an event or an alert.
func (g *Guard) Step(in Input) Output {
	if in.Vehicle == nil {
		in.Vehicle = &noVehicle
	}
	before := g.verdict.Level
	g.events = g.events[:0]
	if reason := whyUnknown(in); reason != "" {
		g.levels.lose(in.Now)
		g.verdict, g.index = Verdict{Level: Unknown, Reason: reason}, nil
	} else if in.Vehicle.Fixes != g.fixes || in.Zones.Index != g.index {
		g.fixes, g.index = in.Vehicle.Fixes, in.Zones.Index
		g.verdict = g.levels.judge(in)
		for _, name := range g.levels.entered {
			g.record(Verdict{Level: Breach, Zone: name}, in)
		}
	}
	if g.verdict.Level != before && len(g.events) == 0 {
		g.record(g.verdict, in)
	}
	g.alerts = g.announcer.appendDue(g.alerts[:0], g.verdict, in)
	return Output{Verdict: g.verdict, Events: g.events, Alerts: g.alerts}
}

var noVehicle = mavlink.State{Doubt: mavlink.NoLink}

func (g *Guard) record(v Verdict, in Input) {
	g.events = append(g.events, Event{Kind: string(v.Level), Zone: v.Zone, Fix: in.Vehicle.Fix, Text: alertFor(v).Text})
}

// whyUnknown returns "" when a verdict can be given.
func whyUnknown(in Input) string {
	v := in.Vehicle
	switch {
	case v.Doubt != mavlink.Trusted:
		return string(v.Doubt)
	case !onEarth(v.Fix): // a NaN is in no zone, and must not pass for clear
		return string(mavlink.NoPosition)
	case !in.Zones.Synced || in.Zones.Index == nil:
		return ReasonNotSynced
	}
	return ""
}

func onEarth(f mavlink.Fix) bool {
	return math.Abs(f.Lat) <= 90 && math.Abs(f.Lng) <= 180 && (f.Lat != 0 || f.Lng != 0)
}
