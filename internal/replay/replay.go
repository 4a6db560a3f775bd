// Package replay runs a recorded flight through the guard. It sends nothing and stores nothing.
package replay

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"skyagent/internal/files/flightlog"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/lookout"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
)

const (
	tick = 100 * time.Millisecond
	// Everything has gone stale this far into a silence; the rest is skipped.
	maxTicked = 10 * time.Second
)

// Options say what to check a log against.
type Options struct {
	Zones    *geofence.Index
	Gaps     *geofence.Gaps
	Guard    guard.Settings
	Terrain  geofence.Terrain // nil for none
	SystemID uint8            // the vehicle to follow; 0 finds it
}

// Report is what the guard made of a log.
type Report struct {
	Positions int     `json:"positions"` // all that the autopilot sent
	Trusted   int     `json:"trusted"`
	BadBytes  uint64  `json:"bad_bytes"`
	State     string  `json:"state"`            // at the end of the log
	Reason    string  `json:"reason,omitempty"` // why that is unknown
	Events    []Event `json:"events"`
	Commands  []Event `json:"commands"` // what would have been sent
	Permits   []Event `json:"permits"`  // zones entered under one
	Notices   []Event `json:"notices"`  // of protection, zones about to begin, the mission and the way home

	Nearest   *status.Nearest  `json:"nearest,omitempty"`   // at the closest that the flight came
	Unchecked []string         `json:"unchecked,omitempty"` // why zones may be missing along it
	Track     []geofence.Point `json:"-"`                   // the trusted positions
}

// Event is a state entered, at the latest position then known.
type Event struct {
	Kind   string  `json:"kind"`
	Zone   string  `json:"zone"`
	BootMs uint32  `json:"time_boot_ms"`
	Lat    float64 `json:"lat"`
	Lng    float64 `json:"lng"`
	Text   string  `json:"text"` // as worded for the pilot

	Action guard.Action `json:"action,omitempty"`
	Detail string       `json:"detail,omitempty"`
	Doubt  string       `json:"doubt,omitempty"` // what kept the zone in force for want of knowledge
	Order  int          `json:"-"`               // across the lists; uptime restarts at a reboot
}

// Run replays a .tlog, a raw capture or an onboard log, passing over any damage.
func Run(ctx context.Context, log io.Reader, o Options) (Report, error) {
	p := &player{
		vehicle: vehicle.NewTrackerWithID(o.SystemID), guard: guard.New(o.Guard), terrain: o.Terrain,
		mission: lookout.NewMission(o.Guard), wayHome: lookout.NewWayHome(o.Guard),
		zones: guard.Zones{Index: o.Zones, Gaps: o.Gaps, Synced: true}, now: epoch,
		report: Report{Events: []Event{}, Commands: []Event{}, Permits: []Event{}, Notices: []Event{}}, followed: map[sender]bool{},
	}
	clock := pacer{play: func(at time.Time, f *wire.Frame) { p.play(ctx, at, f) }, now: epoch}
	positions := map[sender]int{}
	stats, err := flightlog.Read(log, func(stamp time.Time, f *wire.Frame) error {
		if f.MessageID == wire.IDGlobalPositionInt {
			positions[senderOf(f)]++
		}
		clock.add(stamp, f, p.autopilot)
		return ctx.Err()
	})
	clock.flushByLog()
	switch {
	case err != nil:
		return Report{}, err
	case stats.Frames == 0:
		return Report{}, errors.New("no MAVLink telemetry or flight data found: give a .tlog, a raw capture, an ArduPilot .bin or .log, or a PX4 .ulg, and unpack it if it is compressed")
	case len(p.followed) == 0:
		return Report{}, errors.New("no heartbeat from the autopilot, so no position can be judged: check the log, and any system id in the config")
	}
	for autopilot := range p.followed {
		p.report.Positions += positions[autopilot]
	}
	p.report.BadBytes = stats.BadBytes
	return p.report, nil
}

// sender is who sent a frame. The zero value is nobody.
type sender struct{ system, component uint8 }

func senderOf(f *wire.Frame) sender { return sender{f.SystemID, f.ComponentID} }

// player drives the vehicle and the guard as the daemon does.
type player struct {
	vehicle *vehicle.Tracker
	plans   vehicle.Overheard
	guard   *guard.Guard
	mission *lookout.Mission
	wayHome *lookout.WayHome
	zones   guard.Zones
	terrain geofence.Terrain

	now       time.Time
	fixes     uint64
	events    int
	autopilot sender
	followed  map[sender]bool
	report    Report
}

func (p *player) play(ctx context.Context, at time.Time, f *wire.Frame) {
	for limit := p.now.Add(maxTicked); at.Sub(p.now) > tick && p.now.Before(limit); {
		p.step(ctx, p.now.Add(tick))
	}
	p.vehicle.Handle(at, f)
	p.plans.Hear(f, p.vehicle.State(at))
	if f.MessageID == wire.IDGlobalPositionInt || f.MessageID == wire.IDHeartbeat {
		p.step(ctx, at)
	}
}

func (p *player) noteNearest(at geofence.Point) {
	if best := p.report.Nearest; best != nil {
		if hit, ok := p.zones.Index.Nearest(at, best.DistanceM, nil); !ok || hit.DistanceM >= best.DistanceM {
			return
		}
	}
	p.report.Nearest = status.NearestTo(at, p.zones.Index)
}

func (p *player) step(ctx context.Context, now time.Time) {
	p.now = now
	state := p.vehicle.State(now)
	if !state.HeartbeatAt.IsZero() {
		p.autopilot = sender{state.SystemID, state.Component}
		p.followed[p.autopilot] = true
	}
	if state.Fixes != p.fixes && state.Doubt == vehicle.Trusted {
		p.report.Trusted++
		at := geofence.Point{Lat: state.Fix.Lat, Lng: state.Fix.Lng}
		p.report.Track = append(p.report.Track, at)
		p.noteNearest(at)
	}
	p.fixes = state.Fixes

	in := guard.Input{Now: now, UTC: state.Fix.UTC, Vehicle: state, Plan: p.plans.Plan(state), Zones: p.zones, Terrain: p.terrain}
	out := p.guard.Step(in)
	ahead := lookout.Input{Input: in, Inside: out.Verdict.Level == guard.Breach}
	_, ofMission := p.mission.Step(ctx, ahead)
	_, ofWayHome := p.wayHome.Step(ctx, ahead)
	p.report.State, p.report.Reason = string(out.Verdict.Level), out.Verdict.Explanation()
	if gap := out.Verdict.Gap; gap != nil && !slices.Contains(p.report.Unchecked, gap.Message) {
		p.report.Unchecked = append(p.report.Unchecked, gap.Message)
	}
	for _, e := range slices.Concat(out.Events, ofMission.Events, ofWayHome.Events) {
		event := Event{e.Kind, e.Zone, e.Fix.BootMs, e.Fix.Lat, e.Fix.Lng, e.Text, e.Action, e.Detail, e.Doubt, p.events}
		p.events++
		switch {
		case e.Kind == guard.KindCommand:
			p.report.Commands = append(p.report.Commands, event)
		case e.Kind == guard.KindPermit:
			p.report.Permits = append(p.report.Permits, event)
		case e.Kind == guard.KindProtection || e.Kind == guard.KindUpcoming || e.Kind == lookout.KindMission || e.Kind == lookout.KindWayHome:
			p.report.Notices = append(p.report.Notices, event)
		case e.Action == "": // a recording cannot obey, so a command's outcome means nothing
			p.report.Events = append(p.report.Events, event)
		}
	}
}
