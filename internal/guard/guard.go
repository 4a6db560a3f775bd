// Package guard decides, from the vehicle's state and the zones, what state
// the flight is in, what to tell the pilot and what to command. It is a pure
// state machine: it does no I/O, and time is passed in.
package guard

import (
	"cmp"
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

// Settings are the operator's choices.
type Settings struct {
	WarnDistanceM float64
	Lookahead     time.Duration
	Action        Action        // "" only warns
	BrakingMS2    float64       // 0 takes the autopilot's
	LinkDelay     time.Duration // there and back; 0 takes the measured one
	LoiterRadiusM float64       // 0 takes the autopilot's
	Permits       []Permit

	HeightMarginM float64        // kept from a floor or a ceiling, beyond the error in the height
	Advisory      geofence.Kinds // these only warn
}

// Commands reports whether the guard does more than warn.
func (s Settings) Commands() bool { return s.Action != Warn && s.Action != "" }

// Zones is the zone set and how far it can be relied on.
type Zones struct {
	Index  *geofence.Index
	Gaps   *geofence.Gaps // where it may lack zones; those that it has are enforced there too
	Synced bool           // some source is loaded
	Stale  bool           // the chain's part is old, and still enforced
}

// Input is everything that one step depends on.
type Input struct {
	Now     time.Time
	UTC     time.Time // zero unless trusted
	Vehicle *vehicle.State
	Plan    *vehicle.Plan // nil until one is read
	Zones   Zones
	Terrain geofence.Terrain // nil if there is no model; it must not block
}

// Output is the result of one step. Its slices are valid until the next.
type Output struct {
	Verdict Verdict
	Events  []Event
	Alerts  []Alert
	Command *wire.CommandLong // to send now; nil for none

	Protection Protection
	NotHeld    bool    // the pilot was told so, and it is still true
	PollMode   bool    // a change of mode must be seen at once
	Memory     *Memory // to keep for Recall; nil if nothing has changed
}

// Guard is the state machine. It starts at Unknown, and is not safe for
// concurrent use.
type Guard struct {
	settings  Settings
	space     *airspace
	levels    levels
	permit    permitUse
	steady    steadiness
	intent    intent
	enforcer  *enforcer
	announcer announcer
	herald    herald
	unheld    unheld
	forecast  *forecast

	cover cover

	verdict Verdict // by the zones that are known
	shown   Verdict // the same, but never clear in a gap
	fixes   uint64  // the last that was seen
	out     results
	ack     wire.CommandAck
}

// results gathers one step's output.
type results struct {
	events   []Event
	alerts   []Alert
	command  *wire.CommandLong
	pollMode bool
}

// report adds an event, and tells the pilot of it.
func (r *results) report(kind string, action Action, zone string, in Input, alert Alert) {
	r.events = append(r.events, Event{Kind: kind, Action: action, Zone: zone, Fix: in.Vehicle.Fix, Text: alert.Text})
	r.alerts = append(r.alerts, alert)
}

// New returns a guard that has seen nothing yet.
func New(s Settings) *Guard {
	g := &Guard{settings: s, verdict: Verdict{Level: Unknown}, shown: Verdict{Level: Unknown}}
	g.space = newAirspace(&g.settings)
	g.forecast, g.intent.space = newForecast(g.space), g.space
	g.levels, g.enforcer = newLevels(&g.settings, g.space, &g.intent), newEnforcer(&g.settings, g.space, &g.steady, &g.intent)
	return g
}

// Step advances the guard. Call it on every fix and heartbeat, and at least
// every 100 ms. It allocates only to make an event, an alert or a command.
func (g *Guard) Step(in Input) Output {
	if in.Vehicle == nil {
		in.Vehicle = &noVehicle
	}
	before := g.shown.Level
	g.out = results{events: g.out.events[:0], alerts: g.out.alerts[:0]}
	v, reason, fix := in.Vehicle, whyUnknown(in), noFix
	newFix := v.Fixes != g.fixes
	spaceChanged := g.space.update(in, reason == "", newFix)
	if spaceChanged {
		g.enforcer.onNewSpace()
	}
	if g.fixes = v.Fixes; newFix && onEarth(v.Fix) {
		g.steady.byHeight = in.Zones.Index.HasRules()
		fix = g.steady.accept(&v.Fix, v.Doubt)
	}
	if !in.Zones.Synced || in.Zones.Index == nil {
		fix = noFix
	}
	if newFix {
		g.intent.update(in, &g.steady, fix == steadyFix)
	}
	reason = cmp.Or(reason, g.space.awaited())
	if reason != "" {
		g.levels.lose(in.Now)
		g.verdict = Verdict{Level: Unknown, Reason: reason}
	} else if newFix || spaceChanged || !g.levels.tracking {
		g.judge(in, spaceChanged, fix == steadyFix)
	}
	g.shown = g.cover.qualify(g.verdict, in, reason == "")
	if g.shown.Level != before && (g.shown.Level != Breach || len(g.levels.entered) == 0) {
		g.record(g.shown, in)
	}
	g.out.alerts = g.announcer.appendDue(g.out.alerts, g.shown, in, g.shown.Level == Warning && g.intent.passes())
	g.forecast.speak(in, g.shown, &g.out)
	events := len(g.out.events)
	if g.settings.Commands() {
		g.enforcer.step(in, g.verdict, fix, &g.out)
	}
	out := Output{Verdict: g.shown, Protection: g.protection(in), Command: g.out.command, PollMode: g.out.pollMode}
	g.herald.speak(in, out.Protection, g.shown, len(g.out.events) > events, &g.out)
	if out.Events, out.Alerts = g.out.events, g.out.alerts; g.enforcer.changed {
		out.Memory, g.enforcer.changed = g.enforcer.memory(v), false
	}
	out.NotHeld = g.unheld.stands(in.Now, &out)
	return out
}

var noVehicle = vehicle.State{Doubt: vehicle.NoLink}

func (g *Guard) judge(in Input, spaceChanged, steady bool) {
	doubtful := g.verdict.Doubtful
	g.verdict = g.levels.judge(in, spaceChanged)
	for _, name := range g.levels.entered {
		doubtful = g.steady.doubtful(in)
		g.record(Verdict{Level: Breach, Zone: name, WayOut: g.verdict.WayOut, Doubtful: doubtful, Doubt: g.space.doubt(name)}, in)
	}
	g.verdict.Doubtful = doubtful && g.verdict.Level == Breach
	if g.settings.Commands() {
		g.verdict = g.enforcer.review(in, g.verdict, steady)
	}
	g.describeColumn(in, spaceChanged)
	before := g.permit.zone
	g.permit.update(in.Now, g.space, in.Vehicle.Fix.Place())
	g.verdict.PermitZone, g.verdict.Permit = g.permit.zone, g.permit.reference
	if g.permit.zone != before && g.permit.zone != "" {
		g.out.report(KindPermit, "", g.permit.zone, in, permitAlert(g.permit.zone, g.permit.reference))
	}
}

// describeColumn adds what lies above, below and ahead in time.
func (g *Guard) describeColumn(in Input, spaceChanged bool) {
	v := &g.verdict
	v.Overhead, v.HeadroomM = g.space.nearestLayer(1)
	_, v.OverCeilingM = g.space.nearestLayer(-1)
	v.Upcoming = g.forecast.look(in, spaceChanged)
	if u := g.forecast.near; v.Level == Clear && u.Zone != "" && u.DistanceM == 0 && u.Seconds <= warnLead.Seconds() {
		v.Level, v.Zone, v.Lies, v.Upcoming = Warning, u.Zone, Imminent, u
	}
}

func (g *Guard) record(v Verdict, in Input) {
	event := Event{Kind: string(v.Level), Zone: v.Zone, Fix: in.Vehicle.Fix, Text: alertFor(v).Text, Doubt: v.Doubt}
	if v.Doubtful {
		event.Detail = DetailDoubtful
	}
	g.out.events = append(g.out.events, event)
}

// whyUnknown returns "" when a verdict can be given.
func whyUnknown(in Input) string {
	v := in.Vehicle
	switch {
	case v.Doubt != vehicle.Trusted:
		return string(v.Doubt)
	case !onEarth(v.Fix): // a NaN is in no zone, and must not pass for clear
		return string(vehicle.NoPosition)
	case !in.Zones.Synced || in.Zones.Index == nil:
		if gap := in.Zones.Gaps.Everywhere(); gap != nil {
			return gap.Reason
		}
		return ReasonNotSynced
	}
	return ""
}

func onEarth(f vehicle.Fix) bool {
	return math.Abs(f.Lat) <= 90 && math.Abs(f.Lng) <= 180 && (f.Lat != 0 || f.Lng != 0)
}
