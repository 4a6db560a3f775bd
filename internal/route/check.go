package route

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"skyagent/internal/geofence"
)

// stretchM is short enough that a great circle and a line straight in latitude
// and longitude stay within 3 cm of each other, up to 80° of latitude.
const stretchM = 500

// Nearby is a zone, with all its pieces, and the route's least distance from it.
type Nearby struct {
	Name      string  `json:"name"`
	DistanceM float64 `json:"distance_m"`
	Permitted bool    `json:"permitted"`
}

// Conflict is where a leg first meets a zone.
type Conflict struct {
	Leg  int     `json:"leg"` // counted from 1
	Kind string  `json:"kind"`
	From string  `json:"from"`
	To   string  `json:"to"`
	Zone string  `json:"zone"`
	Lat  float64 `json:"lat"`
	Lng  float64 `json:"lng"`
}

// Findings is what a check found.
type Findings struct {
	Zones     []Nearby   `json:"zones"` // nearest first
	Conflicts []Conflict `json:"conflicts"`
	Near      bool       `json:"-"` // a zone with no permit is within the warning distance
	Pieces    []int      `json:"-"` // the index's numbers for the pieces behind Zones
}

// Check finds the zones that the legs meet, those within warnM, and the nearest
// however far. A piece that permitted accepts is listed, but is no conflict.
func Check(ctx context.Context, legs []Leg, index *geofence.Index, warnM float64, permitted geofence.Skip) (Findings, error) {
	c := checker{index: index, warnM: warnM, nearestM: math.Inf(1), distances: map[int]float64{}, outlines: map[int][]geofence.Point{}}
	for _, leg := range legs {
		if hit, ok := index.Nearest(leg.To.At, c.nearestM, nil); ok {
			c.record(hit.Zone, max(hit.DistanceM-leg.RadiusM, 0))
		}
	}
	found := Findings{Zones: []Nearby{}, Conflicts: []Conflict{}}
	for n, leg := range legs {
		if err := ctx.Err(); err != nil {
			return Findings{}, err
		}
		named := map[string]bool{}
		for _, hit := range c.meetings(leg) {
			if name := geofence.Name(index.ID(hit.Zone)); !named[name] && (permitted == nil || !permitted(hit.Zone)) {
				named[name] = true
				found.Conflicts = append(found.Conflicts, Conflict{n + 1, leg.Kind, leg.From.Label, leg.To.Label, name, hit.Point.Lat, hit.Point.Lng})
			}
		}
	}
	c.list(&found, permitted)
	return found, nil
}

type checker struct {
	index           *geofence.Index
	warnM, nearestM float64
	distances       map[int]float64
	outlines        map[int][]geofence.Point
}

func (c *checker) reachM() float64 { return max(c.warnM, c.nearestM) }

func (c *checker) record(piece int, metres float64) {
	if least, known := c.distances[piece]; !known || metres < least {
		c.distances[piece] = metres
	}
	c.nearestM = min(c.nearestM, metres)
}

// meetings returns where the leg meets pieces, in the order flown.
func (c *checker) meetings(leg Leg) (met []geofence.Hit) {
	if leg.From.At != leg.To.At {
		return c.follow(leg.From.At, leg.To.At, nil)
	}
	c.index.VisitWithin(leg.To.At, leg.RadiusM+c.reachM(), nil, func(hit geofence.Hit) bool {
		c.record(hit.Zone, max(hit.DistanceM-leg.RadiusM, 0))
		if hit.DistanceM <= leg.RadiusM {
			met = append(met, hit)
		}
		return true
	})
	return met
}

// follow halves the great circle from a to b wherever a zone is in reach.
func (c *checker) follow(a, b geofence.Point, met []geofence.Hit) []geofence.Hit {
	middle, lengthM := midpoint(a, b), geofence.Distance(a, b)
	var pieces []int
	// The spare tenth covers the coarseness of long distances.
	c.index.VisitWithin(middle, lengthM*0.6+c.reachM(), nil, func(hit geofence.Hit) bool {
		pieces = append(pieces, hit.Zone)
		return lengthM <= stretchM
	})
	if lengthM > stretchM && len(pieces) > 0 {
		return c.follow(middle, b, c.follow(a, middle, met))
	}
	start := len(met)
	for _, piece := range pieces {
		others := func(i int) bool { return i != piece }
		if hit, crosses := c.index.FirstAlong(a, b, others); crosses {
			c.record(piece, 0)
			met = append(met, hit)
		} else {
			c.record(piece, c.gap(a, b, piece, others))
		}
	}
	slices.SortStableFunc(met[start:], func(x, y geofence.Hit) int { return cmp.Compare(x.DistanceM, y.DistanceM) })
	return met
}

// gap is the distance from a short stretch to a piece that it does not meet.
// The closest pair of points includes an end of the stretch or a vertex.
func (c *checker) gap(a, b geofence.Point, piece int, others geofence.Skip) float64 {
	least := math.Inf(1)
	for _, end := range []geofence.Point{a, b} {
		if hit, ok := c.index.Nearest(end, c.reachM(), others); ok {
			least = min(least, hit.DistanceM)
		}
	}
	if c.outlines[piece] == nil {
		zone := c.index.Zone(piece)
		c.outlines[piece] = slices.Concat(append(zone.Holes, zone.Ring)...)
	}
	north, east := geofence.Displacement(a, b)
	for _, vertex := range c.outlines[piece] {
		n, e := geofence.Displacement(a, vertex)
		if t := (n*north + e*east) / (north*north + east*east); t > 0 && t < 1 {
			least = min(least, math.Hypot(n-t*north, e-t*east))
		}
	}
	return least
}

func (c *checker) list(found *Findings, permitted geofence.Skip) {
	byName := map[string]Nearby{}
	for piece, metres := range c.distances {
		if metres > c.reachM() {
			continue
		}
		name, allowed := geofence.Name(c.index.ID(piece)), permitted != nil && permitted(piece)
		found.Near = found.Near || !allowed && metres <= c.warnM
		found.Pieces = append(found.Pieces, piece)
		if other, known := byName[name]; known {
			metres, allowed = min(metres, other.DistanceM), allowed && other.Permitted
		}
		byName[name] = Nearby{name, math.Round(metres*100) / 100, allowed}
	}
	found.Zones = slices.AppendSeq(found.Zones, maps.Values(byName))
	slices.SortFunc(found.Zones, func(x, y Nearby) int {
		return cmp.Or(cmp.Compare(x.DistanceM, y.DistanceM), cmp.Compare(x.Name, y.Name))
	})
}

// midpoint is halfway along the great circle from a to b.
func midpoint(a, b geofence.Point) geofence.Point {
	const radians = math.Pi / 180
	var x, y, z float64
	for _, p := range []geofence.Point{a, b} {
		sinLat, cosLat := math.Sincos(p.Lat * radians)
		sinLng, cosLng := math.Sincos(p.Lng * radians)
		x, y, z = x+cosLat*cosLng, y+cosLat*sinLng, z+sinLat
	}
	return geofence.Point{Lat: math.Atan2(z, math.Hypot(x, y)) / radians, Lng: math.Atan2(y, x) / radians}
}
