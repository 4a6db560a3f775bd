package geofence

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"
)

func build(t *testing.T, zones ...Zone) *Index {
	t.Helper()
	b := NewBuilder(0, 0)
	for _, z := range zones {
		if err := b.Add(z); err != nil {
			t.Fatal(err)
		}
	}
	return b.Build()
}

func scatter(r *rand.Rand, p Point, sigmaM float64) Point {
	return Offset(p, r.NormFloat64()*sigmaM, r.NormFloat64()*sigmaM)
}

func star(r *rand.Rand, centre Point, vertices int, radiusM float64) (ring []Point) {
	for i := range vertices {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(vertices))
		reach := radiusM * (0.5 + r.Float64()/2)
		ring = append(ring, Offset(centre, reach*cos, reach*sin))
	}
	return ring
}

func eachEdge(z Zone, visit func(a, b Point)) {
	for _, ring := range append([][]Point{z.Ring}, z.Holes...) {
		for i, a := range ring {
			b := ring[(i+1)%len(ring)]
			visit(a, Point{b.Lat, a.Lng + math.Remainder(b.Lng-a.Lng, 360)})
		}
	}
}

// bruteInside casts its ray north, where the index casts east.
func bruteInside(z Zone, p Point) (inside bool) {
	eachEdge(z, func(a, b Point) {
		lng := a.Lng + math.Remainder(p.Lng-a.Lng, 360)
		if (a.Lng > lng) != (b.Lng > lng) && a.Lat+(lng-a.Lng)/(b.Lng-a.Lng)*(b.Lat-a.Lat) > p.Lat {
			inside = !inside
		}
	})
	return inside
}

// bruteDistance samples each edge, then samples again round the best so far.
func bruteDistance(z Zone, p Point) float64 {
	if bruteInside(z, p) {
		return 0
	}
	best := math.Inf(1)
	eachEdge(z, func(a, b Point) {
		at, nearest := 0.5, math.Inf(1)
		for step := 0.25; step > 1e-4; step /= 2 {
			for _, t := range []float64{max(at-2*step, 0), max(at-step, 0), min(at+step, 1), min(at+2*step, 1)} {
				if d := Distance(p, between(a, b, t)); d < nearest {
					at, nearest = t, d
				}
			}
		}
		best = min(best, nearest)
	})
	return best
}

func TestQueriesEqualBruteForce(t *testing.T) {
	for _, centre := range []Point{{47, 8}, {0, 0}, {-17, 180}, {78, -179.99}, {87.5, 30}, {89, 180}, {-89.8, 170}} {
		r := rand.New(rand.NewPCG(1, 2))
		zones := []Zone{{Ring: star(r, centre, 100, 3000), Holes: [][]Point{star(r, centre, 5, 1400)}}}
		for range 25 {
			zones = append(zones, Zone{Ring: star(r, scatter(r, centre, 3000), 4+r.IntN(7), 100+r.Float64()*1500)})
		}
		x := build(t, zones...)
		for range 30 {
			p := scatter(r, centre, 3500)
			checkPoint(t, x, zones, p)
			checkSegment(t, x, zones, p, scatter(r, p, 1000))
		}
		for i, z := range zones {
			eachEdge(z, func(a, b Point) {
				for _, p := range []Point{a, between(a, b, r.Float64())} {
					if _, ok := x.Containing(p, func(j int) bool { return j != i }); !ok {
						t.Fatalf("%v on the boundary of zone %d is outside", p, i)
					}
				}
			})
		}
	}
}

func checkPoint(t *testing.T, x *Index, zones []Zone, p Point) {
	t.Helper()
	const radius = 3000
	found, inside, nearest := map[int]float64{}, map[int]bool{}, math.Inf(1)
	x.VisitWithin(p, radius, nil, func(h Hit) bool {
		if _, twice := found[h.Zone]; twice || math.Abs(Distance(p, h.Point)-h.DistanceM) > 0.01 {
			t.Errorf("%v: bad or repeated hit %v", p, h)
		}
		found[h.Zone] = h.DistanceM
		return true
	})
	x.VisitContaining(p, nil, func(i int) bool { inside[i] = true; return true })
	for i, z := range zones {
		want := bruteDistance(z, p)
		nearest = min(nearest, want)
		if got, ok := found[i]; ok && math.Abs(got-want) > 1 || !ok && want < radius-1 || inside[i] != (want == 0) {
			t.Errorf("%v, zone %d: got %v (found %v, inside %v), want %v", p, i, got, ok, inside[i], want)
		}
	}
	if h, ok := x.Nearest(p, math.Inf(1), nil); !ok || math.Abs(h.DistanceM-nearest) > 1 {
		t.Errorf("%v: nearest is %v, want %v m", p, h, nearest)
	}
}

func checkSegment(t *testing.T, x *Index, zones []Zone, a, b Point) {
	t.Helper()
	hit, ok := x.FirstAlong(a, b, nil)
	if ok && bruteDistance(zones[hit.Zone], hit.Point) > 0.5 {
		t.Errorf("%v to %v: %v is not on its zone", a, b, hit)
	}
	for step := range 51 {
		p := between(a, Point{b.Lat, lngNear(b.Lng, a.Lng)}, float64(step)/50)
		for i, z := range zones {
			if bruteInside(z, p) && (!ok || hit.DistanceM > Distance(a, p)+0.01) {
				t.Fatalf("%v to %v: got %v, %v, but zone %d is met sooner", a, b, hit, ok, i)
			}
		}
	}
}

func TestRingsAtThePoleAndPastTheAntimeridian(t *testing.T) {
	x := build(t, Zone{Ring: []Point{{80, 0}, {80, 120}, {80, -120}}}, Zone{Ring: []Point{{0, 190}, {0, 200}, {10, 200}, {0, 190}}})
	for _, x := range []*Index{x, build(t, x.Zone(0), x.Zone(1))} {
		for p, want := range map[Point]bool{{90, 7}: true, {85, -60}: true, {85, 180}: true, {79.9, 60}: false, {1, -161}: true, {1, 161}: false} {
			if _, got := x.Containing(p, nil); got != want {
				t.Errorf("%v: inside = %v", p, got)
			}
		}
	}
}

func TestBuilderCopiesAndRefuses(t *testing.T) {
	b, ring := NewBuilder(1, 3), []Point{{1, 1}, {1, 2}, {2, 2}}
	for _, bad := range [][]Point{nil, {{1, 1}, {1, 2}, {1, 1}}, {{91, 1}, {1, 2}, {2, 2}}, {{1, math.NaN()}, {1, 2}, {2, 2}}, {{1, 1e6}, {1, 2}, {2, 2}}} {
		if b.Add(Zone{Ring: bad}) == nil || b.Add(Zone{Ring: ring, Holes: [][]Point{bad}}) == nil {
			t.Errorf("accepted %v", bad)
		}
	}
	err := b.Add(Zone{ID: "A", ZoneID: 7, Ring: ring})
	ring[0] = Point{}
	if x := b.Build(); err != nil || x.Len() != 1 || !reflect.DeepEqual(x.Zone(0), Zone{"A", 7, []Point{{1, 1}, {1, 2}, {2, 2}}, nil, false, nil}) {
		t.Errorf("got %v, %v", x.Zone(0), err)
	}
	if _, ok := b.Build().Nearest(Point{1, 1}, 1e6, nil); ok {
		t.Error("an empty index found a zone")
	}
}

func TestName(t *testing.T) {
	for id, want := range map[string]string{"A#12": "A", "A#1#2": "A#1", "A#": "A#", "#1": "#1", "A#b": "A#b", "R2": "R2", "": ""} {
		if got := Name(id); got != want {
			t.Errorf("Name(%q) = %q, want %q", id, got, want)
		}
	}
}

func TestGeodesy(t *testing.T) {
	// A degree of WGS84 is 110,574.3 m north and 111,319.5 m east at the
	// equator, and 111,694.0 m at the pole.
	for want, ends := range map[float64][2]Point{
		1105.743: {{0, 0}, {0.01, 0}}, 1113.195: {{0, 179.995}, {0, -179.995}}, 1116.940: {{89.995, 0}, {89.995, 180}},
	} {
		if got := Distance(ends[0], ends[1]); math.Abs(got-want) > 0.01 {
			t.Errorf("%v: %v m, want %v", ends, got, want)
		}
		if n, e := Displacement(ends[0], Offset(ends[0], 3000, -4000)); math.Hypot(n-3000, e+4000) > 0.01 {
			t.Errorf("%v: offset came back as %v, %v", ends[0], n, e)
		}
	}
}

func heapBytes() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

func TestACountryFitsAndQueriesDoNotAllocate(t *testing.T) {
	r, centre, before, b := rand.New(rand.NewPCG(3, 4)), Point{47, 8}, heapBytes(), NewBuilder(0, 0)
	for i := range 100_000 {
		if err := b.Add(Zone{ID: fmt.Sprintf("ZONE-%06d", i), Ring: star(r, scatter(r, centre, 3e5), 4+i%7, 2000)}); err != nil {
			t.Fatal(err)
		}
	}
	x := b.Build()
	size := (heapBytes() - before) / (1 << 20)
	if t.Logf("%.2f MiB", size); size > 16 {
		t.Error("the index is over 16 MiB")
	}
	for _, x := range []*Index{x, build(t, Zone{Ring: star(r, centre, 5000, 900), Holes: [][]Point{star(r, centre, 50, 100)}})} {
		if n := testing.AllocsPerRun(10, func() {
			p := Offset(centre, 800, 800)
			x.Containing(p, nil)
			x.Nearest(p, 1000, nil)
			x.Nearest(p, math.Inf(1), nil)
			x.FirstAlong(p, centre, nil)
			x.VisitWithin(p, 1000, nil, func(Hit) bool { return true })
		}); n != 0 {
			t.Errorf("%v allocations", n)
		}
	}
}
