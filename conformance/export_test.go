//go:build conformance

package conformance

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"skyagent/internal/files/trackfile"
	"skyagent/internal/record"
)

type readPoint struct {
	Lat, Lng         float64
	Altitude, UnixMS any
}

type readNote struct {
	Name string
	Lat  float64
}

type readExport struct {
	Runs  [][]readPoint
	Notes []readNote
}

var hostileZones = []struct{ name, inJSON, inXML, inCSV string }{
	{`=cmd|'/c calc'!A1`, `=cmd|'/c calc'!A1`, `=cmd|'/c calc'!A1`, `'=cmd|'/c calc'!A1`},
	{`<b>&"]]>`, `<b>&"]]>`, `<b>&"]]>`, `<b>&"]]>`},
	{
		"\ta\x00\x1b\r\n\uffff\xff\u009b\u202e,é", "\ta\x00\x1b\r\n\uffff\ufffd\u009b\u202e,é",
		"\ta\ufffd\ufffd\r\n\ufffd\ufffd\u009b\u202e,é", "\ufffda\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd,é",
	},
}

// hostileTrack crosses the antimeridian after two points, and has gaps before its fifth and its last.
func hostileTrack(dated, bare bool) *record.Track {
	track := &record.Track{ID: "010203040506", Serial: "</name>\x01"}
	for i, lng := range []float64{179.9999998, 179.9999999, -179.9999999, -179.9999998, -179.9, -179.8, -179.7} {
		p := record.Position{Lat: float64(i-3) / 1e7, Lng: lng, AfterGap: i == 4 || i == 6, Bare: bare}
		if dated {
			p.Time = time.UnixMilli(1797811200250 + 1000*int64(i))
		}
		if !bare {
			p.Elapsed, p.AltitudeM = time.Duration(i)*time.Second, float64(i-2)/10
		}
		track.Positions = append(track.Positions, p)
		if !bare && i < len(hostileZones) {
			name := hostileZones[i].name
			track.Notes = append(track.Notes, record.Note{Elapsed: p.Elapsed - 400*time.Millisecond, Kind: "breach", Zone: name, Detail: name})
		}
	}
	return track
}

func expectedExport(track *record.Track, format string) readExport {
	want := readExport{Runs: [][]readPoint{}, Notes: []readNote{}}
	for i, p := range track.Positions {
		if i == 0 || (p.AfterGap && format != "csv") || (i == 2 && (format == "geojson" || format == "kml")) {
			want.Runs = append(want.Runs, nil)
		}
		point := readPoint{Lat: p.Lat, Lng: p.Lng}
		if !p.Bare {
			point.Altitude = p.AltitudeM
		}
		if !p.Time.IsZero() {
			point.UnixMS = float64(p.Time.UnixMilli())
		}
		want.Runs[len(want.Runs)-1] = append(want.Runs[len(want.Runs)-1], point)
	}
	for i := range track.Notes {
		name := "breach: " + hostileZones[i].inXML
		switch format {
		case "geojson":
			name = "breach: " + hostileZones[i].inJSON
		case "csv":
			name = hostileZones[i].inCSV
		}
		want.Notes = append(want.Notes, readNote{name, track.Positions[i].Lat})
	}
	return want
}

func TestExportsOpenInIndependentReaders(t *testing.T) {
	dir := t.TempDir()
	var paths []string
	var wanted []readExport
	for name, track := range map[string]*record.Track{
		"dated": hostileTrack(true, false), "undated": hostileTrack(false, false), "bare": hostileTrack(true, true), "empty": {},
		"lone": {Positions: hostileTrack(true, false).Positions[:1]}, "line": {Positions: hostileTrack(true, false).Positions[:2]},
	} {
		for _, format := range []string{"geojson", "kml", "gpx", "csv"} { // a KMZ holds the same KML
			var file bytes.Buffer
			if err := trackfile.Write(&file, format, track); err != nil {
				t.Fatal(err)
			}
			path := filepath.Join(dir, name+trackfile.Extension(format))
			if err := os.WriteFile(path, file.Bytes(), 0o600); err != nil {
				t.Fatal(err)
			}
			paths, wanted = append(paths, path), append(wanted, expectedExport(track, format))
		}
	}
	output, err := pythonModule(t, "readers", paths...).Output()
	if err != nil {
		t.Fatal(err)
	}
	answers := json.NewDecoder(bytes.NewReader(output))
	for i, want := range wanted {
		var got readExport
		if err := answers.Decode(&got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %v\n got %+v\nwant %+v", filepath.Base(paths[i]), err, got, want)
		}
	}
}
