package geofence

import "math"

// Past farM the box round a circle takes in too many zones that the circle does not.
const farM = 20_000

// Nearest returns the nearest zone within radiusM of p. The radius may be
// infinite.
func (x *Index) Nearest(p Point, radiusM float64, skip Skip) (best Hit, ok bool) {
	x.visitWithin(p, &radiusM, skip, func(hit Hit) bool {
		best, ok, radiusM = hit, true, hit.DistanceM
		return radiusM > 0
	})
	return best, ok
}

// VisitWithin visits each zone within radiusM of p, in no particular order,
// until visit returns false.
func (x *Index) VisitWithin(p Point, radiusM float64, skip Skip, visit func(Hit) bool) {
	x.visitWithin(p, &radiusM, skip, visit)
}

// visitWithin lets the visitor lower *radiusM.
func (x *Index) visitWithin(p Point, radiusM *float64, skip Skip, visit func(Hit) bool) {
	if x.Len() == 0 || !(*radiusM >= 0) {
		return
	}
	p = p.normalised()
	from, here, q := ruler{from: p}, boxAt(p), boxAround(p, *radiusM)
	holds := func(leaf int) bool { return x.contains(leaf, overlappingTurns(x.tree.leaf(leaf), here), p) }
	measure := func(leaf int, at turnSet) bool {
		nearest, distanceM := x.approach(leaf, at, &from, *radiusM)
		return !(distanceM <= *radiusM) || math.IsInf(distanceM, 1) || visit(Hit{x.zoneAt(leaf), distanceM, nearest})
	}
	if *radiusM > farM {
		origin := sectionAt(p.Lat)
		x.tree.searchOutwards(radiusM, func(b box) float64 { return origin.gapTo(p.Lng, b) }, func(leaf int) bool {
			switch {
			case skip != nil && skip(x.zoneAt(leaf)):
				return true
			case holds(leaf):
				return visit(Hit{x.zoneAt(leaf), 0, p})
			}
			return measure(leaf, overlappingTurns(x.tree.leaf(leaf), q))
		})
		return
	}
	x.candidates(&q, skip, func(leaf int, at turnSet) bool {
		if holds(leaf) {
			return visit(Hit{x.zoneAt(leaf), 0, p})
		}
		return measure(leaf, at)
	})
}

// approach finds the nearest point of a zone's boundary. If that is not within
// radiusM, the distance may be infinite.
func (x *Index) approach(leaf int, at turnSet, from *ruler, radiusM float64) (nearest Point, distanceM float64) {
	from.calibrate()
	p, ring := from.from, x.plainRing(leaf)
	for distanceM = math.Inf(1); at != 0; at = at.rest() {
		turn := at.first()
		search := nearestSearch{from: Point{p.Lat, p.Lng + turn}, eastScale: from.eastM / from.northM, distance: math.Inf(1)}
		if len(ring) > 0 {
			search.consider(closed(ring))
		} else {
			search.limitTo(radiusM)
			x.outlines[leaf].approach(&search)
		}
		if !search.found {
			continue
		}
		if d := from.to(Point{search.best.Lat, search.best.Lng - turn}); d < distanceM {
			nearest, distanceM = search.best.normalised(), d
		}
	}
	return nearest, distanceM
}
