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
	x.VisitContaining(p, skip, func(i int) bool {
		zone, ok = i, true
		return false
	})
	return zone, ok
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
	p = p.normalised()
	from, q := ruler{from: p}, boxAround(p, radiusM)
	x.candidates(&q, skip, func(leaf int, at turnSet) bool {
		if hit := x.approach(leaf, at, &from, q); hit.within(radiusM) {
			best, ok, radiusM = hit, true, hit.DistanceM
			q = boxAround(p, radiusM)
		}
		return !ok || best.DistanceM > 0
	})
	return best, ok
}

// VisitWithin visits each zone within radiusM of p, in no particular order,
// until visit returns false.
func (x *Index) VisitWithin(p Point, radiusM float64, skip Skip, visit func(Hit) bool) {
	p = p.normalised()
	from, q := ruler{from: p}, boxAround(p, radiusM)
	x.candidates(&q, skip, func(leaf int, at turnSet) bool {
		hit := x.approach(leaf, at, &from, q)
		return !hit.within(radiusM) || visit(hit)
	})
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

func (h Hit) within(radiusM float64) bool {
	return h.DistanceM <= radiusM && !math.IsInf(h.DistanceM, 1)
}

func (x *Index) contains(leaf int, at turnSet, p Point) bool {
	for ; at != 0; at = at.rest() {
		turn := at.first()
		cast := ray{from: Point{p.Lat, p.Lng + turn}}
		holes := cast
		if ring := x.plainRing(leaf); len(ring) > 0 {
			cast.cross(chain{ring[len(ring)-1], ring})
		} else {
			o, q := x.outlines[x.zoneAt(leaf)], newBox(p.Lat, cast.from.Lng, p.Lat, 2*maxLng)
			o.tree.search(&q, func(i int) bool {
				if i < o.outer {
					cast.cross(o.chains[i])
				} else {
					holes.cross(o.chains[i])
				}
				return true
			})
		}
		if cast.touches || holes.touches || x.encloses(leaf, cast.winding, holes.winding) {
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
	if x.records[x.zoneAt(leaf)].filled {
		return holes == 0
	}
	return (outer+holes)&1 != 0
}

// approach finds the zone's nearest point among the edges that overlap q.
// The distance is infinite when there are none.
func (x *Index) approach(leaf int, at turnSet, from *ruler, q box) Hit {
	zone, p := x.zoneAt(leaf), from.from
	if ring := x.plainRing(leaf); len(ring) > 0 && at == noTurn && math.Abs(p.Lat) <= polarLat {
		return x.approachPlain(leaf, ring, from)
	}
	if x.contains(leaf, overlappingTurns(x.tree.leaf(leaf), boxAt(p)), p) {
		return Hit{zone, 0, p}
	}
	from.calibrate()
	best := Hit{Zone: zone, DistanceM: math.Inf(1)}
	for ; at != 0; at = at.rest() {
		turn := at.first()
		search := nearestSearch{from: Point{p.Lat, p.Lng + turn}, eastScale: from.eastM / from.northM, score: math.Inf(1)}
		x.chains(leaf, q.shifted(turn), search.consider)
		if math.IsInf(search.score, 1) {
			continue
		}
		if d := from.to(Point{search.best.Lat, search.best.Lng - turn}); d < best.DistanceM {
			best.DistanceM, best.Point = d, search.best.normalised()
		}
	}
	return best
}

// approachPlain is the common case of approach: a short ring, away from the
// poles and the antimeridian.
func (x *Index) approachPlain(leaf int, ring []Point, from *ruler) Hit {
	zone, p, edges := x.zoneAt(leaf), from.from, chain{ring[len(ring)-1], ring}
	// The vertices are seldom in the cache. Asking for them now hides the
	// trigonometry in the wait.
	from.warm = ring[0].Lat + ring[len(ring)/2].Lat
	from.calibrate()
	if x.tree.leaf(leaf).overlaps(boxAt(p)) {
		cast := ray{from: p}
		if cast.cross(edges); cast.touches || x.encloses(leaf, cast.winding, 0) {
			return Hit{zone, 0, p}
		}
	}
	scale := from.eastM / from.northM
	a, b := edges.edge(edges.nearestEdge(p, scale))
	t, _ := project(p, a, b, scale)
	nearest := between(a, b, t)
	return Hit{zone, from.to(nearest), nearest.normalised()}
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
		x.chains(leaf, boxOf(from, to), func(c chain) { first = min(first, firstCrossing(from, to, c)) })
	}
	if first > 1 && x.contains(leaf, at, b) {
		return 1 // b is on the boundary, to within rounding
	}
	return first
}
