package zonefile

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"skyagent/internal/geofence"
	"skyagent/internal/sim/testenv"
)

const (
	rings    = `[[[8,47],[9,47],[9,48],[8,47]]]`
	triangle = `{"type":"Polygon","coordinates":` + rings + `}`
)

func read(t *testing.T, text string) ([]geofence.Zone, []Skipped, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "zones.geojson")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return readPath(t, path)
}

func readPath(t *testing.T, path string, where ...string) ([]geofence.Zone, []Skipped, error) {
	source, err := Read(t.Context(), path, Options{Where: where})
	if err != nil {
		return nil, nil, err
	}
	return slices.Collect(source.Index.Zones()), source.Skipped, source.Empty
}

func feature(props, geometry string) string {
	return `{"type":"Feature","properties":` + props + `,"geometry":` + geometry + `}`
}

func collection(features ...string) string {
	return `{"type":"FeatureCollection","features":[` + strings.Join(features, ",") + `]}`
}

func TestNamesAndSkips(t *testing.T) {
	zones, skipped, err := read(t, collection(
		feature(`{"polygon_id":"A","name":"no"}`, triangle),
		feature(`{"name":"B"}`, `{"type":"MultiPolygon","coordinates":[`+rings+`,`+rings+`]}`),
		feature(`null`, triangle),
		feature(`{"name":7}`, `{"type":"GeometryCollection","geometries":[`+triangle+`,{"type":"Point"}]}`),
		feature(`{"name":"bare"}`, `null`),
		feature(`{"name":"odd"}`, `3`),
	))
	var names []string
	for _, z := range zones {
		names = append(names, z.ID)
	}
	for _, s := range skipped {
		names = append(names, "-"+s.Name)
	}
	if got, want := strings.Join(names, " "), "A B#1 B#2 zone-3 7 -7 -bare -odd"; err != nil || got != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestEncodings(t *testing.T) {
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		text, _ := e.NewEncoder().String(feature(`{"name":"Zürich"}`, triangle))
		if zones, _, err := read(t, text); err != nil || zones[0].ID != "Zürich" {
			t.Errorf("%v: %v, %v", e, zones, err)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	polygon := func(ring string) string { return `{"type":"Polygon","coordinates":[` + ring + `]}` }
	swapped := polygon(`[[-35,149],[-35,150],[-36,150]]`)
	for text, want := range map[string]string{
		"": "empty", "{\n\n,": "line 3", "[]": "unexpected array", "{}": `no "type"`, "PK\x03\x04": "compressed",
		collection(): "no zones", swapped: "swapped", collection(triangle, swapped): "swapped",
		polygon(`[[2600000,1200000],[2600100,1200000],[2600000,1200100]]`): "EPSG:4326",
		polygon(`[[8,null],[9,47],[9,48]]`):                                "vertex 1",
		polygon(`[8,47],[9,47],[9,48]`):                                    "nested",
		`{"type":"Polygon","crs":{"properties":{"name":"EPSG:3857"}}}`:     "EPSG:3857",
	} {
		if _, _, err := read(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestWrittenZonesReadBack(t *testing.T) {
	p := func(lat, lng float64) geofence.Point { return geofence.Point{Lat: lat, Lng: lng} }
	want := []geofence.Zone{{
		ID: "a\"\x1b#2", ZoneID: 1<<64 - 1,
		Ring: []geofence.Point{p(1.0/3, 179), p(0, 183), p(4, 183)}, Filled: true,
		Holes: [][]geofence.Point{{p(1, 181), p(2, 182), p(1, 182)}},
	}}
	var out bytes.Buffer
	if err := WriteGeoJSON(&out, slices.Values(want)); err != nil {
		t.Fatal(err)
	}
	got, _, err := read(t, out.String())
	if err != nil || !reflect.DeepEqual(got, want) || !strings.Contains(out.String(), `"18446744073709551615"`) {
		t.Errorf("got %v, %v from %s", got, err, &out)
	}
}

func TestRealFiles(t *testing.T) {
	for name, want := range map[string]int{"us_faa_nasr_airspace": 6908, "fi_airfield_drone_zones": 48, "us_faa_uasfm_sample": 2} {
		zones, skipped, err := readPath(t, testenv.Shared(t, "data/airspace/"+name+".geojson"))
		if err != nil || len(zones) != want {
			t.Errorf("%s: %d zones, want %d; skipped %v; %v", name, len(zones), want, skipped, err)
		}
	}
}
