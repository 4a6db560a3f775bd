package doctor

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
	"skyagent/internal/web/control"
)

const (
	pollEvery     = 100 * time.Millisecond
	heartbeatWait = 4 * time.Second
	// settleTime lets a second vehicle, a ground station or a bad estimator be heard.
	settleTime = 3 * time.Second
)

// sighting is what was learnt of the link, from the daemon or at first hand.
type sighting struct {
	endpoint mavlink.Endpoint
	byDaemon bool
	port     Check

	link       status.Link
	vehicle    status.Vehicle
	problems   []health.Problem
	trusted    bool // the position
	at         geofence.Point
	timeSource string
	height     *status.Height // by the daemon
	state      vehicle.State  // unless by the daemon
}

// isComplete reports whether waiting longer could improve nothing.
func (s *sighting) isComplete() bool {
	return s.trusted && s.vehicle.PositionHz >= leastPositionHz && s.link.GPSAheadS != nil &&
		(s.vehicle.Autopilot != wire.AutopilotPX4 || s.link.Forwarding != nil)
}

// look opens the port only if no daemon runs and nothing else is using it.
func (e *exam) look(ctx context.Context, daemon daemonAnswer) sighting {
	seen := sighting{byDaemon: daemon.client != nil, timeSource: e.clock.Source()}
	var err error
	if seen.endpoint, err = mavlink.ParseEndpoint(e.Config.MAVLink.Endpoint); err != nil {
		seen.port = fail("port", "Correct mavlink.endpoint.", "%v", err)
		return seen
	}
	if daemon.hung {
		seen.port = e.silentDaemon()
		return seen
	}
	if daemon.denied && e.daemonMayBeHidden() {
		seen.port = fail("port", sudoFix, "a daemon runs, and asking it needs permission to use state_dir; the port was left alone")
		return seen
	}
	if seen.byDaemon {
		e.askDaemon(ctx, daemon.client, &seen)
	}
	if seen.endpoint.Transport == mavlink.Serial {
		if fault, found := e.Host.inspectSerial(seen.endpoint.Address, seen.link.Open); found {
			seen.port = fault
			return seen
		}
	}
	if !seen.byDaemon {
		e.listen(ctx, &seen)
	}
	return seen
}

// daemonMayBeHidden reports whether a daemon runs whose socket we could not have reached.
func (e *exam) daemonMayBeHidden() bool {
	return slices.ContainsFunc(e.Host.processes(), func(p process) bool {
		return p.name == "skyagent" && slices.Contains(p.args, "run")
	})
}

func (e *exam) silentDaemon() Check {
	return fail("port", restartFix, "the daemon, or whatever has its address, does not answer; the port was left alone")
}

// askDaemon polls, since a daemon that has just started has yet to hear everything.
func (e *exam) askDaemon(ctx context.Context, daemon *control.Client, seen *sighting) {
	seen.port = e.silentDaemon()
	for began := time.Now(); ; {
		status, err := daemon.Status(ctx)
		if err != nil {
			return
		}
		seen.link, seen.vehicle, seen.problems = status.Link, status.Vehicle, status.Health
		seen.trusted, seen.timeSource = status.Position != nil, status.TimeSource
		if seen.height = status.Height; seen.trusted {
			seen.at = geofence.Point{Lat: status.Position.Lat, Lng: status.Position.Lng}
		}
		seen.port = e.judgeDaemonPort(seen)
		if seen.isComplete() || time.Since(began) > heartbeatWait || backoff.Sleep(ctx, pollEvery) != nil {
			return
		}
	}
}

func (e *exam) judgeDaemonPort(seen *sighting) Check {
	if seen.link.Endpoint != e.Config.MAVLink.Endpoint {
		return fail("port", restartFix, "the daemon uses %q, but the config now says %q", seen.link.Endpoint, e.Config.MAVLink.Endpoint)
	}
	if check, failed := failOn("port", seen.problems, health.PortUnavailable); failed {
		return check
	}
	if !seen.link.Open {
		return fail("port", "Check the network and mavlink.endpoint.", "the daemon has not opened %s", seen.endpoint)
	}
	return pass("port", "the daemon holds %s", seen.endpoint)
}

// watcher keeps the latest state that the link reports.
type watcher struct{ state atomic.Pointer[vehicle.State] }

func (w *watcher) Update(_ time.Time, s *vehicle.State) { w.state.Store(new(*s)) }
func (w *watcher) Frame(time.Time, *wire.Frame)         {}

// listen runs the daemon's own link, which asks for its streams, with no guard behind it.
func (e *exam) listen(ctx context.Context, seen *sighting) {
	settings := e.Config.MAVLink
	key, err := mavlink.LoadSigningKey(settings.SigningKeyFile)
	if err != nil {
		seen.port = fail("port", "Mend the file that mavlink.signing_key_file names.", "%v", err)
		return
	}
	link := mavlink.NewLink(mavlink.Options{Endpoint: seen.endpoint, SystemID: settings.SystemID, ComponentID: settings.ComponentID, SigningKey: key, StateDir: e.Config.StateDir, Visiting: true})
	var latest watcher
	latest.state.Store(&vehicle.State{Doubt: vehicle.NoLink})
	var forwarding atomic.Pointer[status.Forwarding]
	var parts sync.WaitGroup
	defer parts.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	parts.Go(func() { link.Run(ctx, &latest) })

	seen.port = fail("port", "Check the network and mavlink.endpoint.", "%s did not open in time", seen.endpoint)
	var linkedAt time.Time
	for began := time.Now(); backoff.Sleep(ctx, pollEvery) == nil; {
		status, v := link.Status(), latest.state.Load()
		if status.Err != nil {
			seen.port = e.Host.explainOpenError(seen.endpoint, status.Err)
			return
		}
		e.note(seen, status, v, forwarding.Load())
		if v.Linked && linkedAt.IsZero() {
			linkedAt = time.Now()
			if v.Autopilot == wire.AutopilotPX4 {
				parts.Go(func() { forwarding.Store(new(link.ReadForwarding(ctx, v))) })
			}
		}
		if linkedAt.IsZero() && time.Since(began) > heartbeatWait || seen.isComplete() && time.Since(linkedAt) > settleTime {
			return
		}
	}
}

func (e *exam) note(seen *sighting, link mavlink.LinkStatus, v *vehicle.State, forwarding *status.Forwarding) {
	if link.Open {
		seen.port = pass("port", "%s opens", seen.endpoint)
	}
	if !v.Fix.UTC.IsZero() {
		e.clock.SetGPS(v.Fix.At, v.Fix.UTC)
	}
	seen.at, seen.state = v.Fix.Place(), *v
	board := health.Board{Shell: e.Config.Shell()}
	link.Report(&board, e.Config.MAVLink.Endpoint, v)
	seen.link = link.Describe(e.Config.MAVLink.Endpoint, v, forwarding)
	seen.vehicle = status.Vehicle{
		Linked: v.Linked, SystemID: v.SystemID, Autopilot: v.Autopilot, Type: v.Type,
		PositionHz: v.PositionHz, FixType: v.Fix.FixType, Satellites: v.Fix.Satellites,
	}
	seen.problems, seen.trusted, seen.timeSource = board.Problems(), v.Doubt == vehicle.Trusted, e.clock.Source()
}
