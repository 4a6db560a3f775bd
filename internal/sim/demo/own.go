package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
)

const (
	// contactTime is how long the autopilot may take to be heard at all.
	contactTime = time.Minute
	// uploadTime bounds the wait for the flight to reach the ledger.
	uploadTime = time.Minute
	// The demo's own zone lies this far north, and further for a plane, which needs room to circle.
	ownZoneM, ownPlaneZoneM = 150, 700
)

// Own is the user's own autopilot or simulator.
type Own struct {
	Endpoint string
	Action   guard.Action
	Pieces   []geofence.Zone // none puts a zone north of the aircraft
}

// RunOwn watches one flight, which the user flies, and verifies it against the ledger.
func RunOwn(ctx context.Context, out io.Writer, own Own) (*Result, error) {
	s, err := newStage(out)
	if err != nil {
		return nil, err
	}
	defer s.close()
	s.config.MAVLink.Endpoint, s.config.Geofence.Action = own.Endpoint, string(own.Action)
	for _, piece := range own.Pieces {
		s.ledger.Publish(piece)
	}
	fmt.Fprintf(out, "The ledger is simulated, and the autopilot is yours: action = %q.\n", own.Action)
	if err := s.startAgent(ctx); err != nil {
		return nil, err
	}
	s.say("Waiting for an autopilot on %s.", own.Endpoint)
	if status, err := s.watch(ctx, contactTime, func(s *status.Status) bool { return s.Vehicle.Linked }); err != nil {
		return nil, fmt.Errorf("no autopilot was heard on %s%s; see docs/sitl.md for each simulator's endpoint", own.Endpoint, portFault(status))
	}
	s.say("Heard it. Waiting for a position.")
	status, err := s.watch(ctx, 0, func(s *status.Status) bool { return s.Position != nil })
	if err != nil {
		return nil, errors.New("interrupted before the autopilot had a position")
	}
	if len(own.Pieces) == 0 {
		s.placeZone(status)
	}
	if err := s.await(ctx, "the zones", func() bool { return s.agent.Status().Zones.Count > 0 }); err != nil {
		return nil, err
	}
	return s.witnessFlight(ctx)
}

func portFault(status *status.Status) string {
	if len(status.Health) > 0 && !status.Link.Open {
		return " (" + status.Health[0].Message + ")"
	}
	return ""
}

func (s *stage) placeZone(status *status.Status) {
	southM := float64(ownZoneM)
	if vehicle := (vehicle.State{Type: status.Vehicle.Type}); vehicle.HasWings() {
		southM = ownPlaneZoneM
	}
	s.putZone(zoneName, geofence.Point{Lat: status.Position.Lat, Lng: status.Position.Lng}, box(southM, southM*5/3, southM))
	s.say("Zone %q begins %.0f m north of the aircraft, and is %.0f m wide.", zoneName, southM, 2*southM)
}

func (s *stage) witnessFlight(ctx context.Context) (*Result, error) {
	s.say("Fly towards a zone from your ground station. Landing and disarming ends the demo.")
	flown := false // an autopilot disarms by itself if it is not flown soon
	_, err := s.watch(ctx, 0, func(s *status.Status) bool {
		flown = flown || s.Vehicle.Airborne
		return flown && !s.Vehicle.Armed
	})
	if err != nil {
		return nil, errors.New("interrupted before the aircraft had flown and disarmed, so there is no whole flight to verify")
	}
	s.say("Disarmed. Waiting for the ledger.")
	var flights []status.Flight
	if status, err := s.watch(ctx, uploadTime, func(*status.Status) bool {
		flights, _ = s.agent.Flights(ctx) // a failure shows in the health below
		return len(flights) > 0 && s.uploaded(ctx, len(flights))
	}); err != nil {
		return nil, fmt.Errorf("the flight did not reach the ledger: %w (health: %v)", err, status.Health)
	}
	return s.readBack(ctx, len(flights))
}
