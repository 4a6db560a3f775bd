package cut

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"skyagent/internal/geofence"
)

func circle(centre geofence.Point, radiusM float64, vertices int) (ring []geofence.Point) {
	for i := range vertices {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(vertices))
		ring = append(ring, geofence.Offset(centre, radiusM*sin, radiusM*cos))
	}
	return ring
}

func indexOf(t *testing.T, zones []geofence.Zone) *geofence.Index {
	t.Helper()
	b := geofence.NewBuilder(0, 0)
	for _, zone := range zones {
		if err := b.Add(zone); err != nil {
			t.Fatal(err)
		}
	}
	return b.Build()
}

// checkCut samples along and around the edges of both the outline and the pieces.
func checkCut(t *testing.T, outline []geofence.Zone, toleranceM float64, random *rand.Rand) int {
	t.Helper()
	rings, err := Outline(outline, toleranceM)
	if err != nil {
		t.Fatal(err)
	}
	var pieces []geofence.Zone
	for _, r := range rings {
		if box := boundsOf([]ring{onGrid(r)}); len(r) > 10 || box.west < -halfTurn || box.east > halfTurn || !geofence.IsSimple(onGrid(r)) {
			t.Fatalf("a bad piece: %v", r)
		}
		pieces = append(pieces, geofence.Zone{Ring: r})
	}
	drawn, cover := indexOf(t, outline), indexOf(t, pieces)
	for _, zone := range append(pieces, outline...) {
		r := geofence.Planar(zone.Ring, 0)
		for i, a := range r {
			b, along := r[(i+1)%len(r)], random.Float64()
			on := geofence.Point{Lat: a.Lat + (b.Lat-a.Lat)*along, Lng: a.Lng + (b.Lng-a.Lng)*along}
			for _, p := range []geofence.Point{a, on, geofence.Offset(on, random.NormFloat64()*toleranceM, random.NormFloat64()*toleranceM)} {
				_, inside := drawn.Containing(p, nil)
				_, covered := cover.Nearest(p, 0.03, nil)
				if _, near := drawn.Nearest(p, toleranceM, nil); (inside && !covered) || (covered && !near) {
					t.Fatalf("at %v: inside %v, covered %v, near %v", p, inside, covered, near)
				}
			}
		}
	}
	return len(pieces)
}

func TestSeededOutlinesAreCoveredWithinTolerance(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 400 {
		centre := geofence.Point{Lat: random.Float64()*160 - 80, Lng: []float64{10, -180, 179.99, -100}[trial%4]}
		sizeM := math.Pow(10, 1.5+random.Float64()*3)
		blob := func(centre geofence.Point, sizeM float64) (ring []geofence.Point) {
			vertices, roughness := 3+random.IntN(80), random.Float64()
			for i := range vertices {
				angle := 2 * math.Pi * float64(i) / float64(vertices)
				if trial%5 == 0 { // crosses itself
					angle += random.NormFloat64() / 3
				}
				radius := sizeM * (1 - roughness*random.Float64())
				ring = append(ring, geofence.Offset(centre, radius*math.Sin(angle), radius*math.Cos(angle)))
				if random.IntN(20) == 0 {
					ring = append(ring, ring[len(ring)-1])
				}
			}
			return ring
		}
		nearby := func() geofence.Point {
			return geofence.Offset(centre, random.NormFloat64()*sizeM/2, random.NormFloat64()*sizeM/2)
		}
		outline := []geofence.Zone{{Ring: blob(centre, sizeM)}}
		for range trial % 3 {
			outline[0].Holes = append(outline[0].Holes, blob(nearby(), sizeM/4))
		}
		if trial%7 == 0 {
			outline = append(outline, geofence.Zone{Ring: blob(nearby(), sizeM)})
		}
		t.Run(fmt.Sprint(trial), func(t *testing.T) { checkCut(t, outline, []float64{1, 10, 50, 500}[random.IntN(4)], random) })
	}
}

func TestACircleTakesTheFewestPiecesPossible(t *testing.T) {
	for _, radiusM := range []float64{20, 900, 5000, 55_000} {
		sides := math.Ceil(math.Pi / math.Acos(radiusM/(radiusM+50)))
		fewest := int(math.Ceil((sides - 2) / 8))
		outline := []geofence.Zone{{Ring: circle(geofence.Point{Lat: 47, Lng: 8}, radiusM, 2000)}}
		if got := checkCut(t, outline, 50, rand.New(rand.NewPCG(2, 2))); got > fewest+fewest/8 {
			t.Errorf("radius %v m: %d pieces, and %d would do", radiusM, got, fewest)
		}
	}
}

func TestPolesAndWideOutlines(t *testing.T) {
	for _, r := range [][]geofence.Point{
		circle(geofence.Point{Lat: 89.9}, 50_000, 200),
		{{Lat: -60, Lng: -170}, {Lat: -60, Lng: -10}, {Lat: -50, Lng: 150}, {Lat: -90, Lng: 150}, {Lat: -90, Lng: -10}, {Lat: -90, Lng: -170}},
	} {
		checkCut(t, []geofence.Zone{{Ring: r}}, 50, rand.New(rand.NewPCG(3, 3)))
	}
}

func TestAnOutlineThatFitsIsKeptExactly(t *testing.T) {
	r := circle(geofence.Point{Lat: 47, Lng: 8}, 300, 10)
	if got, err := Outline([]geofence.Zone{{Ring: append(r, r[0])}}, 50); err != nil || !reflect.DeepEqual(got, [][]geofence.Point{r}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestALineIsRefused(t *testing.T) {
	if _, err := Outline([]geofence.Zone{{Ring: []geofence.Point{{Lat: 1, Lng: 1}, {Lat: 2, Lng: 2}, {Lat: 3, Lng: 3}}}}, 50); !errors.Is(err, ErrNoArea) {
		t.Errorf("got %v", err)
	}
}
