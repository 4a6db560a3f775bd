package audit

import (
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/geofence"
	"skyagent/internal/record"
)

var (
	key  = solana.PrivateKey(ed25519.NewKeyFromSeed(make([]byte, 32)))
	noon = time.Date(2026, 12, 21, 12, 0, 0, 0, time.UTC)
	// Every flight goes east from here, and crosses the antimeridian after 110 m.
	home = geofence.Point{Lat: 10, Lng: 179.999}
)

// band is a zone across the way, between two distances from home.
func band(name string, fromM, toM float64, rules *geofence.Rules) geofence.Zone {
	return geofence.Zone{ID: name, Ring: box(-50, 50, fromM, toM), Filled: true, Rules: rules}
}

func box(southM, northM, westM, eastM float64) []geofence.Point {
	at := func(north, east float64) geofence.Point { return geofence.Offset(home, north, east) }
	return []geofence.Point{at(southM, westM), at(southM, eastM), at(northM, eastM), at(northM, westM)}
}

// flight goes at 10 m/s for 30 s, from ground that is 200 m above the sea.
type flight struct {
	heightM  func(second int64) float64 // nil is 50 m
	undated  bool
	date     time.Time // zero is noon
	lost     [2]int64  // the seconds between which there is no point
	unmarked bool      // nor a gap
	cutShort bool
	events   []record.Entry
}

func (f flight) record() *record.Record {
	s := record.Segment{Last: true, CutShort: f.cutShort, Entries: []record.Entry{record.Event{Kind: "clear"}, record.Zones{Digest: record.Hash{1}}}}
	if f.date.IsZero() {
		f.date = noon
	}
	if !f.undated {
		s.Entries = append(s.Entries, record.Date{UnixMS: f.date.UnixMilli(), Source: record.FromGPS})
	}
	for second := range int64(31) {
		if second > f.lost[0] && second < f.lost[1] {
			continue
		}
		if second == f.lost[1] && second > 0 && !f.unmarked {
			s.Entries = append(s.Entries, record.Gap{At: max(f.lost[0], 0) * 1000, Until: second * 1000})
		}
		p, heightDM := geofence.Offset(home, 0, 10*float64(second)), int64(500)
		if f.heightM != nil {
			heightDM = int64(10 * f.heightM(second))
		}
		s.Entries = append(s.Entries, record.Point{
			At: second * 1000, LatE7: int64(math.Round(p.Lat * 1e7)), LngE7: int64(math.Round(p.Lng * 1e7)),
			HeightDM: heightDM, AltitudeDM: 2000 + heightDM, SpeedDMS: 100, AccuracyDM: 20, FixType: 3,
		})
	}
	s.Entries = append(s.Entries, f.events...)
	return record.Verify(key.PublicKey(), [][]byte{record.Seal(s.Body(), key)})
}

func judged(t testing.TB, r *record.Record, gaps []geofence.Gap, zones ...geofence.Zone) *Report {
	t.Helper()
	index, err := geofence.NewIndex(slices.Values(zones))
	if err != nil {
		t.Fatal(err)
	}
	report, err := Judge(t.Context(), r, Zones{Index: index, Gaps: geofence.NewGaps(gaps, index, 200)})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func span(s record.Span) string { return fmt.Sprintf("%.0f-%.0f", s.ElapsedS, endOf(s)) }

func retell(r *Report) string {
	var parts []string
	for _, b := range r.Breaches {
		parts = append(parts, strings.TrimSpace(fmt.Sprint(b.Zone, " ", span(b.Span), " ", b.Doubt)))
	}
	for _, b := range r.Blind {
		parts = append(parts, fmt.Sprint("blind ", span(b.Span), " ", b.Zones))
	}
	if parts = append(parts, r.Unchecked...); r.Clear {
		parts = append(parts, "clear")
	}
	return strings.Join(parts, "; ")
}

func TestATrackIsJudgedAfresh(t *testing.T) {
	type rules = geofence.Rules
	agl := func(m float32) geofence.Limit { return geofence.Limit{M: m, Datum: geofence.Ground} }
	amsl := func(m float32) geofence.Limit { return geofence.Limit{M: m, Datum: geofence.Sea} }
	instant := func(second int64) geofence.Instant { return geofence.Instant(noon.Unix() + second) }
	one := func(r *rules) []geofence.Zone { return []geofence.Zone{band("A", 100, 200, r)} }
	joined := []record.Entry{record.Gap{}}
	holed := band("A", 50, 250, nil)
	holed.Holes = [][]geofence.Point{box(-20, 20, 100, 200)}
	byDay := &rules{Times: []geofence.Window{{From: geofence.Moment{Event: geofence.Sunrise}, To: geofence.Moment{Event: geofence.Sunset}}}}
	for name, c := range map[string]struct {
		flight flight
		zones  []geofence.Zone
		want   string
	}{
		"across the antimeridian": {flight{}, one(nil), "A 10-20"},
		"beside":                  {flight{}, []geofence.Zone{{ID: "A", Ring: box(5, 50, 0, 300)}}, "clear"},
		"grazing":                 {flight{}, []geofence.Zone{{ID: "A", Ring: box(-1, 50, 100, 200)}}, "A 10-20 it is inside by less than the GPS's stated accuracy"},
		"between two points":      {flight{}, []geofence.Zone{band("A", 100.5, 101, nil)}, "A 10-10"},
		"a hole":                  {flight{}, []geofence.Zone{holed}, "A 5-10; A 20-25"},
		"pieces and an overlap":   {flight{}, []geofence.Zone{band("A#1", 50, 120, nil), band("A#2", 120, 200, nil), band("B", 150, 400, nil)}, "A 5-20; B 15-30"},
		"no restriction":          {flight{}, append(one(&rules{Kind: geofence.NoRestriction}), band("B", 900, 999, nil)), "clear"},
		"conditional":             {flight{}, one(&rules{Kind: geofence.Conditional}), "A 10-20"},
		"a rule that was widened": {flight{}, one(&rules{Doubt: "unreadable hours"}), "A 10-20 unreadable hours"},

		"under a floor":          {flight{}, one(&rules{Floor: agl(60)}), "clear"},
		"at a floor":             {flight{}, one(&rules{Floor: agl(52)}), "A 10-20 it may be under the floor"},
		"over a ceiling":         {flight{}, one(&rules{Ceiling: agl(40)}), "clear"},
		"above the sea, inside":  {flight{}, one(&rules{Floor: amsl(200), Ceiling: amsl(300)}), "A 10-20"},
		"above the sea, over":    {flight{}, one(&rules{Ceiling: amsl(120)}), "clear"},
		"under a flight level":   {flight{}, one(&rules{Floor: geofence.Limit{M: 2000, Datum: geofence.Pressure}}), "clear"},
		"climbing through":       {flight{heightM: func(s int64) float64 { return 10 * float64(s) }}, one(&rules{Floor: agl(135), Ceiling: agl(165)}), "A 13-17"},
		"climbing after leaving": {flight{heightM: func(s int64) float64 { return 90 * float64(max(s-20, 0)) }}, []geofence.Zone{band("A", 100, 202, &rules{Floor: agl(60)})}, "clear"},
		"a late first point":     {flight{lost: [2]int64{-1, 3}}, one(&rules{Floor: agl(500)}), "clear"},
		"and near a floor":       {flight{lost: [2]int64{-1, 3}}, one(&rules{Floor: agl(54.8)}), "A 10-20 it may be under the floor; blind 0-3 [A]"},
		"no take-off to go by":   {flight{events: joined}, one(&rules{Floor: agl(500)}), "A 10-20 the height is not known; the flight began before the record did"},
		"but a landing":          {flight{events: joined, heightM: func(s int64) float64 { return float64(30 - s) }}, one(&rules{Floor: agl(500)}), "the flight began before the record did"},

		"in its hours":        {flight{}, one(&rules{Times: []geofence.Window{{From: geofence.Moment{Minutes: 13 * 60}, To: geofence.Moment{Minutes: 15 * 60}, OffsetMin: 120}}}), "A 10-20"},
		"on another day":      {flight{}, one(&rules{Times: []geofence.Window{{Days: 1 << time.Sunday}}}), "clear"},
		"expired":             {flight{}, one(&rules{Times: []geofence.Window{{End: instant(5)}}}), "clear"},
		"beginning meanwhile": {flight{}, one(&rules{Times: []geofence.Window{{Start: instant(15)}}}), "A 15-20"},
		"undated":             {flight{undated: true}, one(&rules{Times: []geofence.Window{{End: instant(5)}}}), "A 10-20 the time is not known"},
		"undated, no hours":   {flight{undated: true}, one(nil), "A 10-20"},
		"by night":            {flight{}, one(byDay), "clear"},
		"by day":              {flight{date: noon.Add(12 * time.Hour)}, one(byDay), "A 10-20"},
		"at sunrise":          {flight{date: noon.Add(6*time.Hour + 12*time.Minute)}, one(byDay), "A 10-20 it may be outside the zone's hours"},

		"a gap over it":       {flight{lost: [2]int64{8, 22}}, one(nil), "blind 8-22 [A]"},
		"a gap inside it":     {flight{lost: [2]int64{13, 17}}, one(nil), "A 10-13; A 17-20; blind 13-17 [A]"},
		"a gap far from it":   {flight{lost: [2]int64{1, 4}}, []geofence.Zone{band("A", 400, 500, nil)}, "clear"},
		"a gap out of hours":  {flight{lost: [2]int64{8, 22}}, one(&rules{Times: []geofence.Window{{End: instant(5)}}}), "clear"},
		"a gap left unmarked": {flight{lost: [2]int64{8, 22}, unmarked: true}, one(nil), "A 10-20 the points are far apart in time, and it may not have flown straight; blind 8-22 [A]"},
		"a gap stored last":   {flight{lost: [2]int64{8, 22}, unmarked: true, events: []record.Entry{record.Gap{At: 8000, Until: 22000}}}, one(nil), "blind 8-22 [A]"},
		"a leap of 200 km":    {flight{events: []record.Entry{record.Point{At: 31000, LatE7: 10e7, LngE7: -178e7}}}, []geofence.Zone{band("A", 50e3, 51e3, nil)}, "blind 30-31 [A]"},
		"a gap at the end":    {flight{events: []record.Entry{record.Gap{At: 30000, Until: 40000}}}, []geofence.Zone{band("A", 400, 500, nil)}, "blind 30-40 [A]"},
		"a jump": {
			flight{events: []record.Entry{record.Point{At: 31000, LatE7: 10e7, LngE7: -179.98e7}}}, []geofence.Zone{band("A", 1400, 1500, nil)},
			"A 30-31 the position had just jumped",
		},
		"cut short":       {flight{cutShort: true}, []geofence.Zone{band("A", 400, 500, nil)}, record.Doubt{Kind: record.DoubtCutShort}.Words()},
		"another country": {flight{}, []geofence.Zone{band("A", 300e3, 301e3, nil)}, "these zones do not cover the place (no zone within 200 km): use the file of the authority where it flew"},
	} {
		report := judged(t, c.flight.record(), nil, c.zones...)
		if got := retell(report); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
		for _, b := range report.Breaches {
			if b.Doubtful != (b.Doubt != "") || b.Doubtful != (b.CertainS == 0) || b.Start.IsZero() != c.flight.undated {
				t.Errorf("%s: %+v", name, b)
			}
		}
	}
}

func TestZonesThatWereNotReadAreNeverClear(t *testing.T) {
	unread := []geofence.Gap{{Message: "Prison could not be read", Ring: box(-50, 50, 100, 200)}}
	if got := retell(judged(t, flight{}.record(), unread, band("A", 400, 500, nil))); got != "zones may be missing where it flew: Prison could not be read" {
		t.Error(got)
	}
}

// cliff is ground that falls from 200 m to the sea at the antimeridian.
type cliff struct{}

func (cliff) Ground(p geofence.Point, _ float64) geofence.Span {
	if p.Lng > 0 {
		return geofence.Between(200, 200)
	}
	return geofence.Between(0, 0)
}

func TestLevelGroundIsAssumedOnlyWithoutTerrainAndIsSaid(t *testing.T) {
	zone := band("A", 150, 250, &geofence.Rules{Floor: geofence.Limit{M: 120, Datum: geofence.Ground}})
	if level := judged(t, flight{}.record(), nil, zone); !level.Clear || !slices.Contains(level.Notes, levelGround) {
		t.Errorf("with no terrain: %+v", level)
	}
	index, _ := geofence.NewIndex(slices.Values([]geofence.Zone{zone}))
	if hilly, err := Judge(t.Context(), flight{}.record(), Zones{Index: index, Terrain: cliff{}}); err != nil || retell(hilly) != "A 15-25" || len(hilly.Notes) > 0 {
		t.Errorf("off a cliff: %+v, %v", hilly, err)
	}
}

func TestDifferencesGoByTime(t *testing.T) {
	event := func(second float64, kind, zone string) record.Entry {
		return record.Event{At: int64(second * 1000), Kind: kind, Zone: zone, Detail: map[string]string{"permit": "OPS-7"}[kind]}
	}
	for name, c := range map[string]struct {
		events []record.Entry
		want   string
	}{
		"agreed under another name": {[]record.Entry{event(10.2, "breach", "X"), event(21.5, "warning", "X")}, ""},
		"missed":                    {nil, "missed A 10-20"},
		"a permit":                  {[]record.Entry{event(10, "permit", "X")}, "permit A 10-20"},
		"a permit for elsewhere":    {[]record.Entry{event(1, "permit", "X")}, "missed A 10-20"},
		"a permit, entered below":   {[]record.Entry{event(1, "permit", "a")}, "permit A 10-20"},
		"it could not tell":         {[]record.Entry{event(0, "unknown", "")}, "unknown A 10-20"},
		"the same name, too early":  {[]record.Entry{event(1, "breach", "A"), event(4, "clear", "")}, "not_shown A 1-4; missed A 10-20"},
		"noticed late":              {[]record.Entry{event(16, "breach", "A"), event(21, "clear", "")}, "missed A 10-16 in part"},
		"a wider zone on board":     {[]record.Entry{event(2, "breach", "A"), event(21, "clear", "")}, "not_shown A 2-10 in part"},
		"inside another":            {[]record.Entry{event(2, "breach", "X"), event(29, "clear", "")}, "not_shown X 2-10 in part; other_zone A 10-20"},
	} {
		report := judged(t, flight{events: c.events}.record(), nil, band("A", 100, 200, nil))
		var parts []string
		for _, d := range report.Differences {
			parts = append(parts, fmt.Sprint(d.Kind, " ", d.Zone, " ", span(d.Span), map[bool]string{true: " in part"}[d.Partial]))
			if late := d.Start.Sub(noon).Seconds() - d.ElapsedS; math.Abs(late) > 0.002 || d.Message == "" {
				t.Errorf("%s: %+v", name, d)
			}
		}
		if got := strings.Join(parts, "; "); got != c.want || retell(report) != "A 10-20" {
			t.Errorf("%s: %s, with the breaches %s", name, got, retell(report))
		}
	}
}

func TestNonsenseIsBoundedAndNeverClear(t *testing.T) {
	for name, entry := range map[string]func(i int64) record.Entry{
		"breaches": func(i int64) record.Entry { return record.Event{At: i, Kind: "breach", Zone: fmt.Sprint(i)} },
		"in and out": func(i int64) record.Entry {
			return record.Point{At: i * 1000, LatE7: 10e7, LngE7: 179.999e7 + i%2*2000}
		},
		"gaps": func(i int64) record.Entry { return record.Point{At: i * 9000, LatE7: 10e7, LngE7: 179.999e7} },
	} {
		s := &record.Segment{Last: true, Entries: []record.Entry{record.Point{LatE7: 10e7, LngE7: 179.999e7}}}
		for i := range int64(3 * maxFindings) {
			s.Entries = append(s.Entries, entry(i))
		}
		r := judged(t, &record.Record{Verdict: record.Whole, Segments: []*record.Segment{s}}, nil, band("A", 15, 30, nil))
		if r.Clear || len(r.Breaches)+len(r.Blind)+len(r.Differences) > maxFindings+1 || !strings.Contains(fmt.Sprint(r.Unchecked), "not compared") {
			t.Errorf("%s: %d breaches, %d blind, %d differences, %q", name, len(r.Breaches), len(r.Blind), len(r.Differences), r.Unchecked)
		}
	}
}

func TestADateThatTheFiguresRefuseOpensNoZone(t *testing.T) {
	r := flight{undated: true, events: []record.Entry{record.Date{At: -2e12, UnixMS: -1, Source: record.FromGPS}}}.record()
	expired := &geofence.Rules{Times: []geofence.Window{{End: 1}}}
	if got := retell(judged(t, r, nil, band("A", 100, 200, expired))); got != "A 10-20 the time is not known" {
		t.Error(got)
	}
}

func FuzzJudge(f *testing.F) {
	f.Add(flight{lost: [2]int64{3, 25}}.record().Segments[0].Body())
	layer := &geofence.Rules{Floor: geofence.Limit{M: 20, Datum: geofence.Ground}, Times: []geofence.Window{{From: geofence.Moment{Event: geofence.Sunset}}}}
	f.Fuzz(func(t *testing.T, body []byte) {
		r := record.Verify(key.PublicKey(), [][]byte{record.Seal(body, key)})
		report := judged(t, r, nil, band("A", 10, 280, nil), band("B", 0, 300, layer))
		if _, err := json.Marshal(report); err != nil || report.Clear && r.Verdict != record.Whole {
			t.Errorf("%v: %+v", err, report)
		}
	})
}

func BenchmarkAnHourInsideZones(b *testing.B) {
	s := record.Segment{Last: true}
	for second := range int64(3600) {
		s.Entries = append(s.Entries, record.Point{At: second * 1000, LatE7: 10e7 + second, LngE7: 179.9995e7})
	}
	r := &record.Record{Verdict: record.Whole, Segments: []*record.Segment{&s}}
	for b.Loop() {
		judged(b, r, nil, band("A", 0, 99, nil), band("B", 0, 99, nil), band("C", 0, 99, nil))
	}
}
