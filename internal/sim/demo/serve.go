package demo

import (
	"context"
	"fmt"
	"io"
	"math"
	"net"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/platform/backoff"
)

const (
	tourMS = 15
	// The simulators remember everything, so all starts afresh after this many flights.
	flightsPerStage = 16
)

// spot is a place in metres north and east of home.
type spot struct{ north, east float64 }

var tourZones = map[string][]spot{
	"Hospital heliport": {{20, 190}, {70, 215}, {85, 270}, {45, 315}, {-10, 305}, {-35, 255}, {-20, 205}},
	"Rail yard#1":       {{-70, -250}, {-50, -150}, {60, -170}, {40, -270}},
	"Rail yard#2":       {{40, -270}, {60, -170}, {150, -135}, {190, -215}},
}

// The first tour crosses the stadium; the second only passes the heliport.
var tours = [][]spot{
	{{170, 0}, {190, -80}, {60, -105}, {-40, -70}, {0, 0}},
	{{-70, 90}, {-10, 170}, {130, 165}, {110, 105}, {10, 80}, {0, 0}},
}

// Serve keeps flying until ctx ends, with the status page on listen. It calls
// ready with the page's URL once the agent has its first verdict.
func Serve(ctx context.Context, out io.Writer, listen string, ready func(url string)) error {
	// The agent would fly on without its page, so find out now. This also settles port 0.
	probe, err := net.Listen("tcp", listen)
	if err != nil {
		return fmt.Errorf("%w; choose another port with --listen", err)
	}
	listen = probe.Addr().String()
	_ = probe.Close()
	fmt.Fprintln(out, "The autopilot and the ledger are simulated. Press Ctrl-C to stop.")
	for err == nil {
		err = serveStage(ctx, out, listen, ready)
		ready = func(string) {}
	}
	if ctx.Err() != nil {
		return nil //nolint:nilerr // being interrupted is how it ends
	}
	return err
}

func serveStage(ctx context.Context, out io.Writer, listen string, ready func(url string)) error {
	s, err := newSimulatedStage(out)
	if err != nil {
		return err
	}
	defer s.close()
	s.config.HTTP.Listen = listen
	s.config.Geofence.Lookahead, s.config.Geofence.WarnDistanceM = 4*time.Second, 30
	s.config.Log.AccountInterval, s.config.Log.FlushInterval = 20*time.Second, 10*time.Second
	for id, corners := range tourZones {
		s.putZone(id, home, corners)
	}
	if err := s.powerOn(ctx); err != nil {
		return err
	}
	if err := s.await(ctx, "a clear state", s.stateIs(guard.Clear)); err != nil {
		return err
	}
	ready("http://" + listen + "/")
	for flight := range flightsPerStage {
		if err := s.play(ctx, s.tour(tours[flight%len(tours)])); err != nil {
			return err
		}
		if err := backoff.Sleep(ctx, 4*time.Second); err != nil {
			return err
		}
	}
	s.say("Starting afresh, with an empty logbook.")
	return nil
}

// tour takes off, visits each spot and lands.
func (s *stage) tour(route []spot) []scene {
	scenes := []scene{s.takeOff()}
	for _, next := range route {
		scenes = append(scenes, scene{nil, "the next waypoint", func() bool { return s.steer(next) }})
	}
	return append(scenes, s.land()...)
}

// steer points the stick at a spot, and reports whether the drone is there.
func (s *stage) steer(to spot) (arrived bool) {
	lat, lng := s.drone.Position()
	north, east := geofence.Displacement(home, geofence.Point{Lat: lat, Lng: lng})
	north, east = to.north-north, to.east-east
	left := math.Hypot(north, east)
	if left < tourMS {
		return true
	}
	s.drone.SetVelocity(tourMS*north/left, tourMS*east/left)
	return false
}
