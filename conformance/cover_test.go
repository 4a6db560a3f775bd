//go:build conformance

package conformance

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/sim/testenv"
)

type coverReport struct {
	Zones     int
	Faults    []string
	FurthestM float64 `json:"furthest_m"`
}

func lngLat(ring []geofence.Point, refLng float64) (pairs [][2]float64) {
	for _, p := range geofence.Planar(ring, refLng) {
		pairs = append(pairs, [2]float64{p.Lng, p.Lat})
	}
	return pairs
}

func askShapely(t *testing.T, zones []zonefile.ImportedZone, toleranceM string) (report coverReport) {
	var input bytes.Buffer
	for _, zone := range zones {
		var outline [][][][2]float64
		var pieces [][][2]float64
		for _, polygon := range zone.Outline {
			rings := [][][2]float64{lngLat(polygon.Ring, 0)}
			for _, hole := range polygon.Holes {
				rings = append(rings, lngLat(hole, rings[0][0][0]))
			}
			outline = append(outline, rings)
		}
		for _, piece := range zone.Pieces {
			pieces = append(pieces, lngLat(piece.Ring, 0))
		}
		if err := json.NewEncoder(&input).Encode(map[string]any{"name": zone.Name, "outline": outline, "pieces": pieces}); err != nil {
			t.Fatal(err)
		}
	}
	python := pythonModule(t, "cover", toleranceM)
	python.Stdin = &input
	output, err := python.Output()
	if err != nil || json.Unmarshal(output, &report) != nil || report.Zones != len(zones) {
		t.Fatalf("shapely said %.200s: %v", output, err)
	}
	return report
}

func importShared(t *testing.T, name string, where ...string) *zonefile.Import {
	imported, err := zonefile.ImportFile(t.Context(), testenv.Shared(t, "data/airspace/"+name), zonefile.ImportOptions{All: true, ToleranceM: 50, Options: zonefile.Options{Where: where}})
	if err != nil || len(imported.Zones) == 0 {
		t.Fatalf("nothing was imported: %v", err)
	}
	return imported
}

func TestShapelyConfirmsCoverAndTolerance(t *testing.T) {
	t.Parallel()
	for _, name := range []string{
		"us_faa_nasr_airspace.geojson", "vatsim_fir_boundaries.geojson", "nl_drone_no_fly.kmz", "fi_airfield_drone_zones.geojson",
		"us_faa_uasfm_sample.geojson", "qgc_polygon.kml", "ed269_ch_sample.json", "ed269_fi_sample.json", "ed269_interuss_test.json",
		"ed318_example_circle.json", "ed318_example_collection.json", "ed318_example_two_layers.json",
		"px4_geofence_avoid.plan", "mavproxy_fence_wpl110.txt", "ch_2016.openair.txt", "california_counties.esri.json", "sf_blockgroups_shapefile.zip",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			imported := importShared(t, name)
			report := askShapely(t, imported.Zones, "50")
			t.Logf("%d zones, %d skipped; the furthest reach is %.2f m", report.Zones, len(imported.Skipped), report.FurthestM)
			if len(report.Faults) > 0 {
				t.Errorf("%d faults: %q", len(report.Faults), report.Faults[:min(len(report.Faults), 20)])
			}
		})
	}
}

func TestShapelyNoticesAMissingPieceAndATighterTolerance(t *testing.T) {
	t.Parallel()
	zone := importShared(t, "ed318_example_circle.json").Zones[0]
	zone.Pieces = slices.Delete(zone.Pieces, 0, 1)
	if report := askShapely(t, []zonefile.ImportedZone{zone}, "10"); len(report.Faults) < 2 {
		t.Errorf("got %+v", report)
	}
}
