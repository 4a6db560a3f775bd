package record

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

type vector struct {
	name string
	file []byte
	want Verdict
}

// A story is a flight, and what its figures must say, as told by retell.
type story struct {
	name     string
	segments [][]Entry
	cutShort bool
	dropped  []int
	want     string
}

const storyUnixMS = 1797811200000

// flown is a point for each second from one to another, going north at 10 m/s.
func flown(from, to int64) (points []Entry) {
	for s := from; s <= to; s++ {
		points = append(points, Point{s * 1000, 455000000 + 900*s, -735000000, 100 + s, 400 + s, 100, 14, 8, 3})
	}
	return points
}

func entries(parts ...any) (all []Entry) {
	for _, part := range parts {
		if several, ok := part.([]Entry); ok {
			all = append(all, several...)
		} else {
			all = append(all, part.(Entry))
		}
	}
	return all
}

func stories() []story {
	zones, date, clear := Zones{0, 400_000_000, Hash{1}}, Date{0, storyUnixMS, FromGPS}, Event{0, "clear", "", ""}
	begun := entries(clear, zones, date, flown(0, 1))
	breach := func(at int64, zone string) Event { return Event{at, "breach", zone, ""} }
	one := func(parts ...any) [][]Entry { return [][]Entry{entries(parts...)} }
	inThree := [][]Entry{entries(begun, breach(1500, "A"), flown(2, 2)), entries(flown(3, 6), Event{6100, "clear", "", ""}), flown(7, 8)}
	return []story{
		{name: "no breach", segments: one(begun, Event{1200, "warning", "A", ""}, flown(2, 2), Event{2100, KindDisarm, "", ""}), want: "watched"},
		{
			name: "breaches and a permit",
			segments: one(begun, Event{1100, "permit", "Field", "OPS-7"}, Event{1600, "breach", "A", "doubtful"}, flown(2, 3), Event{3200, "warning", "A", ""},
				Event{3500, "breach", "B", "it may be under the floor"}, Event{3700, "permit", "B", "OPS-8"}, flown(4, 5)),
			want: "A 1.6+1.6 left doubtful; B 3.5+1.5 disarmed it may be under the floor; 3.1 s inside; permit Field 1.1 OPS-7; permit B 3.7 OPS-8; watched",
		},
		{
			name:     "overlapping zones, one entered twice",
			segments: one(begun, breach(1000, "A"), flown(2, 2), breach(2000, "B"), flown(3, 3), breach(3000, "A"), flown(4, 4), Event{4500, "clear", "", ""}, breach(4600, "B"), flown(5, 5)),
			want:     "A 1+2 left overlaps; B 2+2.5 left overlaps; A 3+1.5 left overlaps; B 4.6+0.4 disarmed; 3.9 s inside; watched",
		},
		{
			name: "the position lost inside a zone",
			segments: one(begun, breach(1000, "A"), Event{2500, "unknown", "", "no GPS fix"}, Gap{1000, 6000, "no GPS fix"}, flown(6, 6), breach(6000, "A"),
				Gap{6000, 9000, "no data"}, flown(9, 9), Event{9400, "clear", "", ""}),
			want: "A 1+1.5 unknown; A 6+3.4 left; 4.9 s inside; gap 1+5 no GPS fix; gap 6+3 no data; unknown 2.5+3.5 no GPS fix",
		},
		{
			name: "joined in the air inside a zone, and cut short there", cutShort: true,
			segments: one(Gap{0, 0, "the agent started in flight"}, breach(0, "A"), zones, date, flown(0, 2)),
			want:     "A 0+2 cut; 2 s inside; gap 0+0 the agent started in flight; cut_short 0+2",
		},
		{name: "a segment missing inside a breach", segments: inThree, dropped: []int{1}, want: "A 1.5+0.5 missing; 0.5 s inside; missing 2+0; no_points 2+5; no_state 7+1; incomplete 0+8"},
		{name: "the segment with the breach missing", segments: inThree, dropped: []int{0}, want: "missing 0+0; no_points 0+3; no_state 3+3.1; no_zones 3+5; undated 0+8; incomplete 0+8"},
		{name: "the end missing inside a breach", segments: inThree, dropped: []int{1, 2}, want: "A 1.5+0.5 cut; 0.5 s inside; incomplete 0+2"},
		{
			name:     "an empty registry, then a zone file",
			segments: one(clear, Zones{0, 7, noAccounts}, date, flown(0, 1), Event{1500, KindSource, "zones.geojson", "sha256:00"}, Zones{1600, 0, Hash{}}, flown(2, 2)),
			want:     "no_zones 0+1.5",
		},
		{name: "zones never synced", segments: one(Event{0, "unknown", "", "zones not synced"}, date, flown(0, 2)), want: "unknown 0+2 zones not synced; no_zones 0+2"},
		{name: "undated", segments: one(clear, zones, flown(0, 1), breach(1000, "A"), flown(2, 2)), want: "A 1+1 disarmed; 1 s inside; undated 0+2; watched"},
		{
			name:     "a date that steps back, on a moved card",
			segments: one(begun, Event{1000, KindMoved, "", ""}, breach(1000, "A"), Date{2000, storyUnixMS - 16000, FromSystem}, flown(2, 3), Event{3000, "clear", "", ""}),
			want:     "A 1+2 left; 2 s inside; moved 1+0; date_step 2+0 -18000; watched",
		},
		{
			name:     "no points",
			segments: one(Event{0, "unknown", "", "no GPS fix"}, zones, Gap{0, 5000, "no GPS fix"}, Event{5000, KindDisarm, "", ""}),
			want:     "gap 0+5 no GPS fix; unknown 0+5 no GPS fix; no_track 0+5; undated 0+5",
		},
		{name: "points left out with no gap", segments: one(begun, flown(4, 4), flown(8, 9), flown(11, 11), Event{14000, KindDisarm, "", ""}), want: "no_points 1+7; no_points 11+3"},
		{
			name:     "across the antimeridian, below home",
			segments: one(clear, zones, date, Point{0, -170000000, 1799999500, -20, -5, 0, 0, 0, 3}, Point{1000, -170000000, -1799999500, -30, -15, 0, 0, 0, 3}),
			want:     "watched",
		},
		{
			name: "markup, formulas and bad bytes as names",
			segments: one(begun, breach(1000, "</script><img src=x onerror=alert(1)>"), Event{1100, "clear", "", ""}, Event{1200, "permit", "=1+1", "\ufeff@SUM(A1)\x1b[2J"},
				Event{1300, "breach", "a###b", "__proto__"}, Event{1400, "constructor", "", ""}),
			want: "</script><img src=x onerror=alert(1)> 1+0.1 left; a\ufffdb 1.3+0.1 disarmed __proto__; 0.2 s inside; permit =1+1 1.2 \ufeff@SUM(A1)\x1b[2J; watched",
		},
		{
			name: "signed nonsense",
			segments: one(begun, Point{500, 455000000, -735000000, 1 << 50, 0, 0, 0, 0, 3}, Point{2000, 910000000, 0, 0, 0, 0, 0, 0, 3}, Gap{2000, -5, ""},
				breach(2000, "A"), Event{-3000, "clear", "", ""}, Date{0, math.MaxInt64, FromGPS}, breach(math.MaxInt64, "B")),
			want: "A 2+0 left; B 1e+09+0 disarmed; gap 2+0; implausible 0.5+0; no_points 2+9.99999998e+08; undated 0+1e+09",
		},
	}
}

func (s *story) file() []byte {
	var sealed, kept [][]byte
	for i, entries := range s.segments {
		last := i == len(s.segments)-1
		segment := Segment{Flight: FlightID{7}, Index: uint64(i), Serial: "DRONE-002", Entries: entries, Last: last, CutShort: last && s.cutShort}
		if i > 0 {
			segment.Previous = HashOf(sealed[i-1])
		}
		// Body would drop bytes that are not UTF-8.
		sealed = append(sealed, Seal([]byte(strings.ReplaceAll(string(segment.Body()), "###", "\xe2\x82\xff")), key))
		if !slices.Contains(s.dropped, i) {
			kept = append(kept, sealed[i])
		}
	}
	return File(owner, kept)
}

func storyVectors() (vectors []vector) {
	for _, s := range stories() {
		want := Whole
		if s.dropped != nil {
			want = Incomplete
		}
		vectors = append(vectors, vector{s.name, s.file(), want})
	}
	return vectors
}

func retell(f Figures) string {
	var parts []string
	say := func(when bool, words ...any) {
		if when {
			parts = append(parts, strings.Join(strings.Fields(fmt.Sprintln(words...)), " "))
		}
	}
	span := func(s Span) string { return fmt.Sprint(s.ElapsedS, "+", s.DurationS) }
	for _, b := range f.Breaches {
		say(true, b.Zone, span(b.Span), b.Until, b.Doubt, map[bool]string{true: "doubtful"}[b.Doubtful], map[bool]string{true: "overlaps"}[b.Overlaps])
	}
	say(f.BreachS > 0, f.BreachS, "s inside")
	for _, p := range f.Permits {
		say(true, "permit", p.Zone, p.ElapsedS, p.Reference)
	}
	for _, g := range f.Gaps {
		say(true, "gap", span(g.Span), g.Reason)
	}
	for _, d := range f.Doubts {
		say(true, d.Kind, span(d.Span), d.Detail)
	}
	say(f.Watched, "watched")
	return strings.Join(parts, "; ")
}

func TestFiguresTellEachStory(t *testing.T) {
	for _, s := range stories() {
		figures := VerifyFile(s.file()).Figures()
		if got := retell(figures); got != s.want {
			t.Errorf("%s:\n got %q\nwant %q", s.name, got, s.want)
		}
		for _, doubt := range figures.Doubts {
			if doubtWords[doubt.Kind] == "" {
				t.Errorf("%s has no words", doubt.Kind)
			}
		}
	}
}

func checkAgainstSummary(t *testing.T, r *Record) {
	t.Helper()
	f, s, doubtful := r.Figures(), r.Summary(), 0
	for _, breach := range f.Breaches {
		if breach.Doubtful {
			doubtful++
		}
	}
	if len(f.Breaches) != s.Breaches || doubtful != s.Doubtful || len(f.Gaps) != s.Gaps || f.Watched && (r.Verdict != Whole || s.CutShort) {
		t.Errorf("the figures are %+v, and the summary %+v", f, s)
	}
	if _, err := json.Marshal(f); err != nil {
		t.Error(err)
	}
}

func TestFiguresCountAsTheSummaryDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 50 {
		checkAgainstSummary(t, Verify(owner, chain(randomFlight(random, 1, 4)...)))
	}
	for _, v := range storyVectors() {
		checkAgainstSummary(t, VerifyFile(v.file))
	}
}

func TestFiguresOfEarlierReleases(t *testing.T) {
	archives, _ := filepath.Glob("../../e2e/testdata/released-*.zip")
	read := 0
	for _, path := range archives {
		archive, err := zip.OpenReader(path)
		if err != nil {
			t.Fatal(err)
		}
		defer archive.Close()
		names, _ := fs.Glob(archive, "*.skyrec")
		for _, name := range names {
			file, _ := fs.ReadFile(archive, name)
			r := VerifyFile(file)
			f, s := r.Figures(), r.Summary()
			if read++; retell(f) != "watched" || !f.Start.Equal(s.Start) || math.Abs(f.End.Sub(s.Start).Seconds()-s.DurationS) > 1e-6 ||
				math.Abs(f.DistanceM-s.DistanceM) > 0.05 || *f.TopHeightM != s.TopHeightM || math.Abs(f.Place.Lat-45.5) > 1e-4 {
				t.Errorf("%s: the figures are %+v, and the summary %+v", name, f, s)
			}
		}
	}
	if read < 4 {
		t.Errorf("only %d records were found", read)
	}
}
