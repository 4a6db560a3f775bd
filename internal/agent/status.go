package agent

import (
	"context"
	"math"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/guard"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
	"skyagent/internal/web"
)

// stallTime is how long the flight path may be silent; it runs every 100 ms.
const stallTime = 2 * time.Second

func (m *moment) stalled() bool { return !m.at.IsZero() && time.Since(m.at) > stallTime }

const reasonStalled = "the agent has stalled"

func (a *Agent) protection(m *moment) guard.Protection {
	if m.stalled() {
		return a.Config.Geofence.Guard().Blind(reasonStalled)
	}
	return m.protection
}

// Status describes the agent now, without waiting for disk or network.
func (a *Agent) Status() status.Status {
	m := a.flight.latest()
	if m.stalled() {
		m.vehicle.Doubt = vehicle.StalePosition
		m.verdict = guard.Verdict{Level: guard.Unknown, Reason: reasonStalled}
	}
	v, fix, space := m.vehicle, m.vehicle.Fix, a.cache.Airspace()
	s := status.Status{
		Serial: a.Config.Serial, Running: true, Version: a.Version, Cluster: a.Config.Chain.Cluster, Publish: a.Config.Log.Publish,
		State: m.verdict.Level, Reason: m.verdict.Explanation(), Zone: m.verdict.Zone, Lies: m.verdict.Lies, DistanceM: m.verdict.DistanceM, Seconds: m.verdict.Seconds,
		Action: a.Config.Geofence.Action, WarnDistanceM: a.Config.Geofence.WarnDistanceM, LookaheadS: a.Config.Geofence.Lookahead.Seconds(),
		Doubtful: m.verdict.Doubtful, Doubt: m.verdict.Doubt, WayOut: wayOutOf(m.verdict.WayOut), Protection: a.protection(&m),
		Mission: a.mission(&v).Mission, WayHome: a.wayHome().WayHome,
		NotHeld: m.notHeld, Breaches: m.breaches, Commands: m.commands,
		Vehicle: status.Vehicle{
			Linked: v.Linked, SystemID: v.SystemID, Autopilot: v.Autopilot, Type: v.Type, Mode: v.Mode,
			Armed: v.Armed, Airborne: v.Airborne, PositionHz: v.PositionHz, FixType: fix.FixType, Satellites: fix.Satellites,
		},
		Link:       a.link.Status().Describe(a.Config.MAVLink.Endpoint, &v, a.forwarding.Load()),
		TimeSource: a.Clock.Source(),
		Zones:      space.Summary(a.Clock),
		Sources:    space.Sources(a.Clock),
		Fence:      a.fenceStatus(),
		Logs:       a.logger.Counts(),
		Wallet:     a.logger.Wallet(),
		Health:     a.problems(m),

		LastFailure: a.lastFailure.Load(),
	}
	if v.Doubt == vehicle.Trusted {
		s.Position = &status.Position{Lat: fix.Lat, Lng: fix.Lng, HeightM: fix.AltRel, NorthMS: fix.VN, EastMS: fix.VE}
		s.Nearest = status.NearestTo(fix.Place(), space.Index)
		s.Height = status.NewHeight(v.Height(fix.Place(), 0, a.terrain))
	}
	if plans, known := v.FliesRoundFences(); known {
		s.Vehicle.PathPlanner = &plans
	}
	s.HeadroomM, s.OverCeilingM = gapOf(m.verdict.HeadroomM), gapOf(m.verdict.OverCeilingM)
	if u := m.verdict.Upcoming; u.Zone != "" {
		s.Upcoming = &status.Upcoming{Zone: u.Zone, Seconds: u.Seconds, DistanceM: u.DistanceM, WayOut: wayOutOf(u.WayOut)}
	}
	if m.verdict.PermitZone != "" {
		s.Permit = &status.Permit{Zone: m.verdict.PermitZone, Reference: m.verdict.Permit}
	}
	return s
}

func wayOutOf(way guard.WayOut) *status.WayOut {
	if way.Direction == "" {
		return nil
	}
	return &status.WayOut{Direction: way.Direction, DistanceM: way.DistanceM}
}

func gapOf(metres float64) *float64 {
	if metres == 0 {
		return nil
	}
	return new(math.Floor(metres*10) / 10)
}

// Events is where the guard's events are published.
func (a *Agent) Events() *web.Hub { return &a.hub }

// Zones returns the zones in force, and the list's heading.
func (a *Agent) Zones() (*cache.Airspace, status.ZoneList) {
	space := a.cache.Airspace()
	return space, space.List(a.Clock)
}

// SyncZones syncs now and waits for the result.
func (a *Agent) SyncZones(ctx context.Context, reset bool) error { return a.cache.SyncNow(ctx, reset) }

// Flights lists the logbook.
func (a *Agent) Flights(context.Context) ([]status.Flight, error) {
	book, err := a.logger.Logbook()
	if err != nil {
		return nil, err
	}
	return book.Flights()
}

// Flight returns one flight with its record.
func (a *Agent) Flight(_ context.Context, id string) (status.Flight, error) {
	book, err := a.logger.Logbook()
	if err != nil {
		return status.Flight{}, err
	}
	return book.Flight(id)
}
