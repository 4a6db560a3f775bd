package zonefile

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/sim/testenv"
)

// refusals are the files that hold no zone, or are not in degrees.
var refusals = map[string]string{
	"qgc_empty_fence.plan": "no exclusion fence", "missionplanner_mission.waypoints": "no exclusion fence",
	"projected_shapefile.zip": "Run: ogr2ogr -f GeoJSON -t_srs EPSG:4326",
}

func TestRealFilesImportOrGiveReasons(t *testing.T) {
	dir := testenv.Shared(t, "data/airspace")
	files, err := os.ReadDir(dir)
	if err != nil || len(files) == 0 {
		t.Fatal(len(files), err)
	}
	for _, file := range files {
		t.Run(file.Name(), func(t *testing.T) {
			path := filepath.Join(dir, file.Name())
			im, err := ImportFile(t.Context(), path, usualOptions)
			if reason, refused := refusals[file.Name()]; refused {
				if err == nil || !strings.Contains(err.Error(), reason) {
					t.Errorf("got %v", err)
				}
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			found, _ := readZoneFile(t.Context(), path, usualOptions, true)
			parts, accounted := 0, 0
			for _, a := range found.areas {
				parts += len(a.faults) + len(a.volumes)
				if len(a.volumes) > 0 && !slices.ContainsFunc(a.volumes, func(v volume) bool {
					return v.whyLeft(usualOptions) == "" || v.whyLeft(usualOptions) != a.volumes[0].whyLeft(usualOptions)
				}) {
					accounted += len(a.volumes) - 1 // one reason stands for them all
				}
			}
			for _, z := range im.Zones {
				accounted += len(z.Outline)
			}
			if accounted += len(im.Skipped); accounted != parts {
				t.Errorf("%d parts, of which %d are imported or have a reason", parts, accounted)
			}
			t.Logf("%d zones, %d pieces, %d skipped, %d notes", len(im.Zones), len(piecesByID(t, im)), len(im.Skipped), len(im.Notes))
		})
	}
}

// BenchmarkImportFAA takes every nth polygon, so that each share has the same mix.
func BenchmarkImportFAA(b *testing.B) {
	data, err := os.ReadFile(testenv.Shared(b, "data/airspace/us_faa_nasr_airspace.geojson"))
	var whole struct{ Features []json.RawMessage }
	if err != nil || json.Unmarshal(data, &whole) != nil {
		b.Fatal("unreadable data: ", err)
	}
	for _, nth := range []int{8, 4, 2, 1} {
		var features []string
		for i := 0; i < len(whole.Features); i += nth {
			features = append(features, string(whole.Features[i]))
		}
		b.Run(fmt.Sprintf("polygons=%d", len(features)), func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "share.geojson")
			if err := os.WriteFile(path, []byte(collection(features...)), 0o600); err != nil {
				b.Fatal(err)
			}
			found, err := readZoneFile(b.Context(), path, usualOptions, true)
			for err == nil && b.Loop() {
				_, err = ImportFile(b.Context(), path, ImportOptions{All: true, ToleranceM: 50})
			}
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(found.vertices), "ns/vertex")
		})
	}
}
