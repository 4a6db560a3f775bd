package zonefile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"skyagent/internal/geofence"
)

var usualOptions = ImportOptions{MaxFloorM: 120, ToleranceM: 50, Now: time.Date(2030, 6, 1, 12, 0, 0, 0, time.UTC)}

func importText(t *testing.T, text string, o ImportOptions) (*Import, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sample.DAT")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ImportFile(t.Context(), path, o)
}

func mustImport(t *testing.T, text string, o ImportOptions) *Import {
	t.Helper()
	im, err := importText(t, text, o)
	if err != nil {
		t.Fatal(err)
	}
	return im
}

func squareAt(lng int) string {
	return fmt.Sprintf(`{"type":"Polygon","coordinates":[[[%d,47],[%[1]d.1,47],[%[1]d.1,47.1],[%[1]d,47.1]]]}`, lng)
}

func piecesByID(t *testing.T, im *Import) map[string]geofence.Zone {
	t.Helper()
	pieces := map[string]geofence.Zone{}
	for _, z := range im.Zones {
		for _, p := range z.Pieces {
			_, repeated := pieces[p.ID]
			if repeated || len(p.ID) > 32 || !utf8.ValidString(p.ID) || strings.ContainsFunc(p.ID, unicode.IsControl) ||
				geofence.Name(p.ID) != z.Name || p.ZoneID != z.ZoneID || len(p.Ring) > 10 {
				t.Errorf("zone %q has the unfit piece %+v", z.Name, p)
			}
			pieces[p.ID] = p
		}
	}
	return pieces
}

func TestSkipRules(t *testing.T) {
	for _, c := range []struct{ props, skip, note string }{
		{`"floor":{"valueFt":700,"reference":"AGL"}`, "213 m AGL", ""},
		{`"floor":{"valueFt":0,"reference":"SFC"}`, "", ""},
		{`"floor":{"valueFt":10000,"reference":"MSL"}`, "", ""},
		{`"floor":"393 ft AGL"`, "", ""},
		{`"floor":"394ft agl"`, "floor", ""},
		{`"floor":"1,200 FT AGL"`, "floor", ""},
		{`"lower":"120 m AGL"`, "", ""},
		{`"lower":"4900 m AMSL"`, "", ""},
		{`"lower":"5000 m AMSL"`, "floor", ""},
		{`"lower":"FL195"`, "", ""},
		{`"lower":"FL245"`, "FL245", ""},
		{`"LOWER_VAL":500,"LOWER_UOM":"FT","LOWER_CODE":"SFC"`, "floor", ""},
		{`"lowerLimit":{"value":1000,"unit":1,"referenceDatum":0}`, "floor", ""},
		{`"floor":500`, "", `"500" has no unit`},
		{`"floor":0,"type":"NO_RESTRICTION"`, "restricts nothing", ""},
		{`"floor":0,"valid_to":"2030-06-01T13:00:00+02:00"`, "expired 2030-06-01T11:00:00Z", ""},
		{`"floor":0,"valid_to":"2030-05-31T23:59:59-13:00"`, "", ""},
		{`"floor":0,"valid_to":"2030-06-01"`, "", "no time zone"},
		{`"floor":0,"valid_to":"01/02/2024"`, "", "01/02/2024"},
		{`"floor":0,"valid_from":"2031-01-01T00:00:00Z"`, "", ""},
		{`"floor":0,"limitedApplicability":[{"endDateTime":"2020-01-01T00:00:00Z"},{"schedule":[{}]}]`, "", ""},
	} {
		text := feature(`{"name":"A",`+c.props+`}`, triangle)
		im := mustImport(t, text, usualOptions)
		says := func(list []Skipped, want string) bool {
			return want == "" && len(list) == 0 || want != "" && len(list) == 1 && strings.Contains(list[0].Reason, want)
		}
		if !says(im.Skipped, c.skip) || !says(im.Notes, c.note) || len(im.Zones)+len(im.Skipped) != 1 {
			t.Errorf("%s: %d zones, skipped %v, notes %v", c.props, len(im.Zones), im.Skipped, im.Notes)
		}
		if im := mustImport(t, text, ImportOptions{All: true, ToleranceM: 50}); len(im.Zones) != 1 {
			t.Errorf("%s: All skipped %v", c.props, im.Skipped)
		}
	}
}

func TestEachVolumeIsJudgedAndExpiryIsKept(t *testing.T) {
	im := mustImport(t, sampleED269, usualOptions)
	if len(im.Zones) != 1 || len(im.Zones[0].Outline) != 1 || len(im.Skipped) != 1 || !strings.Contains(im.Skipped[0].Reason, "part 2 of 2") {
		t.Fatalf("%+v", im)
	}
	if got := im.Zones[0].Expires; !got.Equal(time.Date(2031, 1, 1, 0, 0, 0, 0, time.UTC)) {
		t.Errorf("expires %v", got)
	}
}

func TestSelection(t *testing.T) {
	text := collection(
		feature(`{"name":"A","type":"P","reason":["X","Y"]}`, triangle),
		feature(`{"name":"B, C","type":"R","floor":{"reference":"SFC"}}`, triangle),
		feature(`{"name":"D"}`, triangle))
	for where, want := range map[string]string{
		"type=P,R": "A|B, C|", "TYPE!=p": "B, C|D|", "type=P,R&name!=A": "B, C|", "reason=Y": "A|",
		"floor.reference=SFC": "B, C|", "name=B, C": "B, C|", "type=": "D|", "type=Z": "",
	} {
		o := usualOptions
		o.Where = strings.Split(where, "&")
		im, got := mustImport(t, text, o), ""
		for _, z := range im.Zones {
			got += z.Name + "|"
		}
		if got != want || im.Unselected != 3-len(im.Zones) {
			t.Errorf("%s: got %q and %d unselected, want %q", where, got, im.Unselected, want)
		}
	}
	for where, want := range map[string]string{"type": "KEY=VALUE", "=P": "KEY=VALUE", "kind=P": `"name" "reason" "type"`} {
		_, err := importText(t, text, ImportOptions{ToleranceM: 50, Options: Options{Where: []string{where}}})
		if !errors.Is(err, ErrBadSelector) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", where, err)
		}
	}
}

func TestNamesAreUniqueAndStable(t *testing.T) {
	long := strings.Repeat("ä", 20)
	var features []string
	for i, name := range []string{"A", "A", "A#1", long + "1", long + "2", `x\u001b[2J\u202e`, `\u0007`, ""} {
		features = append(features, feature(`{"name":"`+name+`"}`, squareAt(i)))
	}
	im := mustImport(t, collection(features...), usualOptions)
	want := piecesByID(t, im)
	if len(im.Zones) != 8 || len(want) != 8 || want["A@u0252h0#1"].ID == "" || want["A#1#1"].ID == "" || want["sample@u0k72s1#1"].ID == "" {
		t.Fatalf("%d zones: %v", len(im.Zones), want)
	}
	for _, alone := range features[2:6] {
		for id, piece := range piecesByID(t, mustImport(t, alone, usualOptions)) {
			if !reflect.DeepEqual(piece, want[id]) {
				t.Errorf("%q depends on the other features", id)
			}
		}
	}
	slices.Reverse(features)
	if got := piecesByID(t, mustImport(t, collection(features...), usualOptions)); !reflect.DeepEqual(got, want) {
		t.Errorf("reordered: got %v, want %v", got, want)
	}
}

func TestPiecesImportAsTheyAre(t *testing.T) {
	first := mustImport(t, sampleED318, usualOptions)
	var file bytes.Buffer
	if err := WriteGeoJSON(&file, slices.Values(first.Zones[0].Pieces)); err != nil {
		t.Fatal(err)
	}
	want, got := piecesByID(t, first), piecesByID(t, mustImport(t, file.String(), usualOptions))
	if len(want) < 2 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestImportStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := cutAll(ctx, []*draft{{}}, usualOptions); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestGuessedEncodingIsNoted(t *testing.T) {
	for name, want := range map[string]string{"Z\xfcrich": "Zürich", "Zürich Süd\xff": "Zürich Süd\ufffd"} {
		im := mustImport(t, feature(`{"floor":0,"name":"`+name+`"}`, triangle), usualOptions)
		if im.Zones[0].Name != want || len(im.Notes) != 1 || !strings.Contains(im.Notes[0].Reason, "UTF-8") {
			t.Errorf("%q: name %q, notes %v", name, im.Zones[0].Name, im.Notes)
		}
	}
}
