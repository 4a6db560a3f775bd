package agent

import (
	"context"
	"fmt"

	"skyagent/internal/health"
	"skyagent/internal/logger"
	"skyagent/internal/web"
)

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
	var counts logger.Counts
	if err := logger.ReadLogbook(a.Config.StateDir, func(book logger.Logbook) error { counts = book.Counts(); return nil }); err != nil {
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

// Flights lists the logbook.
func (s *Stored) Flights(context.Context) ([]web.Flight, error) {
	flights := []web.Flight{}
	err := logger.ReadLogbook(s.agent.Config.StateDir, func(book logger.Logbook) (err error) {
		flights, err = book.Flights()
		return err
	})
	return flights, err
}

// Flight returns one flight with its record.
func (s *Stored) Flight(_ context.Context, id string) (flight web.Flight, err error) {
	err = logger.ReadLogbook(s.agent.Config.StateDir, func(book logger.Logbook) (err error) {
		flight, err = book.Flight(id)
		return err
	})
	if err == nil && flight.ID == "" {
		err = fmt.Errorf("no flight is stored in %s: try 'skyagent flights recover'", s.agent.Config.StateDir)
	}
	return flight, err
}
