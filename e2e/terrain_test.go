//go:build linux

package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
)

func TestTerrainIsMissedThenFoundAndNamed(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{Zones: "coverage_km = 0\nterrain_dir = \"tiles\""}, autopilot.Options{AltMSL: 40}, ledger.Options{})
	dir := filepath.Join(filepath.Dir(w.ConfigPath), "tiles")
	put := func(name string) {
		if err := os.WriteFile(filepath.Join(dir, name), bytes.Repeat([]byte{0, 40}, 1201*1201), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	daemon := w.Start()
	daemon.AwaitProblem("terrain_missing")
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	put("N45W073.hgt")
	daemon.AwaitState("clear")
	got := diagnose(t, w.Drone)
	got.want("terrain", false, "tiles")
	got.want("height", true, "above home", "6 m wide", "15 m more each way for each km")

	put("n45w074.hgt")
	daemon.Await("the new tile", func(s status.Status) bool {
		return !rig.HasProblem(s, "terrain_missing") && s.Height != nil && s.Height.Source == vehicle.ByTerrain
	})
	if text := w.Run("status").Stdout; !containsAll(text, "-8 to 8 m above the ground, by terrain_dir") {
		t.Error(text)
	}
	beside := diagnose(t, w.Drone)
	daemon.Stop()
	for _, got := range []diagnosis{beside, diagnose(t, w.Drone)} {
		got.want("terrain", true, "40 m above the sea")
		got.want("height", true, "by terrain_dir", "16 m wide")
	}
}
