//go:build conformance

package conformance

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"testing"

	"skyagent/internal/geofence"
)

// geodesyCase is a point, and the two ends of an edge.
type geodesyCase [3]geofence.Point

// geodesyCases spreads points over every latitude, half of them by the antimeridian.
func geodesyCases(each int, edge func(r *rand.Rand, near geofence.Point) (a, b geofence.Point)) (cases []geodesyCase) {
	r := rand.New(rand.NewPCG(5, 6))
	for _, lat := range []float64{0, 15, 30, 45, 60, 75, 85, 87.9, 88.1, 89, 89.9, 90} {
		for i := range each {
			p := geofence.Point{Lat: lat * float64(1-i%2*2), Lng: 360*r.Float64() - 180}
			if i%4 < 2 {
				p.Lng = 179.999
			}
			a, b := edge(r, randomlyAway(r, p, 5000*r.Float64()))
			cases = append(cases, geodesyCase{p, a, b})
		}
	}
	return cases
}

func randomlyAway(r *rand.Rand, p geofence.Point, metres float64) geofence.Point {
	north, east := math.Sincos(2 * math.Pi * r.Float64())
	return geofence.Offset(p, metres*north, metres*east)
}

func compareWithGeographiclib(t *testing.T, cases []geodesyCase, measure func(geodesyCase) float64) {
	input, err := json.Marshal(cases)
	if err != nil {
		t.Fatal(err)
	}
	python := pythonModule(t, "geodesy")
	python.Stdin = bytes.NewReader(input)
	var wanted []float64
	if output, err := python.Output(); err != nil || json.Unmarshal(output, &wanted) != nil || len(wanted) != len(cases) {
		t.Fatalf("geographiclib said %.200s: %v", output, err)
	}
	var worstM float64
	for i, want := range wanted {
		got := measure(cases[i])
		if worstM = max(worstM, math.Abs(got-want)); !(math.Abs(got-want) <= max(1, 0.005*want)) {
			t.Errorf("%v: %.3f m, and geographiclib says %.3f m", cases[i], got, want)
		}
	}
	t.Logf("the worst error in %d cases is %.2g m", len(cases), worstM)
}

func TestGeographiclibAgreesOnPoints(t *testing.T) {
	t.Parallel()
	cases := geodesyCases(200, func(_ *rand.Rand, near geofence.Point) (a, b geofence.Point) { return near, near })
	compareWithGeographiclib(t, cases, func(c geodesyCase) float64 { return geofence.Distance(c[0], c[1]) })
}

func TestGeographiclibAgreesOnEdges(t *testing.T) {
	t.Parallel()
	// Edges of 10 m to 300 km, which pass through the near point or end there.
	cases := geodesyCases(60, func(r *rand.Rand, near geofence.Point) (a, b geofence.Point) {
		a = randomlyAway(r, near, 10*math.Pow(15_000, r.Float64()))
		b = geofence.Point{Lat: 2*near.Lat - a.Lat, Lng: near.Lng + math.Remainder(near.Lng-a.Lng, 360)}
		if r.IntN(4) == 0 || math.Abs(b.Lat) > 90 || math.Abs(b.Lng-near.Lng) > 80 {
			return a, near
		}
		return a, b
	})
	compareWithGeographiclib(t, cases, func(c geodesyCase) float64 {
		// A zone with no area: out along the edge, and back.
		a, b := c[1], c[2]
		middle := geofence.Point{Lat: (a.Lat + b.Lat) / 2, Lng: a.Lng + math.Remainder(b.Lng-a.Lng, 360)/2}
		builder := geofence.NewBuilder(1, 3)
		if err := builder.Add(geofence.Zone{Ring: []geofence.Point{a, middle, b}}); err != nil {
			t.Fatal(err)
		}
		hit, ok := builder.Build().Nearest(c[0], 5001, nil)
		if !ok {
			return math.Inf(1)
		}
		return hit.DistanceM
	})
}
