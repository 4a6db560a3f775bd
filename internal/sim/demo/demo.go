// Package demo flies the real agent between a simulated autopilot and a
// simulated ledger. It is the only runtime package that imports the simulators.
package demo

import (
	"context"
	"fmt"
	"io"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/platform/words"
)

const cruiseMS, flightsFlown = 20, 2

// Result is what the demo read back from its ledger.
type Result struct {
	Simulated    bool   `json:"simulated"`
	Logs         int    `json:"logs"`
	Flights      int    `json:"flights"` // each whole and anchored
	Points       int    `json:"points"`
	Transactions int    `json:"transactions"`
	CostLamports uint64 `json:"cost_lamports"`

	Breaches int `json:"breaches"`
	Commands int `json:"commands"` // in the last flight

	StoppedShortM float64 `json:"stopped_short_m"` // in the flight with action = "hold"
}

// Run plays the demo, narrating to out.
func Run(ctx context.Context, out io.Writer) (*Result, error) {
	s, err := newSimulatedStage(out)
	if err != nil {
		return nil, err
	}
	defer s.close()
	fmt.Fprintln(out, "The autopilot (on a pty) and the ledger (JSON-RPC on loopback) are both simulated.")
	fmt.Fprintln(out, "The agent between them is the one that 'skyagent run' starts.")
	if err := s.powerOn(ctx); err != nil {
		return nil, err
	}
	if err := s.play(ctx, s.flightThroughZone()); err != nil {
		return nil, err
	}
	s.config.Geofence.Action = string(guard.Hold)
	if err := s.powerOn(ctx); err != nil {
		return nil, err
	}
	if err := s.play(ctx, s.flightThatIsStopped(ctx)); err != nil {
		return nil, err
	}
	return s.readBack(ctx, flightsFlown)
}

// scene does something, then waits for what should follow.
type scene struct {
	do    func()
	what  string
	until func() bool
}

func (s *stage) play(ctx context.Context, scenes []scene) error {
	for _, next := range scenes {
		if next.do != nil {
			next.do()
		}
		if err := s.await(ctx, next.what, next.until); err != nil {
			return err
		}
	}
	return nil
}

func (s *stage) stateIs(level guard.Level) func() bool {
	return func() bool { return s.agent.Status().State == level }
}

func (s *stage) takeOff() scene {
	return scene{func() { s.drone.Arm(); s.drone.TakeOff(30) }, "take-off", func() bool { return s.agent.Status().Vehicle.Airborne }}
}

func (s *stage) land() []scene {
	return []scene{
		{func() { s.drone.SetVelocity(0, 0); s.drone.Land() }, "the landing", func() bool { return !s.drone.Airborne() }},
		{func() { s.drone.Disarm(); s.say("Landed and disarmed.") }, "disarming", func() bool { return !s.agent.Status().Vehicle.Armed }},
	}
}

func (s *stage) flightThroughZone() []scene {
	return append([]scene{
		{nil, "a clear state", s.stateIs(guard.Clear)},
		s.takeOff(),
		{func() {
			s.say("Flying north at %d m/s. Zone %q, synced from the ledger, is %d m ahead.", cruiseMS, zoneName, zoneStartM)
			s.drone.SetVelocity(cruiseMS, 0)
		}, "a warning", s.stateIs(guard.Warning)},
		{func() {
			s.ledger.SetOffline(true)
			s.say("The network drops. The pilot flies on.")
		}, "the breach", s.stateIs(guard.Breach)},
		{nil, "the exit", s.stateIs(guard.Warning)},
		{func() {
			s.ledger.SetOffline(false)
			s.say("The network returns; %s waiting on the disk.", words.Count(s.agent.Status().Logs.Pending, "log is", "logs are"))
		}, "the network", func() bool { return true }},
	}, s.land()...)
}

func (s *stage) flightThatIsStopped(ctx context.Context) []scene {
	pilotMode := s.drone.Mode()
	landing := s.land()
	return []scene{
		{func() { s.say(`The same flight again, now with action = "hold".`) }, "a clear state", s.stateIs(guard.Clear)},
		s.takeOff(),
		{func() { s.drone.SetVelocity(cruiseMS, 0) }, "the command", func() bool { return s.drone.Mode() != pilotMode }},
		{nil, "the stop", func() bool { return s.drone.Speed() == 0 }},
		{func() {
			lat, lng := s.drone.Position()
			north, _ := geofence.Displacement(home, geofence.Point{Lat: lat, Lng: lng})
			s.shortM = zoneStartM - north
			s.say("Stopped %.0f m short of the zone, with the stick still forward.", s.shortM)
			landing[0].do()
		}, landing[0].what, landing[0].until},
		landing[1],
		{nil, "the upload", func() bool { return s.uploaded(ctx, flightsFlown) }},
	}
}
