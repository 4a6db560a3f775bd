package zonefile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/geofence"
)

func TestRingsCoverAllThatTheyGoRound(t *testing.T) {
	outer, hole := squareOf(0, 1000), squareOf(0, 300)
	back := []float64{-1000, 1000, 1000, 1000, 1000, -1000, -1000, -1000}
	bay := []float64{-1000, -1000, 1000, -1000, 1000, 1000, 300, 1000, 300, 0, -300, 0, -300, 1000, -1000, 1000}
	solid, holed := verdicts{{0, 0}: "A", {0, 600}: "A", {0, 1100}: ""}, verdicts{{0, 0}: "", {0, 600}: "A", {0, 1100}: ""}
	for name, c := range map[string]struct {
		geometry string
		want     verdicts
	}{
		"traced twice":            {polygonOf(slices.Concat(outer, outer)), solid},
		"traced there and back":   {polygonOf(slices.Concat(outer, back)), solid},
		"back by another way":     {polygonOf(slices.Concat(outer, []float64{-1000, 0, -1000, 1000.1}, back[2:])), solid},
		"listed twice":            {polygonOf(outer, squareOf(0, -1000)), solid},
		"listed again, rounded":   {polygonOf(outer, squareOf(0, 999.5)), solid},
		"twice, and then once":    {polygonOf(slices.Concat(outer, outer), outer), solid},
		"a hole":                  {polygonOf(outer, hole), holed},
		"a hole first":            {polygonOf(hole, outer), holed},
		"a hole twice":            {polygonOf(outer, hole, hole), holed},
		"a hole in a repeat":      {polygonOf(slices.Concat(outer, outer), outer, hole), holed},
		"a keyhole":               {polygonOf(slices.Concat(outer, squareOf(0, -300), outer[:2])), holed},
		"an island in a hole":     {polygonOf(outer, hole, squareOf(0, 100)), verdicts{{0, 0}: "A", {0, 200}: "", {0, 600}: "A"}},
		"a ring half outside":     {polygonOf(outer, squareOf(1000, 300)), verdicts{{0, 900}: "A", {0, 1200}: "A", {500, 1200}: ""}},
		"a ring that fills a bay": {polygonOf(bay, []float64{300, 1000, 300, 0, -300, 0, -300, 1000}), verdicts{{0, 500}: "A", {0, -500}: "A"}},
		"a closed line":           {`{"type":"LineString","coordinates":` + pathOf(outer...) + `}`, solid},
	} {
		t.Run(name, func(t *testing.T) {
			text := named("A", c.geometry)
			expectVerdicts(t, mustRead(t, text), c.want)
			pieces, _ := geofence.NewIndex(slices.Values(mustImport(t, text, usualOptions).Zones[0].Pieces))
			expectVerdicts(t, &Source{Index: pieces}, c.want)
		})
	}
}

func TestBufferedPoints(t *testing.T) {
	circle, unread := verdicts{{1490, 0}: "P", {1510, 0}: ""}, verdicts{{30, 0}: "?", {4900, 4900}: "?", {0, 20_000}: ""}
	for props, want := range map[string]verdicts{
		`"radius_m":1500`: circle, `"Bufferzone":"1,5 km"`: circle, `"buffer_km":1.5`: circle, `"radius":"0.81 NM"`: circle,
		`"radius":4921,"radius_unit":"ft"`: circle, `"radius":1500,"subType":"Circle"`: circle,
		`"keep_off":600`: unread, `"radius":1500`: unread, `"buffer":"1.500 m"`: unread,
		`"radius":12`: {{22_000, 0}: "?", {40_000, 0}: ""}, `"keep_off":"12 km"`: {{12_000, 0}: "?", {40_000, 0}: ""},
	} {
		t.Run(props, func(t *testing.T) {
			point := feature(`{"name":"P",`+props+`}`, `{"type":"Point","coordinates":[9.3,52.6]}`)
			expectVerdicts(t, mustRead(t, collection(point, triangle)), want)
		})
	}
}

func TestTheWidestRadiusOfAFeatureCounts(t *testing.T) {
	point := feature(`{"name":"P","radius":"100 m"}`, `{"type":"Point","coordinates":[9.3,52.6],"radius":"5 km"}`)
	expectVerdicts(t, mustRead(t, point), verdicts{{0, 4900}: "P", {0, 5100}: ""})
}

func TestNothingIsLostInSilence(t *testing.T) {
	good := named("Good", polygonOf(squareOf(50_000, 500)))
	near, everywhere := verdicts{{0, 0}: "?", {0, 50_000}: "Good", {0, 30_000}: ""}, verdicts{{0, 0}: "?", {0, 50_000}: "Good", {0, 30_000}: "?"}
	with := func(geometry string) string { return collection(good, named("Bad", geometry)) }
	saying := func(members string) string { return `{` + members + `,"features":[` + good + `]}` }
	for name, c := range map[string]struct {
		text, label string
		want        verdicts
	}{
		"a vertex in quotes":      {with(`{"type":"Polygon","coordinates":[[["9.3",52.6],[9.31,52.6],[9.31,52.61]]]}`), "Bad", near},
		"too shallow":             {with(`{"type":"Polygon","coordinates":` + pathOf(squareOf(0, 9)...) + `}`), "Bad", near},
		"uneven":                  {with(`{"type":"Polygon","coordinates":[` + pathOf(squareOf(0, 9)...) + `,[9.3,52.6]]}`), "Bad", near},
		"an open line":            {with(`{"type":"LineString","coordinates":` + pathOf(0, 0, 500, 0, 500, 500) + `}`), "Bad", near},
		"two vertices":            {with(polygonOf([]float64{0, 0, 500, 0})), "Bad", near},
		"a broken second outline": {with(polygonOf(squareOf(-30_000, 9), []float64{0, 0, 500, 0})), "Bad", near},
		"no geometry":             {with(`null`), "Bad", everywhere},
		"empty":                   {with(`{"type":"MultiPolygon","coordinates":[]}`), "Bad", everywhere},
		"metres":                  {with(`{"type":"Polygon","coordinates":[[[2600000,1200000],[2600100,1200000],[2600000,1200100]]]}`), "Bad", everywhere},
		"a mask":                  {with(`{"type":"Polygon","coordinates":[[[-179.9,-85],[179.9,-85],[179.9,85],[-179.9,85]],` + pathOf(squareOf(50_000, 25_000)...) + `]}`), "Bad", near},
		"ArcGIS":                  {saying(`"exceededTransferLimit":true`), CutShort, everywhere},
		"WFS":                     {saying(`"totalFeatures":2`), CutShort, everywhere},
		"OGC API":                 {saying(`"links":[{"rel":"self"},{"rel":"next"}]`), CutShort, everywhere},
	} {
		t.Run(name, func(t *testing.T) {
			source := mustRead(t, c.text)
			expectVerdicts(t, source, c.want)
			advice := "unread!=" + c.label
			if len(source.Gaps) != 1 || !strings.Contains(source.Gaps[0].Message, `add "`+advice+`" to where`) {
				t.Errorf("gaps %+v", source.Gaps)
			}
			for _, where := range []string{advice, "unread="} {
				expectVerdicts(t, mustRead(t, c.text, where), verdicts{{0, 0}: "", {0, 50_000}: "Good"})
			}
			if gaps := mustRead(t, c.text, "name=Good").Gaps; (len(gaps) == 1) != (c.label == CutShort) {
				t.Errorf("selected by name: gaps %+v", gaps)
			}
		})
	}
}

func TestWhatHidesNoZoneIsNoGap(t *testing.T) {
	zone := polygonOf(squareOf(0, 500))
	for _, text := range []string{
		collection(named("A", zone), named("A", `{"type":"Point","coordinates":[9.3,52.6]}`)),
		collection(named("A", zone), named("A", polygonOf([]float64{500, 500, -500, 500, 500, 500}))),
		named("A", polygonOf(squareOf(0, 500), []float64{1, 1})),
		`{"numberMatched":1,"numberReturned":1,"links":[{"rel":"next"}],"features":[` + named("A", zone) + `]}`,
		strings.Replace(sampleFencePlan, "[47,8]", "[52.6,9.3]", 1),
	} {
		if source := mustRead(t, text); len(source.Gaps) > 0 || verdictAt(source, middle) == "" {
			t.Errorf("%s: gaps %+v", text, source.Gaps)
		}
	}
}

func TestAFileThatStopsEarlyIsNeverWhole(t *testing.T) {
	shapes, _ := shapefileOf(shapePolygon, squareOf(0, 500))
	for _, text := range []string{sampleED269, sampleKML, sampleAIXM, sampleEsri, zipped("doc.kml", sampleKML), shapes} {
		for end := 4; end < len(strings.TrimSpace(text)); end++ {
			f, _ := newFindings(t.Context(), "sample", ImportOptions{}, false)
			if err := f.read(newInput("sample", strings.NewReader(text[:end]), int64(end))); !errors.Is(err, ErrCutShort) {
				t.Fatalf("%.30q, cut to %d bytes: %v", text, end, err)
			}
		}
	}
}

func namesOf(s *Source) (names []string) {
	for i := range s.Index.Len() {
		names = append(names, s.Index.ID(i))
	}
	return names
}

func TestSeparateSitesAreSeparateZones(t *testing.T) {
	site := func(props string, east float64) string {
		return feature(`{"name":"S"`+props+`}`, polygonOf(squareOf(east, 500)))
	}
	for want, features := range map[string][]string{
		"S#1 S#2 S#3":                  {site("", 0), site("", 2000), site("", 1000)},
		"S#1 S#2":                      {site(`,"id":"inner"`, 0), site(`,"id":"outer"`, 100)},
		"S@A S@B":                      {site(`,"identifier":"A"`, 0), site(`,"identifier":"B"`, 100)},
		"S@a#1 S@a#2 S@c":              {site(`,"id":"b"`, 0), site(`,"id":"a"`, 100), site(`,"id":"c"`, 9000)},
		"S@u1qe5qw S@u1qenyd":          {site(`,"OBJECTID":1`, 0), site(`,"OBJECTID":2`, 9000)},
		"S@u1qenyd S@u1qe5qw":          {site(`,"identifier":"A"`, 9000), site(`,"identifier":"A"`, 0)},
		"Site #1#1 Site #2#1":          {named("Site #1", triangle), named("Site #2", triangle)},
		"P#7 P#9":                      {feature(`{"polygon_id":"P#7"}`, squareAt(1)), feature(`{"polygon_id":"P#9"}`, squareAt(5))},
		"a b@u0252h0 a\u00a0b@u02equ0": {named("a b", squareAt(0)), named("a\u00a0b", squareAt(1))},
	} {
		if got := strings.Join(namesOf(mustRead(t, collection(features...))), " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	both := collection(site(`,"kind":"x"`, 0), site(`,"kind":"y"`, 9000))
	whole, part := mustRead(t, both), mustRead(t, both, "kind=y")
	if part.Index.ID(0) != whole.Index.ID(1) || part.Index.ZoneID(0) != whole.Index.ZoneID(1) || whole.Index.ZoneID(0) == whole.Index.ZoneID(1) {
		t.Errorf("selected, %v became %v", namesOf(whole), namesOf(part))
	}
	if got := mustImport(t, both, usualOptions).Zones[1]; got.Name != whole.Index.ID(1) || got.ZoneID != whole.Index.ZoneID(1) {
		t.Errorf("on chain it is %s, %d", got.Name, got.ZoneID)
	}
	if got := geohash(geofence.Point{Lat: 57.64911, Lng: 10.40744}); got != "u4pruyd" {
		t.Errorf("the usual worked example gives %s", got)
	}
}

func TestSensibleNames(t *testing.T) {
	for props, want := range map[string]string{
		`"name":"{\"fr\":\"Port\",\"en-GB\":\"Harbour\"}"`:                                       "Harbour",
		`"name":"[{\"lang\":\"de\",\"text\":\"Hafen\"},{\"lang\":\"en\",\"text\":\"Harbour\"}]"`: "Harbour",
		`"name":"[1] Harbour"`:                                                 "[1] Harbour",
		`"id":"AREAS.7","NAMEOFAREA":"Harbour"`:                                "Harbour",
		`"fid":3,"name_fr":"Port","name_en":"Harbour","authority_name":"Navy"`: "Harbour",
		`"identifier":"1b4e28ba-2fa1-11d2-883f-0016d3cca427","naam":"Haven"`:   "Haven",
		`"identifier":"R-12","zone_name":"Harbour"`:                            "R-12",
		`"OBJECTID":4,"filename":"x.shp"`:                                      "zone-4",
	} {
		if got := mustRead(t, feature(`{`+props+`}`, triangle)).Index.ID(0); got != want {
			t.Errorf("%s: got %q, want %q", props, got, want)
		}
	}
}

func TestAnImportSupersedesOnlyItsOwnEarlierNames(t *testing.T) {
	site := func(props string, east float64) string { return feature(`{`+props+`}`, polygonOf(squareOf(east, 500))) }
	sites := collection(site(`"name":"S","identifier":"A"`, 0), site(`"name":"S","identifier":"B"`, 9000))
	for name, c := range map[string]struct {
		file, where, held string
		easts, want       []float64
	}{
		"one zone of all the sites":        {sites, "", "S", []float64{0, 9000}, []float64{0, 9000}},
		"a site that has gone":             {sites, "", "S", []float64{0, 20_000}, []float64{0, 20_000}},
		"a site that is not selected":      {sites, "identifier=A", "S", []float64{0, 9000}, []float64{0}},
		"a download that is cut short":     {`{"exceededTransferLimit":true,` + sites[1:], "", "S", []float64{0, 20_000}, []float64{0}},
		"a site that is now unread":        {collection(site(`"name":"S"`, 0), site(`"name":"S"`, 9000), named("S", `{"type":"Polygon","coordinates":[[["9.6",52.6]]]}`)), "", "S", []float64{0, 20_000}, []float64{0}},
		"its own zone, shrunk":             {site(`"name":"S"`, 0), "", "S", []float64{0, 20_000}, []float64{0, 20_000}},
		"its own zone, cut short":          {`{"exceededTransferLimit":true,"features":[` + site(`"name":"S"`, 0) + `]}`, "", "S", []float64{0, 20_000}, []float64{0}},
		"its own zone, partly unread":      {collection(site(`"name":"S"`, 0), named("S", `{"type":"Polygon","coordinates":[[["9.6",52.6]]]}`)), "", "S", []float64{0, 20_000, 60_000}, []float64{0, 60_000}},
		"its own zone, with a line opened": {named("S", `{"type":"MultiLineString","coordinates":[`+pathOf(squareOf(0, 500)...)+`,`+pathOf(squareOf(20_000, 500)[:8]...)+`]}`), "", "S", []float64{0, 20_000}, []float64{0}},
		"a namesake elsewhere":             {sites, "", "S", []float64{20_000}, nil},
		"another zone in its place":        {sites, "", "T", []float64{0}, nil},
		"a site under another tag":         {sites, "", "S@old", []float64{0}, []float64{0}},
		"a site that reaches further":      {sites, "", "S@C", []float64{0, 20_000}, nil},
		"a site that is now alone":         {site(`"name":"S"`, 0), "", "S@A", []float64{0}, []float64{0}},
		"a row id of another download":     {site(`"id":"zones.fid--3f","NAMEOFAREA":"N"`, 0), "", "zones.fid--77_a", []float64{0}, []float64{0}},
		"a row number":                     {site(`"fid":7,"naam":"N"`, 0), "", "sample-12", []float64{0}, []float64{0}},
	} {
		o := usualOptions
		o.Where = strings.Fields(c.where)
		var pieces []geofence.Zone
		for _, east := range c.easts {
			pieces = append(pieces, geofence.Zone{ID: fmt.Sprint(c.held, "#", east), ZoneID: uint64(east), Ring: []geofence.Point{
				at(-530, east-530), at(530, east-530), at(530, east+530), at(-530, east+530)}})
		}
		var got []float64
		for _, piece := range mustImport(t, c.file, o).Superseded(pieces) {
			got = append(got, float64(piece.ZoneID))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: the pieces at %v go, want %v", name, got, c.want)
		}
	}
}

func TestAnOddlyWrittenPlaceIsNeverClear(t *testing.T) {
	other := named("A", polygonOf(squareOf(90_000, 100)))
	for _, text := range []string{
		archiveOf("a.geojson", other, "b.txt", "V X=52:36 N 9:18 E\nAC R\nAN B\nDC 2\n"),
		archiveOf("a.geojson", other, "b.txt", "AC R\nAN B\nVX=52:36 N 9:18 E\nDC 2\n"),
		archiveOf("a.geojson", other, "b.txt", "AC R\nAN B\nV X 52:36 N 9:18 E\nDC 2\n"),
		archiveOf("a.geojson", other, "b.txt", "AC R\nAN B\nDP 52.5 9.2\nDP 52.7 9.2\nDP 52.6 9.5\n"),
		"AC R\nAN A\nV X=52:20 N 9:18 E\nDC 1\n* V X=52:19 N 9:18 E\nAC R\nAN B\nDP 52:20 N 9:18 E\nDA 20,330,30\n",
		"AC R\nAN B\nV X=52:00 N 9:18 E\nDC 1\nVX=52:36 N 9:18 E\nDC 2\n",
		"AC R\nAN B\nV X=52:00 N 9:18 E\nDC 1\nV X=52:36 N 9:18\nDC 2\n",
		feature(`{"radius":100,"radiusUnit":"m"}`, `{"type":"Point","coordinates":[9.3,52.61],"radius":5,"radiusUnit":"km"}`),
	} {
		if verdictAt(mustRead(t, text), middle) == "" {
			t.Errorf("clear in %q", text)
		}
	}
}
