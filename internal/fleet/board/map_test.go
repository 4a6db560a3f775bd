package board

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"skyagent/internal/fleet"
	"skyagent/internal/geofence"
	"skyagent/internal/record"
	"skyagent/internal/web"
)

// crowd is zones over ten degrees, and wandering flights over one field. Only the last flight has a breach.
func crowd(tb testing.TB, zones, flights, points int) (*geofence.Index, []*flight) {
	random, builder := rand.New(rand.NewPCG(1, 2)), geofence.NewBuilder(zones, 4*zones)
	for i := range zones {
		lat, lng, side := 40+10*random.Float64(), 10*random.Float64(), 0.001+0.05*random.Float64()
		ring := []geofence.Point{{Lat: lat, Lng: lng}, {Lat: lat + side, Lng: lng}, {Lat: lat + side, Lng: lng + side}, {Lat: lat, Lng: lng + side}}
		if err := builder.Add(geofence.Zone{ID: fmt.Sprint("Zone ", i), Ring: ring}); err != nil {
			tb.Fatal(err)
		}
	}
	all := make([]*flight, flights)
	for i := range all {
		line := wander(random, points)
		all[i] = &flight{Flight: &fleet.Flight{}, track: []web.Stretch{{Points: line}}, box: new(boxOf(line...))}
	}
	all[flights-1].Breaches = []record.Breach{{Place: &record.Place{Lat: 45, Lng: 5}}}
	return builder.Build(), all
}

func wander(random *rand.Rand, points int) []point {
	line, heading := []point{{45, 5}}, 7*random.Float64()
	for i := range points - 1 {
		heading += random.NormFloat64() / 2
		line = append(line, point{line[i][0] + 1e-4*math.Cos(heading), line[i][1] + 1e-4*math.Sin(heading)})
	}
	return line
}

var crowdViews = map[string]Box{"world": {-90, -180, 90, 180}, "country": {40, 0, 50, 10}, "region": {44, 4, 46, 6}, "field": {44.99, 4.99, 45.01, 5.01}}

func mapOf(box Box, r *registry, index *geofence.Index, flights []*flight) (*Map, int) {
	m := newMap()
	m.addZones(newView(box, maxPixels), index, r.boxesOf(index), 0)
	m.addFlights(newView(box, maxPixels), flights)
	encoded, _ := json.Marshal(m)
	return m, len(encoded)
}

func TestACrowdedMapStaysSmallAndHidesNothing(t *testing.T) {
	t.Parallel()
	index, flights := crowd(t, 30_000, 1000, 200)
	var r registry
	for name, box := range crowdViews {
		m, size := mapOf(box, &r, index, flights)
		if size > 600_000 || len(m.Breaches) != 1 || m.Truncated != (name == "region") || (m.Crowded > 0) != (name == "field") {
			t.Errorf("%s: %d bytes, %d breaches, truncated %v, %d crowded", name, size, len(m.Breaches), m.Truncated, m.Crowded)
		}
		v := newView(box, maxPixels)
		for i, zone := range r.boxesOf(index)[:300] {
			x, y := v.place(zone.centre())
			outlined := slices.ContainsFunc(m.Zones, func(p web.MapPiece) bool { return p.PolygonID == index.ID(i) })
			dotted := slices.ContainsFunc(m.ZoneDots, func(p point) bool {
				dotX, dotY := v.place(p)
				return math.Hypot(dotX-x, dotY-y) < 2*dotPixels+v.size(zone)
			})
			if inView := zone.meets(box); inView && !outlined && !dotted || outlined && !inView {
				t.Fatalf("%s: %s is in view: %v, outlined: %v", name, index.ID(i), inView, outlined)
			}
		}
	}
}

func BenchmarkMap(b *testing.B) {
	index, flights := crowd(b, 100_000, 2000, 1200)
	var r registry
	for name, box := range crowdViews {
		b.Run(name, func(b *testing.B) {
			_, size := mapOf(box, &r, index, flights)
			for b.Loop() {
				mapOf(box, &r, index, flights)
			}
			b.ReportMetric(float64(size)/1000, "kB")
		})
	}
}

func TestThinningMovesALineByUnderHalfAPixel(t *testing.T) {
	t.Parallel()
	line := wander(rand.New(rand.NewPCG(3, 4)), 2000)
	v := newView(boxOf(line...), maxPixels)
	thin, edge := v.thinned(line), 0
	for _, p := range line[1:] {
		x, y := v.place(p)
		ax, ay := v.place(thin[edge])
		bx, by := v.place(thin[edge+1])
		if off := math.Abs((bx-ax)*(y-ay)-(by-ay)*(x-ax)) / math.Hypot(bx-ax, by-ay); off > 0.5 {
			t.Fatalf("%v is %.1f pixels off", p, off)
		}
		if p == thin[edge+1] {
			edge++
		}
	}
	if edge != len(thin)-1 || len(thin) > len(line)*2/3 {
		t.Errorf("%d of %d points kept, and %d met", len(thin), len(line), edge+1)
	}
}

func TestAViewReachesOverTheAntimeridian(t *testing.T) {
	t.Parallel()
	line := []point{{0, 179.5}, {0, 179.7}, {0, 179.99}, {0, -179.99}, {0, -179.7}, {0, -179.5}}
	for _, box := range []Box{{-1, 179.9, 1, 180.1}, {-1, -180.1, 1, -179.9}} {
		if runs := newView(box, maxPixels).within(line); len(runs) != 1 || !slices.Equal(runs[0], line[1:5]) {
			t.Errorf("%v shows %v", box, runs)
		}
	}
	if extent := extentOf(nil, []Box{boxOf(line[:2]...), boxOf(line[4:]...)}); *extent != (Box{0, 179.5, 0, 180.5}) {
		t.Errorf("the extent is %v", extent)
	}
}
