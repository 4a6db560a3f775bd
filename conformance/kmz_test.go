//go:build conformance

package conformance

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
)

func TestAKMZOfZonesOpensInAnIndependentReader(t *testing.T) {
	t.Parallel()
	ring := []geofence.Point{{Lat: 1e-7, Lng: -73.5}, {Lat: 0, Lng: -73}, {Lat: 1.0 / 3, Lng: -73}}
	hole := []geofence.Point{{Lat: 0.1, Lng: -73.1}, {Lat: 0.1, Lng: -73.2}, {Lat: 0.15, Lng: -73.1}}
	rules := &geofence.Rules{Floor: geofence.Limit{M: 3048, Datum: geofence.Pressure}, Doubt: "<img src=x>"}
	var outline []readPoint
	for _, p := range append(slices.Clone(ring), ring[0]) {
		outline = append(outline, readPoint{Lat: p.Lat, Lng: p.Lng})
	}
	var file bytes.Buffer
	if err := zonefile.WriteKMZ(&file, slices.Values([]geofence.Zone{
		{ID: "<b>&\"]]>\x00é#1", Ring: ring},
		{ID: "Range#2", Ring: ring, Holes: [][]geofence.Point{hole, hole}, Rules: rules},
	})); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "zones.kmz")
	if err := os.WriteFile(path, file.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	output, err := pythonModule(t, "readers", path).Output()
	if err != nil {
		t.Fatal(err)
	}
	var got readExport
	want := readExport{[][]readPoint{outline, outline}, []readNote{
		{"<b>&\"]]>\ufffdé | Holds: every height, always.", 1e-7},
		{"Range | Holds: from FL100; in doubt: &lt;img src=x&gt;. Holes, which Mission Planner draws as part of the zone: 2.", 1e-7},
	}}
	if err := json.Unmarshal(output, &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%v\n got %+v\nwant %+v", err, got, want)
	}
}
