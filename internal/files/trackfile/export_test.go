package trackfile

import (
	"archive/zip"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"io/fs"
	"math"
	"strings"
	"testing"
	"time"

	"skyagent/internal/platform/words"
	"skyagent/internal/record"
)

func written(t *testing.T, format string, track *record.Track) string {
	t.Helper()
	var out strings.Builder
	if err := Write(&out, format, track); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestCSVAttachesNotesToTheNearestRow(t *testing.T) {
	got := written(t, "csv", &record.Track{
		Positions: []record.Position{{Lat: -1e-7, Lng: -73.5, HeightM: -0.3, FixType: 3}, {Elapsed: 10 * time.Second, Satellites: 9}},
		Notes: []record.Note{
			{Elapsed: -time.Second, Kind: record.KindZones, Detail: "abc", Slot: 7},
			{Elapsed: 4 * time.Second, Kind: record.KindGap, Detail: "no fix", Length: 2500 * time.Millisecond},
			{Elapsed: 6 * time.Second, Kind: "breach", Zone: "-1"},
			{Elapsed: time.Hour, Kind: "clear"},
		},
	})
	want := `time,lat,lng,elapsed_s,height_m,altitude_m,speed_ms,fix_type,satellites,accuracy_m,event,zone,detail
,-0.0000001,-73.5,0,-0.3,0,0,3,,,zones | gap,,abc at slot 7 | no fix (2.5 s)
,0,0,10,0,0,0,0,9,,breach | clear,'-1 | ,
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestTextCellsAreNeverFormulas(t *testing.T) {
	for text, want := range map[string]string{
		"=1": "'=1", "+1": "'+1", "-1": "'-1", "@a": "'@a", " =1": "' =1",
		"\t=1": "\ufffd=1", "\r=1": "\ufffd=1", "a;=1": "a;'=1", "a-b": "a-b", "＝1": "'＝1", "a;\u00a0＋1": "a;'\u00a0＋1",
	} {
		if got := TextCell(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func TestKMLDescriptionsHoldNoHTML(t *testing.T) {
	got := written(t, "kml", &record.Track{Positions: []record.Position{{}}, Notes: []record.Note{{Detail: "<b>"}}})
	if !strings.Contains(got, "<description>&amp;lt;b&amp;gt;</description>") {
		t.Error(got)
	}
}

func TestBarePositionsTakeNotesByDateAlone(t *testing.T) {
	placed := marks(&record.Track{
		Positions: []record.Position{{Bare: true, Time: time.Unix(100, 0)}, {Bare: true, Time: time.Unix(200, 0)}},
		Notes:     []record.Note{{Kind: "undated"}, {Kind: "dated", Time: time.Unix(190, 0)}},
	})
	if len(placed) != 1 || placed[0].Kind != "dated" || placed[0].position != 1 {
		t.Errorf("%+v", placed)
	}
	if placed := marks(&record.Track{Notes: []record.Note{{}}}); len(placed) != 0 {
		t.Errorf("placed with no positions: %+v", placed)
	}
}

func TestMapsRefuseAPointOffTheEarth(t *testing.T) {
	for _, format := range []string{"geojson", "kml", "gpx"} {
		for _, p := range []record.Position{{Lat: 91}, {Lng: -181}, {Lat: math.NaN()}} {
			var out strings.Builder
			if err := Write(&out, format, &record.Track{Positions: []record.Position{p}}); err == nil || out.Len() > 0 {
				t.Errorf("%s of %+v: %v, %q", format, p, err, out.String())
			}
		}
	}
}

func TestFormats(t *testing.T) {
	_, closed := io.Pipe()
	closed.Close()
	for _, format := range Formats {
		if ContentType(format) == "" || Extension(format) == "" {
			t.Errorf("%s lacks a type or an extension", format)
		}
		if err := Write(closed, format, &record.Track{}); format != "record" && !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s hid a failed write: %v", format, err)
		}
	}
	for _, format := range []string{"record", "shp"} {
		if err := Write(io.Discard, format, &record.Track{}); err == nil {
			t.Errorf("%s was written", format)
		}
	}
}

func TestNamesAreEscapedAndReadBack(t *testing.T) {
	const name = "Zü\x7f\u009b\u202e\t"
	track := &record.Track{Serial: name + "\x1b", Positions: []record.Position{{}}, Notes: []record.Note{{Kind: "breach", Zone: name, Detail: name}}}
	for _, format := range []string{"geojson", "kml", "gpx", "csv"} {
		if text := strings.ReplaceAll(written(t, format, track), "\n", ""); words.Printable(text) != text {
			t.Errorf("%s holds a control: %q", format, text)
		}
	}
	var geo struct {
		Features []struct{ Properties struct{ Zone, Serial string } }
	}
	if err := json.Unmarshal([]byte(written(t, "geojson", track)), &geo); err != nil || geo.Features[0].Properties.Serial != track.Serial || geo.Features[1].Properties.Zone != name {
		t.Errorf("%+v, %v", geo, err)
	}
	var gpx gpxFile
	if err := xml.Unmarshal([]byte(written(t, "gpx", track)), &gpx); err != nil || gpx.Waypoints[0].Name != "breach: "+name {
		t.Errorf("%+v, %v", gpx, err)
	}
}

func TestAKMZHoldsTheKML(t *testing.T) {
	track := &record.Track{Positions: []record.Position{{Lat: 47}}}
	file := written(t, "kmz", track)
	archive, err := zip.NewReader(strings.NewReader(file), int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	if doc, err := fs.ReadFile(archive, "doc.kml"); string(doc) != written(t, "kml", track) {
		t.Errorf("%q, %v", doc, err)
	}
}
