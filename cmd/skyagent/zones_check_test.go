package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/preflight"
	"skyagent/internal/route"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/testenv"
)

func preflightFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func preflightLedger(t *testing.T) (chain *ledger.Ledger, configPath string) {
	t.Helper()
	chain = ledger.New(ledger.Options{})
	server, err := chain.Listen()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return chain, preflightFile(t, fmt.Sprintf("serial = 'S'\nstate_dir = %q\n[http]\nlisten = ''\n[chain]\ncluster = 'localnet'\nrpc = [%q]\nstale_after = '1s'\nsync_interval = '1s'\n", t.TempDir(), server.URL))
}

func TestZonesCheckAgainstAFile(t *testing.T) {
	zones := preflightFile(t, `{"type":"Feature","properties":{"name":"A"},"geometry":{"type":"Polygon","coordinates":[[[8.04,47.04],[8.06,47.04],[8.06,47.06],[8.04,47.06],[8.04,47.04]]]}}`)
	plan := preflightFile(t, "QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 0 1\n1 0 3 16 0 0 0 0 47.1 8 9 1\n2 0 3 16 0 0 0 0 47.1 8.1 9 1\n")
	for _, c := range []struct {
		arg, want string
		code      int
	}{
		{plan, "leg 3, the return from item 2 to home, meets A", 1}, {"--at=47.05,8.05", "inside A", 1},
		{"--at=47.0398,8.05", "State: warning", 0}, {"--at=47.03, 8.05", "State: clear. Legs: 1. Conflicts: 0.\nZone: A, 1112 m", 0},
		{"--at=47,05,8,05", "decimal commas", 2}, {"--at=149,-35", "swapped", 2}, {"--at=nan,1", "lacks", 2},
		{"--json", "either", 2}, {zones, "--zones", 1},
	} {
		if got := testenv.Run(t, "zones", "check", c.arg, "--zones", zones); got.Code != c.code || !strings.Contains(got.Stdout+got.Stderr, c.want) {
			t.Errorf("%s: %+v", c.arg, got)
		}
	}
}

func TestZonesCheckAgainstTheCache(t *testing.T) {
	chain, configPath := preflightLedger(t)
	chain.PutZone("A#1", 1, [][2]float64{{1, 1}, {1, 2}, {2, 2}})
	check := []string{"zones", "check", "--at=1.1,1.9", "--json", "--config", configPath}
	if got := testenv.Run(t, check...); got.Code != 1 || !strings.Contains(got.Stdout, `"state": "unknown"`) {
		t.Errorf("unsynced: %+v", got)
	}
	if got := testenv.Run(t, "zones", "sync", "--config", configPath); got.Code != 0 {
		t.Fatalf("%+v", got)
	}
	for start := time.Now(); ; time.Sleep(200 * time.Millisecond) {
		got := testenv.Run(t, check...)
		if got.Code != 1 || !strings.Contains(got.Stdout, `"zone": "A"`) || time.Since(start) > time.Minute {
			t.Fatalf("synced: %+v", got)
		}
		if strings.Contains(got.Stdout, `"stale": true`) {
			return
		}
	}
}

func TestZonesCheckPermitNeedsATrustedDate(t *testing.T) {
	ring := []geofence.Point{{Lat: 1, Lng: 1}, {Lat: 1, Lng: 2}, {Lat: 2, Lng: 2}}
	builder := geofence.NewBuilder(0, 0)
	if err := builder.Add(geofence.Zone{ID: "A#1", Ring: ring}); err != nil {
		t.Fatal(err)
	}
	index, start := builder.Build(), time.Unix(1797811200, 0)
	settings := config.Geofence{WarnDistanceM: 50, Permits: []guard.Permit{{Zone: "A", Start: start, End: start.Add(time.Hour), Reference: "REF"}, {Zone: "a", Reference: "TYPO"}}}
	for utc, want := range map[time.Time]guard.Level{start: guard.Clear, start.Add(time.Hour): guard.Breach, {}: guard.Breach} {
		var report preflight.Report
		err := report.Check(t.Context(), preflight.Flight{Route: route.At(ring[0]), When: utc}, guard.Zones{Index: index}, settings)
		if text := describePreflight(&report); err != nil || report.State != want || !strings.Contains(text, "REF for A") ||
			!strings.Contains(text, "TYPO matches no zone") || strings.Contains(text, "clock") != utc.IsZero() {
			t.Errorf("%v: %s, %v", utc, text, err)
		}
	}
}
