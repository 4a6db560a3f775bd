package agent

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/guard"
	"skyagent/internal/health"
	"skyagent/internal/logger"
	"skyagent/internal/mavlink"
	"skyagent/internal/web"
)

// stallTime is how long the flight path may be silent; it runs every 100 ms.
const stallTime = 2 * time.Second

// Status describes the agent now, without waiting for disk or network.
func (a *Agent) Status() web.Status {
	m := a.flight.latest()
	if !m.at.IsZero() && time.Since(m.at) > stallTime {
		m.verdict = guard.Verdict{Level: guard.Unknown, Reason: "the agent has stalled"}
	}
	v, fix := m.vehicle, m.vehicle.Fix
	status := web.Status{
		Serial: a.Config.Serial, Running: true, Version: a.Version, Cluster: a.Config.Chain.Cluster,
		State: m.verdict.Level, Reason: m.verdict.Reason, Zone: m.verdict.Zone, DistanceM: m.verdict.DistanceM,
		Vehicle: web.Vehicle{
			Linked: v.Linked, SystemID: v.SystemID, Autopilot: v.Autopilot, Type: v.Type, Mode: v.Mode,
			Armed: v.Armed, Airborne: v.Airborne, PositionHz: v.PositionHz, FixType: fix.FixType, Satellites: fix.Satellites,
		},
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
	return status
}

// Zones returns the zone set in force.
func (a *Agent) Zones() *cache.Set { return a.cache.Set() }

// SyncZones syncs now and waits for the result.
func (a *Agent) SyncZones(ctx context.Context, reset bool) error { return a.cache.SyncNow(ctx, reset) }

// Stored answers commands from the state folder while no daemon runs.
type Stored struct{ agent *Agent }

// OpenStored reads the zone cache. It uses neither the link nor the network.
func OpenStored(options Options) (*Stored, error) {
	a, err := New(options)
	if err != nil {
		return nil, err
	}
	a.cache.Load()
	return &Stored{a}, nil
}

// Status describes what is stored. The state is always unknown.
func (s *Stored) Status(context.Context) (web.Status, error) {
	a := s.agent
	a.health.Set(health.NotRunning, "no daemon runs for %s", a.Config.Serial)
	counts, err := logger.ReadCounts(a.Config.StateDir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		a.health.Set(health.StorageFailed, "the flight record cannot be read: %v", err)
	}
	status := a.Status()
	status.Running, status.Reason, status.Logs = false, "the daemon is not running", counts
	return status, nil
}

// Zones lists the cached zones.
func (s *Stored) Zones(context.Context) (web.ZoneList, error) {
	set := s.agent.Zones()
	list := web.ZoneList{Summary: web.Summarize(set, s.agent.Clock), Rejected: set.Rejected, Zones: []web.Polygon{}}
	for zone := range set.Zones() {
		list.Zones = append(list.Zones, web.NewPolygon(zone))
	}
	return list, nil
}

// SyncZones syncs the cache.
func (s *Stored) SyncZones(ctx context.Context, reset bool) error {
	defer s.agent.client.Close()
	return s.agent.SyncZones(ctx, reset)
}
