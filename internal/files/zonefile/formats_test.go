package zonefile

import (
	"archive/zip"
	"bytes"
	"math"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"skyagent/internal/geofence"
)

const (
	sampleKML = `<kml><Folder><Placemark><name>Łódź</name><MultiGeometry><Point/><Polygon>
<outerBoundaryIs><LinearRing><coordinates>8,47,0 9, 47, 0
9,48 8,48</coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing><coordinates>8.4,47.4 8.6,47.4 8.5,47.6</coordinates></LinearRing></innerBoundaryIs>
</Polygon></MultiGeometry></Placemark></Folder></kml>`
	sampleED269 = `{"features":[{"identifier":"X1","name":"Field","restriction":"PROHIBITED",
"applicability":[{"permanent":"NO","endDateTime":"2031-01-01T00:00:00.00Z"}],"geometry":[
{"uomDimensions":"FT","lowerLimit":300,"lowerVerticalReference":"AGL","horizontalProjection":{"type":"Circle","center":[8,47],"radius":1000}},
{"uomDimensions":"M","lowerLimit":300,"lowerVerticalReference":"AGL","horizontalProjection":{"type":"Polygon","coordinates":[[[1,1],[2,1],[2,2]]]}}]}]}`
	sampleED318 = `{"type":"Feature","properties":{"name":[{"text":"Port","lang":"en"}]},"geometry":{"type":"Point","coordinates":[8,47],
"extent":{"subType":"Circle","radius":3000},"layer":{"lower":300,"lowerReference":"AGL","uom":"ft"}}}`
	sampleFencePlan = `{"fileType":"Plan","geoFence":{"polygons":[{"inclusion":true,"polygon":[[40,1],[50,1],[50,20]]}],
"circles":[{"inclusion":false,"circle":{"center":[47,8],"radius":100}}]}}`
	sampleFenceWPL = "QGC WPL 110\r\n0 0 0 5002 3 0 0 0 47 8 0 0\r\n1 0 0 5002 3 0 0 0 47 9 0 0\r\n2 0 0 5002 3 0 0 0 48 9 0 0\r\n3 0 0 5003 9 0 0 0 1 1 0 0\r\n"
)

func zipped(name, text string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	member, _ := w.Create(name)
	_, _ = member.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

func TestEveryFormatGivesItsShape(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + sampleKML)
	latin2, _ := charmap.ISO8859_2.NewEncoder().String(`<?xml version="1.0" encoding="ISO-8859-2"?>` + sampleKML)
	north := func(m float64) geofence.Point { return geofence.Offset(geofence.Point{Lat: 47, Lng: 8}, m, 0) }
	solid, hole := geofence.Point{Lat: 47.1, Lng: 8.9}, geofence.Point{Lat: 47.5, Lng: 8.5}
	for i, c := range []struct {
		text, name string
		in, out    geofence.Point
		skipped    int
	}{
		{sampleKML, "Łódź", solid, hole, 1},
		{utf16, "Łódź", solid, hole, 1},
		{latin2, "Łódź", solid, hole, 1},
		{zipped("DOC.KML", sampleKML), "Łódź", solid, hole, 1},
		{sampleED269, "Field#1", north(304.8), north(305.1), 0},
		{sampleED318, "Port", north(3000), north(3000.3), 0},
		{sampleFencePlan, "zone-2", north(100), north(100.3), 1},
		{sampleFenceWPL, "zone-1", solid, north(100), 1},
	} {
		zones, skipped, err := read(t, c.text)
		if err != nil || zones[0].ID != c.name || len(skipped) != c.skipped {
			t.Fatalf("case %d: %d zones, %v, %v", i, len(zones), skipped, err)
		}
		builder := geofence.NewBuilder(0, 0)
		if err := builder.Add(zones[0]); err != nil {
			t.Fatal(err)
		}
		index := builder.Build()
		_, in := index.Containing(c.in, nil)
		if _, out := index.Containing(c.out, nil); !in || out {
			t.Errorf("case %d: inner point inside %v, outer point inside %v", i, in, out)
		}
	}
}

// The line from Flinders Peak to Buninyong is the usual worked example.
func TestGeodesic(t *testing.T) {
	dms := func(d, m, s float64) float64 { return d + m/60 + s/3600 }
	got := alongGeodesic(geofence.Point{Lat: -dms(37, 57, 3.7203), Lng: dms(144, 25, 29.5244)}, dms(306, 52, 5.37)*perDegree, 54972.271)
	if off := geofence.Distance(got, geofence.Point{Lat: -dms(37, 39, 10.1561), Lng: dms(143, 55, 35.3839)}); off > 0.005 {
		t.Errorf("%g m off", off)
	}
}

func TestCircleIsCoveredClosely(t *testing.T) {
	for _, lat := range []float64{0, 47, -70} {
		for _, radius := range []float64{0.5, 20, 3000, 500_000} {
			centre := geofence.Point{Lat: lat, Lng: 179.99}
			ring, err := circleRing(centre, radius)
			builder := geofence.NewBuilder(0, 0)
			if err != nil || builder.Add(geofence.Zone{ID: "c", Ring: ring}) != nil {
				t.Fatal(lat, radius, err)
			}
			index := builder.Build()
			for bearing := 0.0; bearing < 2*math.Pi; bearing += 0.01 {
				_, rim := index.Containing(alongGeodesic(centre, bearing, radius), nil)
				if _, beyond := index.Containing(alongGeodesic(centre, bearing, radius+0.25), nil); !rim || beyond {
					t.Fatalf("latitude %g, radius %g, bearing %g: rim inside %v, beyond inside %v", lat, radius, bearing, rim, beyond)
				}
			}
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	var bomb bytes.Buffer
	w := zip.NewWriter(&bomb)
	_, _ = w.CreateRaw(&zip.FileHeader{Name: "doc.kml", UncompressedSize64: 1 << 33})
	_ = w.Close()
	for text, want := range map[string]string{
		bomb.String(): "128 MiB", zipped("a.txt", "x"): "no .kml", "<gpx/>": "<gpx>", sampleKML[:150]: "line 3", "a,b": "not GeoJSON, KML",
		strings.Repeat("[", 65): "64 levels", strings.Repeat("<a>", 65): "64 levels",
		`{"a":1, }`: "remove the comma", `{"a":NaN}`: "no NaN", "// x\n{}": "comment", "{\"a\":\"\x95\\\x83\"}": "save it as UTF-8",
		`{"fileType":"Plan"}`: "no exclusion fence",
		strings.Replace(sampleKML, "9,48", "2600000,1200000", 1): "EPSG:4326",
		strings.Replace(sampleKML, "9,48", "9,148", 1):           "swapped",
		strings.Replace(sampleKML, "9,48", "9,1,48,1", 1):        "decimal points",
		strings.Replace(sampleED318, "3000", "-1", 1):            "radius",
		strings.Replace(sampleFenceWPL, "5002 3", "5002 4", 3):   "a vertex count of 4 and has 3",
		strings.Replace(sampleFencePlan, "false", "true", 1):     "inclusion fence",
		strings.Replace(sampleFencePlan, "[47,8]", "[147,8]", 1): "latitude first",
	} {
		_, skipped, err := read(t, text)
		if err == nil {
			t.Errorf("%.60q was read", text)
			continue
		}
		said := err.Error()
		for _, s := range skipped {
			said += s.Reason
		}
		if !strings.Contains(said, want) {
			t.Errorf("%.60q: got %s, want %q", text, said, want)
		}
	}
}
