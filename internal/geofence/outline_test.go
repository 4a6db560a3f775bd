package geofence

import (
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"
)

// loop is a ring in plain degrees, drawn in by up to rough of its radius.
func loop(r *rand.Rand, centre Point, vertices int, radius, rough float64) (ring []Point) {
	for i := range vertices {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(vertices))
		reach := radius * (1 - rough*r.Float64())
		ring = append(ring, Point{centre.Lat + reach*sin, centre.Lng + reach*cos}.normalised())
	}
	return ring
}

func near(r *rand.Rand, p Point, degrees float64) Point {
	return Point{max(-90, min(90, p.Lat+degrees*(2*r.Float64()-1))), p.Lng + degrees*(2*r.Float64()-1)}.normalised()
}

// awkwardZones lie within size degrees of c.
func awkwardZones(r *rand.Rand, c Point, size float64) []Zone {
	smooth := loop(r, c, 33+r.IntN(500), size, 0)
	var scribble, comb, lattice []Point
	var holes [][]Point
	for i := range 100 {
		scribble = append(scribble, near(r, c, size))
		comb = append(comb, Point{c.Lat + size*float64(i%2*2-1), c.Lng + size*float64(i-50)/50})
	}
	// Level edges, repeated vertices and edges that retrace others, all on grid lines.
	for at := c; len(lattice) < 200; lattice = append(lattice, at) {
		if step := size * float64(r.IntN(9)-4) / 4; r.IntN(2) == 0 {
			at.Lat = c.Lat + step
		} else {
			at.Lng = c.Lng + step
		}
	}
	for i := range 20 {
		holes = append(holes, loop(r, near(r, c, size*0.7), 3+r.IntN(40), size/4, 0.3))
		if i%3 == 0 {
			slices.Reverse(holes[i])
		}
	}
	return []Zone{
		{ID: "smooth", Ring: smooth},
		{ID: "jagged", Ring: loop(r, c, 700, size, 0.2)},
		{ID: "traced twice", Ring: slices.Repeat(smooth, 2)},
		{ID: "scribble", Ring: scribble},
		{ID: "comb", Ring: comb},
		{ID: "lattice", Ring: lattice},
		{ID: "overlapping holes", Ring: smooth, Holes: holes},
		{ID: "short, holed", Ring: loop(r, c, 5, size, 0), Holes: holes[:1]},
	}
}

// everyEdge answers for one zone by reading all its edges, with no tree, strip or cover.
type everyEdge struct {
	rings  [][]Point
	filled bool
}

func scanOf(z Zone) everyEdge { return everyEdge{append([][]Point{z.Ring}, z.Holes...), z.Filled} }

func (e everyEdge) each(visit func(ring int, a, b Point)) {
	for i, ring := range e.rings {
		for k := range ring {
			a, b := closed(ring).edge(k)
			visit(i, a, b)
		}
	}
}

// contains casts its ray north, where the index casts east.
func (e everyEdge) contains(p Point) bool {
	for _, turn := range turns {
		p, on, winding := Point{p.Lat, p.Lng + turn}, false, [2]int{}
		e.each(func(ring int, a, b Point) {
			on = on || touches(p, a, b)
			if (a.Lng > p.Lng) != (b.Lng > p.Lng) && a.Lat+(p.Lng-a.Lng)/(b.Lng-a.Lng)*(b.Lat-a.Lat) > p.Lat {
				winding[min(ring, 1)] += int(math.Copysign(1, b.Lng-a.Lng))
			}
		})
		if outer, holes := winding[0], winding[1]; on || e.filled && outer != 0 && holes == 0 || !e.filled && (outer+holes)%2 != 0 {
			return true
		}
	}
	return false
}

// distance lets a positive or a negative lean decide between edges that tie in the plane.
func (e everyEdge) distance(p Point, lean float64) float64 {
	if e.contains(p) {
		return 0
	}
	from, best := ruler{from: p}, math.Inf(1)
	from.calibrate()
	for _, turn := range turns {
		at, least, nearest := Point{p.Lat, p.Lng + turn}, math.Inf(1), Point{}
		curved := nearestSearch{from: p, distance: best}
		e.each(func(_ int, a, b Point) {
			if t, distance2 := project(at, a, b, from.eastScale); distance2*(1+lean*(a.Lat-p.Lat)) < least {
				least, nearest = distance2*(1+lean*(a.Lat-p.Lat)), between(a, b, t)
			}
			if curved.polar() && turn == 0 {
				curved.considerCurved(a, b)
			}
		})
		best = min(curved.distance, Distance(p, nearest))
	}
	return best
}

func (e everyEdge) entry(p, q Point) float64 {
	if e.contains(p) {
		return 0
	}
	first := math.Inf(1)
	q.Lng = lngNear(q.Lng, p.Lng)
	for _, turn := range turns {
		for _, ring := range e.rings {
			first = min(first, closed(ring).firstCrossing(Point{p.Lat, p.Lng + turn}, Point{q.Lat, q.Lng + turn}))
		}
	}
	if first > 1 {
		return first
	}
	return Distance(p, between(p, q, first))
}

// checkOutline asks at vertices, on edges, a hair from both, on grid lines and all about.
func checkOutline(t *testing.T, r *rand.Rand, z Zone, size float64) {
	t.Helper()
	x := build(t, z)
	want := scanOf(x.Zone(0))
	for round := range 25 {
		ring := want.rings[r.IntN(len(want.rings))]
		a, b := closed(ring).edge(r.IntN(len(ring)))
		on, far := between(a, b, r.Float64()), near(r, a, size)
		for i, p := range []Point{
			a, on, near(r, a, 2*onEdge), near(r, on, 2*onEdge), near(r, on, 1e-7), near(r, on, size/50), far, {a.Lat, far.Lng},
			{math.Round(far.Lat), far.Lng}, {far.Lat, math.Round(far.Lng)}, {math.Round(far.Lat), math.Round(far.Lng)},
		} {
			p = p.normalised()
			if _, got := x.Containing(p, nil); got != want.contains(p) || i < 2 && !got {
				t.Fatalf("%s, filled %v: %v: inside is %v", z.ID, z.Filled, p, got)
			}
			if round >= 4 || math.Abs(p.Lat) > polarLat && (round > 0 || i < 4 || i > 6) {
				continue // the rest is slow by brute force
			}
			wantM, orM := want.distance(p, 1e-9), want.distance(p, -1e-9)
			for _, radiusM := range []float64{max(wantM, orM) + 0.02, math.Inf(1)} {
				if hit, ok := x.Nearest(p, radiusM, nil); !ok || min(math.Abs(hit.DistanceM-wantM), math.Abs(hit.DistanceM-orM)) > 0.01 {
					t.Fatalf("%s, filled %v: %v: nearest within %v is %v, want %v m", z.ID, z.Filled, p, radiusM, hit, wantM)
				}
			}
			q := near(r, p, size)
			hit, ok := x.FirstAlong(p, q, nil)
			if wantM := want.entry(p, q); ok == math.IsInf(wantM, 1) || ok && math.Abs(hit.DistanceM-wantM) > 0.001 {
				t.Fatalf("%s, filled %v: %v to %v meets %v, want %v m", z.ID, z.Filled, p, q, hit, wantM)
			}
		}
	}
}

func TestLongOutlinesEqualEveryEdge(t *testing.T) {
	r := rand.New(rand.NewPCG(11, 12))
	for _, place := range []struct {
		centre Point
		size   float64
	}{{Point{47, 8}, 0.02}, {Point{0, 0}, 4}, {Point{-17, 180}, 0.1}, {Point{60, -179}, 4}, {Point{-89.5, 170}, 0.25}} {
		for _, z := range awkwardZones(r, place.centre, place.size) {
			for _, z.Filled = range []bool{false, true} {
				checkOutline(t, r, z, place.size)
			}
		}
	}
}

func TestLongRingsRoundAPoleEqualEveryEdge(t *testing.T) {
	r := rand.New(rand.NewPCG(13, 14))
	for _, lat := range []float64{80, -75, 89} {
		z := Zone{ID: "round a pole", Filled: lat < 0}
		for i := range 300 {
			z.Ring = append(z.Ring, Point{lat + r.Float64()/2, 100 + 1.2*float64(i)}.normalised())
		}
		checkOutline(t, r, z, 3)
	}
}

func TestFilledCoversARingTracedTwice(t *testing.T) {
	r, c := rand.New(rand.NewPCG(1, 1)), Point{10, 10}
	for _, vertices := range []int{4, 100} {
		ring := slices.Repeat(loop(r, c, vertices, 1, 0), 2)
		for _, filled := range []bool{false, true} {
			x := build(t, Zone{Ring: ring, Filled: filled})
			_, inside := x.Containing(c, nil)
			if _, found := x.Nearest(c, 10, nil); inside != filled || found != filled {
				t.Errorf("%d vertices, filled %v: inside %v, found %v", vertices, filled, inside, found)
			}
		}
	}
}

func TestTheCoverHoldsOnlyWholeCellsAndHeedsSkip(t *testing.T) {
	r := rand.New(rand.NewPCG(15, 16))
	ring := loop(r, Point{40, 10}, 200, 6, 0.1)
	// The hole is a speck in the corner of a cell.
	x := build(t, Zone{Ring: ring, Holes: [][]Point{{{41, 11}, {41, 11.001}, {41.001, 11}}}})
	if _, known := x.cover.zoneAt(Point{38.5, 8.5}); !known {
		t.Error("nothing is covered")
	}
	if _, inside := x.Containing(Point{41.0001, 11.0001}, nil); inside {
		t.Error("the hole is covered")
	}
	all := func(int) bool { return true }
	_, inside := x.Containing(Point{38.5, 8.5}, all)
	if _, found := x.Nearest(Point{38.5, 8.5}, 10, all); inside || found {
		t.Error("a skipped zone was found")
	}
}

func TestAddFromKeepsAZoneUnderANewID(t *testing.T) {
	r, c := rand.New(rand.NewPCG(17, 18)), Point{-17, 180}
	zones := append(awkwardZones(r, c, 2), Zone{Ring: loop(r, c, 4, 1, 0)}, Zone{Ring: []Point{{80, 0}, {80, 120}, {80, -120}}})
	for i := range zones {
		zones[i].ZoneID, zones[i].Filled = uint64(i)<<40, i%2 == 0
	}
	from, b := build(t, zones...), NewBuilder(0, 0)
	want := slices.Collect(from.Zones())
	slices.Reverse(want)
	for i := range want {
		want[i].ID += " again"
		b.AddFrom(from, len(want)-1-i, want[i].ID)
	}
	x := b.Build()
	if got := slices.Collect(x.Zones()); len(got) != len(zones) || !reflect.DeepEqual(got, want) {
		t.Fatal("the zones changed")
	}
	for i, z := range want {
		if given := zones[len(want)-1-i]; z.ZoneID != given.ZoneID || z.Filled != given.Filled || len(z.Holes) != len(given.Holes) {
			t.Errorf("%s is not as it was given", z.ID)
		}
		for range 50 {
			p := near(r, c, 2)
			if _, got := x.Containing(p, func(zone int) bool { return zone != i }); got != scanOf(z).contains(p) {
				t.Errorf("%s: %v: inside is %v", z.ID, p, got)
			}
		}
	}
	for range (*Index)(nil).Zones() {
		t.Error("a nil index has a zone")
	}
}

func TestMemoryIsLinearWhateverTheShape(t *testing.T) {
	const vertices = 100_000
	r, c := rand.New(rand.NewPCG(19, 20)), Point{0, 180}
	var comb, polar []Point
	var holes [][]Point
	var many []Zone
	for i := range vertices {
		comb = append(comb, Point{float64(i%2*120 - 60), float64(i%2*120-60) + float64(i)/vertices})
		polar = append(polar, Point{60 + r.Float64(), 360 * float64(i) / vertices})
		if i%4 == 0 {
			holes = append(holes, loop(r, near(r, c, 20), 4, 20, 0))
		}
		if i%1000 == 0 {
			many = append(many, Zone{Ring: loop(r, near(r, c, 20), 1000, 0.1, 0.1)})
		}
	}
	for name, test := range map[string]struct {
		zones   []Zone
		maxEach float64
	}{
		"many": {many, 25}, "comb": {[]Zone{{Ring: comb}}, 25}, "star": {[]Zone{{Ring: loop(r, c, vertices, 60, 1)}}, 25},
		"polar": {[]Zone{{Ring: polar}}, 30}, "holes": {[]Zone{{Ring: loop(r, c, 4, 80, 0), Holes: holes}}, 40},
	} {
		before := heapBytes()
		x := build(t, test.zones...)
		if each := (heapBytes() - before) / vertices; each > test.maxEach {
			t.Errorf("%s: %.1f bytes a vertex", name, each)
		}
		runtime.KeepAlive([]any{x, test})
	}
}
