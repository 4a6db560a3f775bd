package geofence

import "math"

// Skip reports whether a query should ignore a zone. Nil ignores none.
type Skip func(zone int) bool

// Hit is a zone found by a query.
type Hit struct {
	Zone      int     // its number in the index
	DistanceM float64 // to Point; 0 from inside the zone
	Point     Point   // the zone's nearest point, or where a segment meets it
}

// Containing returns a zone that contains p.
func (x *Index) Containing(p Point, skip Skip) (zone int, ok bool) {
	if zone, ok := x.covering(p, skip); ok {
		return zone, true
	}
	x.VisitContaining(p, skip, func(i int) bool {
		zone, ok = i, true
		return false
	})
	return zone, ok
}

// covering returns a zone that contains p, if one is known without a search.
func (x *Index) covering(p Point, skip Skip) (zone int, ok bool) {
	if x != nil {
		zone, ok = x.cover.zoneAt(p)
	}
	return zone, ok && (skip == nil || !skip(zone))
}

// VisitContaining visits each zone that contains p until visit returns false.
func (x *Index) VisitContaining(p Point, skip Skip, visit func(zone int) bool) {
	p = p.normalised()
	q := boxAt(p)
	x.candidates(&q, skip, func(leaf int, at turnSet) bool {
		return !x.contains(leaf, at, p) || visit(x.zoneAt(leaf))
	})
}

// Nearest returns the nearest zone within radiusM of p. The radius may be
// infinite.
func (x *Index) Nearest(p Point, radiusM float64, skip Skip) (best Hit, ok bool) {
	if zone, ok := x.covering(p, skip); ok && radiusM >= 0 {
		return Hit{zone, 0, p}, true
	}
	s := survey{x: x, radiusM: radiusM}
	s.run(p, skip)
	return s.best, s.found
}

// VisitWithin visits each zone within radiusM of p, in no particular order,
// until visit returns false.
func (x *Index) VisitWithin(p Point, radiusM float64, skip Skip, visit func(Hit) bool) {
	s := survey{x: x, radiusM: radiusM, visit: visit}
	s.run(p, skip)
}

// FirstAlong returns the first zone met on the way from a to b, and the
// distance from a. Like an edge, the way is straight in latitude and longitude.
func (x *Index) FirstAlong(a, b Point, skip Skip) (Hit, bool) {
	a = a.normalised()
	b.Lng = lngNear(b.Lng, a.Lng)
	q, first, firstZone := boxOf(a, b), math.Inf(1), 0
	x.candidates(&q, skip, func(leaf int, at turnSet) bool {
		if t := x.entry(leaf, at, a, b); t < first {
			first, firstZone = t, x.zoneAt(leaf)
		}
		return first > 0
	})
	if first > 1 {
		return Hit{}, false
	}
	met := between(a, b, first)
	return Hit{firstZone, Distance(a, met), met.normalised()}, true
}

func (x *Index) contains(leaf int, at turnSet, p Point) bool {
	for ; at != 0; at = at.rest() {
		turn := at.first()
		cast, holes := ray{from: Point{p.Lat, p.Lng + turn}}, 0
		if ring := x.plainRing(leaf); len(ring) > 0 {
			cast.cross(closed(ring))
		} else {
			holes = x.outlines[leaf].cast(&cast)
		}
		if cast.touches || x.encloses(leaf, cast.winding, holes) {
			return true
		}
	}
	return false
}

// encloses judges a point by how often the outer ring and the holes wind round it.
func (x *Index) encloses(leaf, outer, holes int) bool {
	if holes == 0 && (outer == 0 || outer&1 != 0) { // both rules agree, which spares a read of the record
		return outer != 0
	}
	if x.records[x.zoneAt(leaf)].filled() {
		return holes == 0
	}
	return (outer+holes)&1 != 0
}

// entry returns the fraction of the way from a to b at which the zone is first
// met, or infinity.
func (x *Index) entry(leaf int, at turnSet, a, b Point) float64 {
	if x.contains(leaf, at, a) {
		return 0
	}
	first := math.Inf(1)
	for ; at != 0; at = at.rest() {
		turn := at.first()
		from, to := Point{a.Lat, a.Lng + turn}, Point{b.Lat, b.Lng + turn}
		if ring := x.plainRing(leaf); len(ring) > 0 {
			first = min(first, closed(ring).firstCrossing(from, to))
		} else {
			first = min(first, x.outlines[leaf].firstCrossing(from, to))
		}
	}
	if first > 1 && x.contains(leaf, at, b) {
		return 1 // b is on the boundary, to within rounding
	}
	return first
}
