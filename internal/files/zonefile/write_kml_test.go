package zonefile

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/sim/testenv"
)

func expectKMZToReadBack(t *testing.T, want []geofence.Zone) {
	t.Helper()
	var file bytes.Buffer
	if err := WriteKMZ(&file, slices.Values(want)); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "zones.kmz")
	if err := os.WriteFile(path, file.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	got, skipped, err := readPath(t, path)
	if err != nil || len(skipped) > 0 || len(got) != len(want) {
		t.Fatalf("%d zones of %d; skipped %v; %v", len(got), len(want), skipped, err)
	}
	for _, zone := range want {
		// Either winding is the same outline.
		if !slices.ContainsFunc(got, func(z geofence.Zone) bool { return z.ID == zone.ID && reflect.DeepEqual(featureOf(z), featureOf(zone)) }) {
			t.Fatalf("%+v is not in %.2000v", zone, got)
		}
	}
}

func TestAKMZReadsBack(t *testing.T) {
	p := func(lat, lng float64) geofence.Point { return geofence.Point{Lat: lat, Lng: lng} }
	expectKMZToReadBack(t, []geofence.Zone{
		{
			ID: `<b>Äänekoski & "co"]]>#2`, ZoneID: 1<<64 - 1, Ring: []geofence.Point{p(1.0/3, 179), p(0, 183), p(4, 183)},
			Holes: [][]geofence.Point{{p(1, 181), p(2, 182), p(1, 182)}, {p(2, 182.5), p(3, 182.8), p(2, 182.8)}},
		},
		{ID: "Null Island 500 ft#1", ZoneID: 2, Ring: []geofence.Point{p(1e-7, -1e-7), p(1, 0), p(0, 1)}},
		{ID: "Range#1", ZoneID: 3, Ring: []geofence.Point{p(60, 24), p(60, 25), p(61, 25)}, Rules: &geofence.Rules{
			Floor: geofence.Limit{M: 304.8, Datum: geofence.Pressure}, Kind: geofence.Conditional, Doubt: "the hours <i>soon</i> cannot be read",
			Times: []geofence.Window{{From: geofence.Moment{Event: geofence.Sunset}, To: geofence.Moment{Event: geofence.Sunrise}}},
		}},
	})
}

func TestRealFilesReadBackFromAKMZ(t *testing.T) {
	zones, _, err := readPath(t, testenv.Shared(t, "data/airspace/fi_airfield_drone_zones.geojson"))
	if err != nil {
		t.Fatal(err)
	}
	expectKMZToReadBack(t, zones)
}
