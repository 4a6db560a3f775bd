// Package bench measures the agent at the size of a country's airspace. It
// holds the seeded data set; its test files hold the benchmarks.
package bench

import (
	"fmt"
	"math"
	"math/rand/v2"

	"skyagent/internal/geofence"
)

const (
	fullZones  = 100_000
	fullCities = 300
	fullSigmaM = 20_000
)

// Zones returns n seeded polygons of 4 to 10 vertices, 200 m to 5 km across.
// 100,000 of them lie round 300 cities with a sigma of 20 km. Other counts keep
// that density, with fewer cities and then a smaller sigma.
func Zones(n int) []geofence.Zone {
	r, land := rand.New(rand.NewPCG(1, 1)), newCountry(n)
	kinds := [...]string{"CTR", "HELI", "PARK", "JAIL", "GRID", "MIL"}
	zones := make([]geofence.Zone, n)
	for i := range zones {
		zones[i] = geofence.Zone{
			ID:     fmt.Sprintf("US-%s-%06d", kinds[i%len(kinds)], i),
			ZoneID: uint64(i + 1),
			Ring:   polygon(r, land.scatter(r), 4+r.IntN(7), 100+2400*r.Float64()),
		}
	}
	return zones
}

// WithRules gives each zone rules that no other has: a floor over 150 m, a ceiling, a kind, dates
// round 2027, and hours on some days, a tenth of them by the sun.
func WithRules(zones []geofence.Zone) []geofence.Zone {
	const start2026, end2027 = 1_767_225_600, 1_830_297_600
	r := rand.New(rand.NewPCG(3, 3))
	for i := range zones {
		floorM := float32(150 + r.IntN(300))
		w := geofence.Window{
			Start: geofence.Instant(start2026 + 60*i), End: end2027, Days: geofence.Days(1 + r.IntN(127)),
			From: geofence.Moment{Minutes: int16(30 * r.IntN(16))}, To: geofence.Moment{Minutes: int16(30 * (24 + r.IntN(24)))},
		}
		if i%10 == 0 {
			w.From, w.To = geofence.Moment{Event: geofence.Sunrise}, geofence.Moment{Event: geofence.Sunset}
		}
		zones[i].Rules = &geofence.Rules{
			Floor: geofence.Limit{M: floorM, Datum: geofence.Ground}, Ceiling: geofence.Limit{M: 10 * floorM, Datum: geofence.Sea},
			Times: []geofence.Window{w}, Kind: geofence.Prohibited,
		}
	}
	return zones
}

// Queries returns n seeded points, scattered as the zones from Zones are.
func Queries(zones []geofence.Zone, n int) []geofence.Point {
	r, land := rand.New(rand.NewPCG(2, 2)), newCountry(len(zones))
	points := make([]geofence.Point, n)
	for i := range points {
		points[i] = land.scatter(r)
	}
	return points
}

type country struct {
	cities []geofence.Point
	sigmaM float64
}

// newCountry places cities in a box the size of the contiguous United States.
func newCountry(zones int) country {
	share := float64(zones) * fullCities / fullZones
	cities := make([]geofence.Point, max(1, int(math.Round(share))))
	r := rand.New(rand.NewPCG(3, 3))
	for i := range cities {
		cities[i] = geofence.Point{Lat: 25 + 24*r.Float64(), Lng: -125 + 58*r.Float64()}
	}
	return country{cities, fullSigmaM * math.Sqrt(share/float64(len(cities)))}
}

func (c country) scatter(r *rand.Rand) geofence.Point {
	return geofence.Offset(c.cities[r.IntN(len(c.cities))], r.NormFloat64()*c.sigmaM, r.NormFloat64()*c.sigmaM)
}

// polygon returns a simple anticlockwise ring, often concave.
func polygon(r *rand.Rand, centre geofence.Point, vertices int, radiusM float64) []geofence.Point {
	ring, start := make([]geofence.Point, vertices), 2*math.Pi*r.Float64()
	for i := range ring {
		north, east := math.Sincos(start + 2*math.Pi*float64(i)/float64(vertices))
		reach := radiusM * (0.6 + 0.4*r.Float64())
		ring[i] = geofence.Offset(centre, reach*north, reach*east)
	}
	return ring
}

const (
	islandVertices = 100_000
	islandRadiusM  = 10_000.0
	bayRadiusM     = 300.0
	baySouthM      = islandRadiusM - bayRadiusM/2
)

var (
	islandCentre = geofence.Point{Lat: 45, Lng: -100}
	bayCentre    = geofence.Offset(islandCentre, -baySouthM, 0)

	shores = []struct {
		name   string
		roughM float64
	}{{"smooth", 0}, {"jagged", 40}}
)

// island returns one long ring: a circle with a round bay in its south, and a
// shore that is eaten away by up to roughM, at every scale down to a vertex.
func island(roughM float64) []geofence.Zone {
	// The angles, from the south, at which the two circles meet.
	const r, b, d = islandRadiusM, bayRadiusM, baySouthM
	mouth, bayMouth := math.Acos((r*r+d*d-b*b)/(2*r*d)), math.Acos((r*r-d*d-b*b)/(2*b*d))
	coastM, bayM := 2*(math.Pi-mouth)*r, 2*(math.Pi-bayMouth)*b
	ring := make([]geofence.Point, islandVertices)
	for i, eaten := range roughness(islandVertices) {
		alongM := (coastM + bayM) * float64(i) / islandVertices
		centre, radiusM, angle := islandCentre, r-roughM*eaten, mouth+alongM/r
		if alongM > coastM {
			centre, radiusM, angle = bayCentre, b+roughM*eaten, -bayMouth-(alongM-coastM)/b
		}
		sin, cos := math.Sincos(angle)
		ring[i] = geofence.Offset(centre, -radiusM*cos, radiusM*sin)
	}
	return []geofence.Zone{{ID: "ISLAND", Ring: ring, Filled: true}}
}

// roughness returns n seeded values from 0 to 1: noise at eight scales, summed.
func roughness(n int) []float64 {
	const scales = 8
	r, values := rand.New(rand.NewPCG(5, 5)), make([]float64, n)
	for scale := range scales {
		from, to, period := 0.0, r.Float64(), 1<<scale
		for i := range values {
			if i%period == 0 {
				from, to = to, r.Float64()
			}
			values[i] += (from + (to-from)*float64(i%period)/float64(period)) / scales
		}
	}
	return values
}
