//go:build conformance

package conformance

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"skyagent/internal/chain/history"
	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

const quickRestarts = 20

// watchedRun is one run of the daemon, in which any problem fails the test.
type watchedRun struct {
	*rig.Daemon
	t              *testing.T
	located, dated bool
	reported       map[health.Code]bool
}

func (r *watchedRun) until(what string, done func(status.Status) bool) status.Status {
	r.t.Helper()
	return r.Await(what, func(s status.Status) bool {
		// These are true until the run has heard the autopilot.
		starting := map[health.Code]bool{
			health.NoAutopilot: !r.located, health.NoPosition: !r.located, health.NoTime: !r.dated, health.LogsUndated: !r.dated,
		}
		for _, problem := range s.Health {
			undated := !r.dated && problem.Code == health.WayHomeBlocked && strings.HasSuffix(problem.Message, "Later") // with no date, its hours hold
			if !starting[problem.Code] && !undated && !r.reported[problem.Code] {
				r.reported[problem.Code] = true
				r.t.Errorf("%s: %s\nlogs: %+v", problem.Code, problem.Message, s.Logs)
			}
		}
		r.located = r.located || s.State != "unknown"
		r.dated = r.dated || s.TimeSource == "gps" && s.Logs.Undated == 0
		return done(s)
	})
}

func flyingClear(s status.Status) bool { return s.Vehicle.Airborne && s.State == "clear" }

func TestValidatorFlightWithQuickRestarts(t *testing.T) {
	needValidator(t)
	p := newPublisher(t, chainOptions{})
	zones := []geofence.Zone{roundHome("Shelf", 2000, floorAt(100)), boxRoundHome("Later", weekdays(400))}
	p.change(p.write(zones...)...)

	w := rig.NewWorld(t, rig.Settings{RPC: p.URL, Log: "account_interval = \"1s\"\nflush_interval = \"2s\""}, autopilot.Options{}, ledger.Options{})
	w.Autopilot.SetParam("RTL_ALT", 4000) // centimetres: a return stays under the shelf
	p.Fund(w.Key.PublicKey(), oneSOL)
	w.JSON(new(any), "zones", "sync")
	expectCached(t, w.Drone, zones...)

	reported := map[health.Code]bool{}
	start := func() *watchedRun { return &watchedRun{Daemon: w.Start(), t: t, reported: reported} }
	daemon := start()
	daemon.until("clear", func(s status.Status) bool { return s.State == "clear" })
	w.TakeOff()
	w.Autopilot.SetVelocity(5, 1)
	random := rand.New(rand.NewPCG(1, 1))
	for restart := range quickRestarts {
		daemon.until("a clear flight", flyingClear)
		end := time.Now().Add(time.Duration(random.Int64N(int64(4 * time.Second)))) // the moment is the input
		daemon.until("the moment to restart", func(status.Status) bool { return time.Now().After(end) })
		if restart%2 == 0 {
			daemon.Stop()
		} else {
			daemon.Kill()
		}
		if restart%4 < 2 { // the new run then has a position before it has the date, within the last one's second
			w.Autopilot.SetRate(wire.IDHeartbeat, 20)
			w.Autopilot.SetRate(wire.IDSystemTime, 0.5)
		} else {
			w.Autopilot.SetRate(wire.IDHeartbeat, 1)
		}
		daemon = start()
	}
	daemon.until("a clear flight", flyingClear)
	w.Land()
	final := daemon.until("the upload", func(s status.Status) bool { return !s.Vehicle.Armed && s.Logs.Pending == 0 })
	daemon.Stop()

	logs := p.Logs()
	p.expect("accounts on chain", len(logs), final.Logs.Confirmed-final.Logs.Segments)
	p.expect("refused logs", final.Logs.Refused, 0)
	transactions, err := p.rpc.GetSignaturesForAddress(t.Context(), w.Key.PublicKey())
	p.check(err)
	for _, tx := range transactions {
		p.expect("the error of "+tx.Signature.String(), tx.Err, nil)
	}
	flights, points := verifyAndRecover(p.cluster, w.Drone)
	t.Logf("%d restarts: %d flights, %d points, %d accounts, %d transactions", quickRestarts, flights, points, len(logs), len(transactions))
	if flights < quickRestarts/2 || len(logs) < quickRestarts {
		t.Error("too little was logged")
	}
}

// verifyAndRecover requires each flight of the logbook to verify, and to come back whole from the chain alone.
func verifyAndRecover(c *cluster, drone *rig.Drone) (flights, points int) {
	var logbook status.FlightList
	drone.JSON(&logbook, "flights", "list")
	var recovered history.Report
	drone.JSON(&recovered, "flights", "recover", "--owner", drone.Key.PublicKey().String(), "--serial", rig.Serial, "--out", c.t.TempDir())
	files := map[string]string{}
	for _, flight := range recovered.Flights {
		files[flight.ID] = flight.File
	}
	for _, flight := range logbook.Flights {
		exported := filepath.Join(c.t.TempDir(), "flight.skyrec")
		drone.JSON(new(any), "flights", "export", flight.ID, "--out", exported)
		var verdict struct {
			Valid, Anchored bool
			Points          int
		}
		drone.JSON(&verdict, "verify", exported)
		c.expect(flight.ID+" is valid and anchored", verdict.Valid && verdict.Anchored, true)
		want, err := os.ReadFile(exported)
		c.check(err)
		got, err := os.ReadFile(files[flight.ID])
		c.check(err)
		c.expect(flight.ID+" is recovered whole", bytes.Equal(got, want), true)
		points += verdict.Points
	}
	return len(logbook.Flights), points
}
