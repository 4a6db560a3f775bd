package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func northOfHome(lat, lng float64) float64 {
	north, _ := geofence.Displacement(rig.Home, geofence.Point{Lat: lat, Lng: lng})
	return north
}

func uploaded(s status.Status) bool {
	return !s.Vehicle.Armed && s.Logs.Confirmed > 0 && s.Logs.Pending == 0
}

// flown reports whether the autopilot sent the log's position in the log's second.
func flown(track []autopilot.Sample, log ledger.Log) bool {
	return slices.ContainsFunc(track, func(s autopilot.Sample) bool {
		skew := float64(s.UTC.UnixMilli())/1000 - float64(log.TimeUnix)
		return skew > -0.01 && skew < 1.01 && math.Abs(s.Lat-log.Lat) < 1e-7 && math.Abs(s.Lng-log.Lng) < 1e-7
	})
}

func TestWholeFlight(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		vehicle autopilot.Options
		chain   ledger.Options
	}{
		"ArduPilot and v1": {},
		"PX4 and legacy":   {autopilot.Options{Autopilot: 12, SystemID: 7}, ledger.Options{NoV1: true}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := rig.NewWorld(t, rig.Settings{Log: `account_interval = "1s"`, Geofence: `lookahead = "2s"`}, c.vehicle, c.chain)
			w.Ledger.PutZone("Harbour#1", 1, rig.Box(70, 90))
			w.Ledger.PutZone("Harbour#2", 1, rig.Box(90, 110))
			daemon := w.Start()
			daemon.AwaitState("clear")
			w.TakeOff()
			w.Autopilot.SetVelocity(20, 0)
			warning := w.AwaitText("Harbour")
			breach := w.AwaitText("BREACH")
			if strings.Contains(warning.Text, "BREACH") || !strings.Contains(breach.Text, "Harbour") || strings.Contains(breach.Text, "#") {
				t.Errorf("the pilot saw %q, then %q", warning.Text, breach.Text)
			}
			daemon.AwaitState("clear")
			w.Land()
			status := daemon.Await("the upload", uploaded)
			daemon.Stop()

			logs, track, inside := w.Ledger.Logs(), w.Autopilot.Track(), 0
			if len(logs) != status.Logs.Confirmed-status.Logs.Segments || len(logs) < 8 {
				t.Fatalf("%d logs on chain, %d confirmed", len(logs), status.Logs.Confirmed)
			}
			for _, log := range logs {
				if !flown(track, log) || log.Serial != rig.Serial {
					t.Errorf("%+v is not on the track", log)
				}
				if north := northOfHome(log.Lat, log.Lng); north >= 70 && north <= 110 {
					inside++
				}
			}
			transactions := w.Ledger.Transactions()
			if inside == 0 || len(transactions)*3 > len(logs) || transactions[0].V1 == c.chain.NoV1 {
				t.Errorf("%d of %d logs inside; transactions %+v", inside, len(logs), transactions)
			}
			if spent := 1e9 - w.Ledger.Balance(w.Key.PublicKey()); spent != status.Logs.Spent {
				t.Errorf("the wallet paid %d lamports, the status says %d", spent, status.Logs.Spent)
			}
		})
	}
}

func TestStartsFromTheCacheWithNoNetwork(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{HTTP: `listen = "127.0.0.1:0"`}, autopilot.Options{}, ledger.Options{})
	if result := w.Run("zones", "list"); result.Code != 1 || !strings.Contains(result.Stderr, "zones sync") {
		t.Errorf("an unsynced list gave %+v", result)
	}
	w.Ledger.PutZone("Here\x1b[2J", math.MaxUint64, rig.Box(-20, 20))
	w.Ledger.PutZone("line", 2, rig.Box(0, 1)[:2])
	var synced status.Zones
	if w.JSON(&synced, "zones", "sync"); synced.Count != 1 || synced.Rejected != 1 {
		t.Fatalf("synced %+v", synced)
	}
	w.Ledger.SetOffline(true)
	stored := w.Run("zones", "export").Stdout
	daemon := w.Start()
	daemon.AwaitState("breach")
	w.AwaitText("BREACH")

	if live := w.Run("zones", "export").Stdout; live != stored || !strings.Contains(live, `"18446744073709551615"`) {
		t.Errorf("exports differ:\n%s\n%s", stored, live)
	}
	if shown := w.Run("zones", "list").Stdout + w.Run("status").Stdout + daemon.Output(); strings.Contains(shown, "\x1b") || !strings.Contains(shown, "BREACH: Here?") {
		t.Errorf("the terminal got %q", shown)
	}
	if second := w.Run("run"); second.Code != 1 || !strings.Contains(second.Stderr, "already runs") {
		t.Errorf("a second daemon gave %+v", second)
	}
	response, err := http.Get(fmt.Sprintf("http://%s/v1/status", regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(daemon.Output())))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	var status status.Status
	if err := json.NewDecoder(response.Body).Decode(&status); err != nil || status.State != "breach" || status.Serial != rig.Serial || status.Zones.Count != 1 {
		t.Errorf("got %+v, %v", status, err)
	}
	daemon.Stop()
	if result := w.Run("status", "--json"); result.Code != 1 || !strings.Contains(result.Stdout, `"state": "unknown"`) {
		t.Errorf("with no daemon, status gave %+v", result)
	}
}

func TestZoneEditsAndDeletionsReachTheDaemon(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Fair", 1, rig.Box(30, 90))
	daemon := w.Start()
	daemon.AwaitState("warning")
	w.Ledger.PutZone("Fair", 1, rig.Box(-30, 90))
	daemon.AwaitState("breach")
	w.Ledger.DeleteZone("Fair")
	daemon.AwaitState("clear")
}

func TestSIGTERMFlushes(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{Log: `account_interval = "1s"`}, autopilot.Options{}, ledger.Options{})
	daemon := w.Start()
	daemon.AwaitState("clear")
	w.TakeOff()
	pending := daemon.Await("two logs", func(s status.Status) bool { return s.Logs.Pending >= 2 }).Logs.Pending
	daemon.Stop()
	if logs := w.Ledger.Logs(); len(logs) < pending {
		t.Errorf("%d of %d logs were flushed", len(logs), pending)
	}
}

func TestDemo(t *testing.T) {
	t.Parallel()
	result := testenv.Run(t, "demo")
	story := regexp.MustCompile(`(?s)simulated.*Stadium.*network drops.*BREACH.*network returns.*Stopped [1-9]\d* m short.* [1-9]\d* logs in .* SOL` +
		`(.*Verified flight [0-9a-f]{12}: whole, [1-9]\d* points[^\n]*anchored){2}`)
	if result.Code != 0 || !story.MatchString(result.Stdout) {
		t.Errorf("got %+v", result)
	}
}
