package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/history"
	"skyagent/internal/record"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/testenv/rig"
)

func TestRecoverRefusesWrongUsage(t *testing.T) {
	drone := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	for line, want := range map[string]string{
		"--owner nope": "--owner", "--serial=": "--serial", "--serial " + strings.Repeat("s", 33): "--serial",
		"--format csv": "--out", "--format pdf --out x": "geojson",
	} {
		if got := drone.Run(strings.Fields("flights recover " + line)...); got.Code != 2 || !strings.Contains(got.Stderr, want) {
			t.Errorf("%s: %+v", line, got)
		}
	}
}

func TestRecoveredFilesAreNeverReplaced(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	flight := &history.Flight{Summary: record.Summary{ID: "a"}, Track: &record.Track{Positions: []record.Position{{Lat: 1, Bare: true}}}}
	for range 2 {
		if path, err := saveRecovered(flight, dir, ""); err != nil || path != filepath.Join(dir, "a.geojson") {
			t.Fatalf("got %q, %v", path, err)
		}
	}
	before, _ := os.ReadFile(filepath.Join(dir, "a.geojson"))
	flight.Track.Positions[0].Lat = 2
	_, err := saveRecovered(flight, dir, "")
	if after, _ := os.ReadFile(filepath.Join(dir, "a.geojson")); err == nil || len(after) == 0 || string(after) != string(before) {
		t.Errorf("got %v, and the file holds %s", err, after)
	}
}
