package geofence

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// A deep tree, with zones of every size, must lose none of them.
func TestALargeIndexEqualsBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	centres := []Point{{47, 8}, {0, 0}, {-17, 180}, {52, -179.9}, {80, 180}, {89, 180}, {-89, -40}}
	var zones []Zone
	for i := range 2100 {
		centre := scatter(r, centres[i%len(centres)], 15_000)
		radiusM := min(5*math.Pow(1e5, r.Float64()*r.Float64()), (90-math.Abs(centre.Lat))*minDegreeM/2)
		zones = append(zones, Zone{Ring: star(r, centre, 4+r.IntN(7), radiusM)})
	}
	x := build(t, zones...)
	for i := range 350 {
		p := scatter(r, centres[i%len(centres)], 15_000)
		var got, want []int
		x.VisitContaining(p, nil, func(zone int) bool { got = append(got, zone); return true })
		for zone, z := range zones {
			if bruteInside(z, p) {
				want = append(want, zone)
			}
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("%v is in %v, want %v", p, got, want)
		}
	}
	for i, z := range zones {
		only := func(zone int) bool { return zone != i }
		eachEdge(z, func(a, b Point) {
			for _, p := range []Point{a, between(a, b, r.Float64())} {
				if _, ok := x.Containing(p, only); !ok {
					t.Fatalf("%v on the boundary of zone %d is outside", p, i)
				}
			}
		})
		p := scatter(r, z.Ring[0], 1000)
		want := bruteDistance(z, p)
		if hit, ok := x.Nearest(p, want+1, only); !ok || math.Abs(hit.DistanceM-want) > max(1, 0.005*want) {
			t.Errorf("%v to zone %d: got %v, %v, want %v m", p, i, hit, ok, want)
		}
		if back := x.Zone(i).Ring; len(back) != len(z.Ring) || back[0] != z.Ring[0] {
			t.Fatalf("zone %d came back as another", i)
		}
	}
}

func TestLevelWithVerticesAndAHairFromEdges(t *testing.T) {
	const hair = 1e-7 // the step of a MAVLink position
	for _, c := range []Point{{0, 0}, {45, 180}, {89, -180}, {-89, 179.75}} {
		at := func(north, east float64) Point { return Point{c.Lat + north, c.Lng + east}.normalised() }
		// A square with a notch from the north, and one vertex given twice.
		x := build(t, Zone{Ring: []Point{at(-0.5, -0.5), at(-0.5, 0.5), at(-0.5, 0.5), at(0.5, 0.5), at(0, 0), at(0.5, -0.5)}})
		for p, want := range map[Point]bool{
			at(0, 0): true, at(hair, 0): false, at(0, -0.25): true, at(0, -0.75): false, at(0.5, 0): false, at(0.5, 0.5): true,
			at(-0.5, 0): true, at(-0.5-hair, 0): false, at(-0.5, -0.5-hair): false, at(0, 0.5): true, at(0, 0.5+hair): false,
		} {
			_, inside := x.Containing(p, nil)
			if hit, near := x.Nearest(p, 1e5, nil); inside != want || !near || (hit.DistanceM == 0) != want {
				t.Errorf("%v: inside is %v, nearest %v", p, inside, hit)
			}
		}
	}
}

func TestTheEquatorHasEitherSignOfZero(t *testing.T) {
	zeros := []float64{0, math.Copysign(0, -1)}
	for i := range 8 {
		p, ring := Point{zeros[i&1], 0}, []Point{{-1, -1}, {zeros[i>>1&1], 1}, {zeros[i>>2], 2}, {1, -1}}
		for range 2 {
			if hit, ok := build(t, Zone{Ring: ring}).Nearest(p, 10, nil); !ok || hit.DistanceM != 0 {
				t.Errorf("%v is outside %v", p, ring)
			}
			slices.Reverse(ring)
		}
	}
}

func TestRulerAndBoxAgreeWithDistance(t *testing.T) {
	r := rand.New(rand.NewPCG(9, 10))
	for range 20_000 {
		from := ruler{from: Point{180*r.Float64() - 90, 360*r.Float64() - 180}}
		from.calibrate()
		p := scatter(r, from.from, math.Pow(1e6, r.Float64()))
		p.Lng = lngNear(p.Lng, from.from.Lng)
		want := Distance(from.from, p)
		if got := from.to(p); math.Abs(got-want) > 0.005 || !boxAround(from.from, want).overlaps(boxAt(p)) {
			t.Fatalf("%v to %v is %v m: the ruler says %v, or the box is too small", from.from, p, want, got)
		}
	}
}

func TestPointsOffTheEarthAreInNoZone(t *testing.T) {
	x := build(t, Zone{Ring: []Point{{-80, -80}, {-80, 80}, {80, 0}}})
	for _, p := range []Point{{math.NaN(), 0}, {0, math.NaN()}, {math.Inf(1), 0}, {0, math.Inf(-1)}, {1e300, 0}} {
		_, inside := x.Containing(p, nil)
		if _, near := x.Nearest(p, 1000, nil); inside || near {
			t.Errorf("%v: inside %v, near %v", p, inside, near)
		}
	}
}

func TestTheGapToABoxIsNeverTooLong(t *testing.T) {
	r := rand.New(rand.NewPCG(21, 22))
	for range 50_000 {
		p := near(r, Point{}, 180)
		a := near(r, p, math.Pow(1e6, r.Float64())/5000)
		b := near(r, a, math.Pow(1e6, r.Float64())/5000)
		in := Point{between(a, b, r.Float64()).Lat, between(a, b, float64(r.IntN(3))/2).Lng}
		if gap := sectionAt(p.Lat).gapTo(p.Lng, boxOf(a, b).shifted(turns[r.IntN(3)])); gap > Distance(p, in) {
			t.Fatalf("%v to the box of %v and %v is %v m, but %v is nearer", p, a, b, gap, in)
		}
	}
}

// Each radius takes another way through the tree: a few zones, many, and outwards.
func TestEveryRadiusFindsWhatEachZoneAloneDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(23, 24))
	for _, centre := range []Point{{47, 8}, {-17, 180}, {80, -100}} {
		var zones []Zone
		var alone []*Index
		for i := range 300 {
			zones = append(zones, Zone{Ring: star(r, scatter(r, centre, 10_000), 4+r.IntN(50), 1500)})
			alone = append(alone, build(t, zones[i]))
		}
		x, skip := build(t, zones...), func(zone int) bool { return zone%5 == 0 }
		for range 10 {
			p := scatter(r, centre, 5000*math.Pow(1000, r.Float64()*r.Float64()))
			for _, radiusM := range []float64{0, 1000, farM, 2 * farM, 1e6, math.Inf(1)} {
				got, want, nearestM := map[int]Hit{}, map[int]Hit{}, math.Inf(1)
				x.VisitWithin(p, radiusM, skip, func(hit Hit) bool { got[hit.Zone] = hit; return true })
				for i, one := range alone {
					if hit, _ := one.Nearest(p, math.Inf(1), nil); !skip(i) && hit.DistanceM <= radiusM {
						want[i], nearestM = Hit{i, hit.DistanceM, hit.Point}, min(nearestM, hit.DistanceM)
					}
				}
				if hit, ok := x.Nearest(p, radiusM, skip); !maps.Equal(got, want) || ok != (len(want) > 0) || ok && hit.DistanceM != nearestM {
					t.Fatalf("%v within %v m: %d zones, nearest %v; want %d and %v m", p, radiusM, len(got), hit, len(want), nearestM)
				}
			}
		}
	}
}

func TestTheShortcutLosesNoLeaf(t *testing.T) {
	r := rand.New(rand.NewPCG(11, 12))
	centres := []Point{{47, 8}, {47.5, 9}, {46, 7}, {46.1, 7.1}}
	var boxes []box
	for i := range 8000 {
		boxes = append(boxes, boxAround(scatter(r, centres[i%len(centres)], 15_000), 2000*r.Float64()))
	}
	all, _ := newTree(boxes)
	taken := 0
	for i := range 20_000 {
		q := boxAround(scatter(r, centres[i%len(centres)], 25_000), 1000*r.Float64())
		var want []uint32
		all.descend(len(all.levels)-1, 0, &q, func(leaf int) bool { want = append(want, uint32(leaf)); return true })
		got, ok := all.gather(&q, new([64]uint32))
		if ok && !slices.Equal(got, want) {
			t.Fatalf("%v overlaps leaves %v, want %v", q, got, want)
		}
		if ok && all.shortcut.nodesFor(&q) != nil {
			taken++
		}
	}
	if taken < 2000 {
		t.Errorf("only %d queries took the shortcut", taken)
	}
}

// Near a pole a plane overstates a distance most.
func TestAZoneJustInsideTheRadiusIsFound(t *testing.T) {
	r := rand.New(rand.NewPCG(13, 14))
	for range 2000 {
		p := Point{[]float64{0, 60, polarLat, -polarLat}[r.IntN(4)], 20}
		north, east := math.Sincos(2 * math.Pi * r.Float64())
		x := build(t, Zone{Ring: star(r, Offset(p, 19_900*north, 19_900*east), 5, 50)})
		want, _ := x.Nearest(p, math.Inf(1), nil)
		if got, ok := x.Nearest(p, want.DistanceM+0.01, nil); !ok || got != want {
			t.Fatalf("from %v: got %v, %v, want %v", p, got, ok, want)
		}
	}
}
