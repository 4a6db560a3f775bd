package agent

import (
	"context"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink"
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
func (a *Agent) Status() web.Status {
	m := a.flight.latest()
	if m.stalled() {
		m.vehicle.Doubt = mavlink.StalePosition
		m.verdict = guard.Verdict{Level: guard.Unknown, Reason: reasonStalled}
	}
	v, fix := m.vehicle, m.vehicle.Fix
	status := web.Status{
		Serial: a.Config.Serial, Running: true, Version: a.Version, Cluster: a.Config.Chain.Cluster,
		State: m.verdict.Level, Reason: m.verdict.Reason, Zone: m.verdict.Zone, DistanceM: m.verdict.DistanceM, Seconds: m.verdict.Seconds,
		Action: a.Config.Geofence.Action, WarnDistanceM: a.Config.Geofence.WarnDistanceM, LookaheadS: a.Config.Geofence.Lookahead.Seconds(),
		Doubtful: m.verdict.Doubtful, Protection: a.protection(&m),
		Breaches: m.breaches, Commands: m.commands,
		Vehicle: web.Vehicle{
			Linked: v.Linked, SystemID: v.SystemID, Autopilot: v.Autopilot, Type: v.Type, Mode: v.Mode,
			Armed: v.Armed, Airborne: v.Airborne, PositionHz: v.PositionHz, FixType: fix.FixType, Satellites: fix.Satellites,
		},
		Link:       DescribeLink(a.Config.MAVLink.Endpoint, a.link.Status(), &v, a.forwarding.Load()),
		TimeSource: a.Clock.Source(),
		Zones:      web.Summarize(a.cache.Set(), a.Clock),
		Fence:      a.fenceStatus(),
		Logs:       a.logger.Counts(),
		Wallet:     a.logger.Wallet(),
		Health:     a.problems(m),
	}
	if v.Doubt == mavlink.Trusted {
		status.Position = &web.Position{Lat: fix.Lat, Lng: fix.Lng, HeightM: fix.AltRel, NorthMS: fix.VN, EastMS: fix.VE}
	}
	if way := m.verdict.WayOut; way.Direction != "" {
		status.WayOut = &web.WayOut{Direction: way.Direction, DistanceM: way.DistanceM}
	}
	if m.verdict.PermitZone != "" {
		status.Permit = &web.Permit{Zone: m.verdict.PermitZone, Reference: m.verdict.Permit}
	}
	return status
}

// Events is where the guard's events are published.
func (a *Agent) Events() *web.Hub { return &a.hub }

// Zones returns the zone set in force.
func (a *Agent) Zones() *cache.Set { return a.cache.Set() }

// SyncZones syncs now and waits for the result.
func (a *Agent) SyncZones(ctx context.Context, reset bool) error { return a.cache.SyncNow(ctx, reset) }

// Flights lists the logbook.
func (a *Agent) Flights(context.Context) ([]web.Flight, error) {
	book, err := a.logger.Logbook()
	if err != nil {
		return nil, err
	}
	return book.Flights()
}

// Flight returns one flight with its record.
func (a *Agent) Flight(_ context.Context, id string) (web.Flight, error) {
	book, err := a.logger.Logbook()
	if err != nil {
		return web.Flight{}, err
	}
	return book.Flight(id)
}
