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

// fineM is the shortest stretch whose height is judged apart.
const fineM = 40

// Nearby is a zone, with all its pieces, and the route's least distance from it.
type Nearby struct {
	Name      string  `json:"name"`
	DistanceM float64 `json:"distance_m"`
	Permitted bool    `json:"permitted"`
	Standing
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
	// Cause is what takes the aircraft there, if the leg's own line does not: a turn, spline, take-off or landing.
	Cause string `json:"cause,omitempty"`
}

// Findings is what a check found.
type Findings struct {
	Zones     []Nearby   `json:"zones"` // nearest first
	Conflicts []Conflict `json:"conflicts"`
	Near      bool       `json:"-"` // a zone that warns, and has no permit, is within the warning distance
	Doubts    []string   `json:"-"` // notes of zones that are met only if an assumption is wrong, which also count as near
	Pieces    []int      `json:"-"` // the index's numbers for the pieces behind Zones
}

// Check finds the zones that bind the route where it meets them, those within the warning distance, and the nearest however far.
func Check(ctx context.Context, way Route, index *geofence.Index, under Conditions) (Findings, error) {
	c := checker{Conditions: under, way: &way, index: index, nearestM: math.Inf(1), seen: map[int]sighting{}, outlines: map[int][]geofence.Point{}}
	for i := range way.Legs {
		leg := &way.Legs[i]
		if hit, ok := index.Nearest(leg.To.At, c.nearestM, nil); ok {
			c.record(hit.Zone, c.apart(leg, hit), c.standing(leg, hit.Zone, leg.To.At, leg.RadiusM))
		}
	}
	found, conflicting := Findings{Zones: []Nearby{}, Conflicts: []Conflict{}}, map[string]bool{}
	check := func(n int, leg *Leg, named map[string]bool) {
		c.visit(leg, func(name string, at geofence.Point, cause string) {
			if !named[name] {
				named[name], conflicting[name] = true, true
				found.Conflicts = append(found.Conflicts, Conflict{n + 1, leg.Kind, leg.From.Label, leg.To.Label, name, at.Lat, at.Lng, cause})
			}
		})
	}
	for n := 0; n < len(way.Legs) && ctx.Err() == nil; n++ {
		check(n, &way.Legs[n], map[string]bool{})
	}
	for n := 0; n < len(way.Climbs) && ctx.Err() == nil; n++ { // each is named only for what no leg meets
		check(min(way.Climbs[n].next, len(way.Legs)-1), &way.Climbs[n], conflicting)
	}
	c.list(&found)
	if len(found.Conflicts) == 0 {
		found.Doubts = c.doubts(ctx)
		found.Near = found.Near || len(found.Doubts) > 0
	}
	return found, ctx.Err()
}

// visit names each zone without a permit that a leg meets: first on its own line, and then where the aircraft leaves that.
func (c *checker) visit(leg *Leg, met func(zone string, at geofence.Point, cause string)) {
	along := func(part *Leg, cause string) {
		for _, hit := range c.meetings(part) {
			if !c.permitted(hit.Zone) {
				met(geofence.Name(c.index.ID(hit.Zone)), hit.Point, cause)
			}
		}
	}
	along(leg, "")
	for _, s := range leg.swings {
		along(&Leg{From: Stop{At: s.from}, To: Stop{At: s.to}, WidthM: s.widthM, Band: *cmp.Or(s.band, &leg.Band), parent: leg}, s.cause)
	}
}

type checker struct {
	Conditions
	way      *Route
	index    *geofence.Index
	nearestM float64
	seen     map[int]sighting
	outlines map[int][]geofence.Point
}

// sighting is a zone's least distance, and its standing where that matters most.
type sighting struct {
	leastM   float64
	standing Standing
	weight   int     // of the standing
	atM      float64 // the distance at which it had that standing
}

const (
	far = iota
	near
	beginning
	warning
	binding
)

// merged keeps the weightier standing, then the nearer, then the surer.
func (s sighting) merged(t sighting) sighting {
	s.leastM, t.leastM = min(s.leastM, t.leastM), min(s.leastM, t.leastM)
	if cmp.Or(cmp.Compare(s.weight, t.weight), cmp.Compare(t.atM, s.atM),
		cmp.Compare(math.Abs(t.standing.GapM), math.Abs(s.standing.GapM)), cmp.Compare(min(len(t.standing.Doubt), 1), min(len(s.standing.Doubt), 1))) < 0 {
		return t
	}
	return s
}

func (c *checker) permitted(piece int) bool { return c.Permitted != nil && c.Permitted(piece) }

func (c *checker) reachM() float64 { return max(c.WarnM, c.nearestM) }

// apart is a hit's distance from the path that is steered for, or 0 if the aircraft may stray that far.
func (c *checker) apart(leg *Leg, hit geofence.Hit) float64 {
	if metres := hit.DistanceM - leg.RadiusM - leg.WidthM; metres > 0 {
		return metres + c.way.strayM
	}
	return 0
}

func (c *checker) record(piece int, metres float64, standing Standing) {
	s := sighting{metres, standing, near, metres}
	switch {
	case metres > c.WarnM:
		s.weight = far
	case standing.WhyNot == "":
		s.weight = binding
	case standing.WhyNot == Over, standing.WhyNot == Advisory, standing.WhyNot == UnlessHigh:
		s.weight = warning
	case !standing.Begins.IsZero():
		s.weight = beginning
	}
	if before, known := c.seen[piece]; known {
		s = before.merged(s)
	}
	c.seen[piece], c.nearestM = s, min(c.nearestM, metres)
}

// meetings returns where the leg meets pieces that bind it, in the order flown.
func (c *checker) meetings(leg *Leg) (met []geofence.Hit) {
	if leg.From.At != leg.To.At {
		return c.follow(leg, leg.From.At, leg.To.At, nil)
	}
	radiusM := leg.RadiusM + leg.WidthM
	c.index.VisitWithin(leg.To.At, radiusM+c.reachM(), nil, func(hit geofence.Hit) bool {
		standing := c.standing(leg, hit.Zone, leg.To.At, leg.RadiusM)
		c.record(hit.Zone, c.apart(leg, hit), standing)
		if hit.DistanceM <= radiusM && standing.WhyNot == "" {
			met = append(met, hit)
		}
		return true
	})
	return met
}

// follow halves the great circle from a to b wherever a zone is in reach.
func (c *checker) follow(leg *Leg, a, b geofence.Point, met []geofence.Hit) []geofence.Hit {
	middle, lengthM := midpoint(a, b), geofence.Distance(a, b)
	var pieces []int
	// The spare tenth covers the coarseness of long distances.
	c.index.VisitWithin(middle, lengthM*0.6+leg.WidthM+c.reachM(), nil, func(hit geofence.Hit) bool {
		pieces = append(pieces, hit.Zone)
		return lengthM <= stretchM
	})
	if lengthM > stretchM && len(pieces) > 0 {
		return c.follow(leg, middle, b, c.follow(leg, a, middle, met))
	}
	start := len(met)
	for _, piece := range pieces {
		if hit, meets := c.meet(leg, a, b, piece); meets {
			met = append(met, geofence.Hit{Zone: piece, DistanceM: geofence.Distance(a, hit), Point: hit})
		}
	}
	slices.SortStableFunc(met[start:], func(x, y geofence.Hit) int { return cmp.Compare(x.DistanceM, y.DistanceM) })
	return met
}

// meet finds where a piece first binds a stretch. It halves the stretch where the ground along it may decide that.
func (c *checker) meet(leg *Leg, a, b geofence.Point, piece int) (at geofence.Point, meets bool) {
	others := func(i int) bool { return i != piece }
	hit, crosses := c.index.FirstAlong(a, b, others)
	metres := 0.0
	if !crosses {
		hit = c.gap(a, b, piece, leg.WidthM+c.reachM(), others)
		metres, crosses = c.apart(leg, hit), leg.WidthM > 0 && hit.DistanceM <= leg.WidthM
	}
	middle, lengthM := midpoint(a, b), geofence.Distance(a, b)
	standing := c.standing(leg, piece, middle, lengthM/2)
	if standing.WhyNot == "" && standing.HasHeights() && !leg.Band.anywhere() && metres <= c.WarnM && lengthM > fineM {
		if at, meets = c.meet(leg, a, middle, piece); meets {
			return at, true
		}
		return c.meet(leg, middle, b, piece)
	}
	c.record(piece, metres, standing)
	return hit.Point, crosses && standing.WhyNot == ""
}

// gap finds the nearest point of a piece to a short stretch that does not meet it.
// The closest pair of points includes an end of the stretch or a vertex.
func (c *checker) gap(a, b geofence.Point, piece int, reachM float64, others geofence.Skip) geofence.Hit {
	least := geofence.Hit{DistanceM: math.Inf(1)}
	for _, end := range []geofence.Point{a, b} {
		if hit, ok := c.index.Nearest(end, reachM, others); ok && hit.DistanceM < least.DistanceM {
			least = hit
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
			if metres := math.Hypot(n-t*north, e-t*east); metres < least.DistanceM {
				least = geofence.Hit{DistanceM: metres, Point: vertex}
			}
		}
	}
	return least
}

func (c *checker) list(found *Findings) {
	byName, unpermitted := map[string]sighting{}, map[string]bool{}
	for _, piece := range slices.Sorted(maps.Keys(c.seen)) {
		s := c.seen[piece]
		if s.leastM > c.reachM() {
			continue
		}
		name := geofence.Name(c.index.ID(piece))
		if !c.permitted(piece) {
			unpermitted[name], found.Near = true, found.Near || s.weight >= warning
		}
		found.Pieces = append(found.Pieces, piece)
		if other, known := byName[name]; known {
			s = other.merged(s)
		}
		byName[name] = s
	}
	for name, s := range byName {
		found.Zones = append(found.Zones, Nearby{name, math.Round(s.leastM*100) / 100, !unpermitted[name], s.standing})
	}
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
