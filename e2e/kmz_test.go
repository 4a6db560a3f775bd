package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
)

func TestZonesOfTheChainAndOfFilesExportAsKMZ(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{Zones: zoneFile}, autopilot.Options{}, ledger.Options{})
	w.WriteZones("field.geojson", zonesByName{"Filed": {rig.Box(1000, 1200)}})
	w.Ledger.PutZone("Chained", 1, rig.Box(3000, 3200))
	expectOutput(t, w.Run("zones", "sync"), 0)

	path := filepath.Join(t.TempDir(), "zones.KMZ")
	expectOutput(t, w.Run("zones", "export", "--out", path), 0, "Wrote 2 zones")
	if file, err := os.ReadFile(path); err != nil || !strings.HasPrefix(string(file), "PK") || string(file) != w.Run("zones", "export", "--format", "kmz").Stdout {
		t.Errorf("the file is not the archive that --format kmz gives: %v", err)
	}
	for name, north := range map[string]float64{"Filed": 1100, "Chained": 3100} {
		at := fmt.Sprintf("--at=%v,%v", rig.Box(north, north)[0][0], rig.Home.Lng)
		expectOutput(t, testenv.Run(t, "zones", "check", "--zones", path, at), 1, "inside "+name)
	}

	expectOutput(t, w.Run("zones", "export", "--format", "gpx"), 2, "geojson, kml or kmz")
	expectOutput(t, w.Run("zones", "export", "--format", "kmz", "--json"), 2, "--out")
	expectOutput(t, w.Run("zones", "export", "--format", "geojson", "--out", path), 0)
	if file, _ := os.ReadFile(path); !strings.Contains(string(file), "FeatureCollection") {
		t.Error("the name overruled --format")
	}
}
