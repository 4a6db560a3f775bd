package geofence

import "math"

// Past farM the box round a circle takes in too many zones that the circle does not.
const farM = 20_000

// flatSlack is more than a plane overstates a distance of up to farM, short of polarLat.
const flatSlack = 1.1

// survey measures the zones round a point. Its methods report whether to go on.
type survey struct {
	x       *Index
	from    ruler
	radiusM float64
	visit   func(Hit) bool // nil keeps the best, and draws the radius in to it
	best    Hit
	found   bool
	warm    float64 // never read: it keeps early loads from being compiled away
}

func (s *survey) run(p Point, skip Skip) {
	x := s.x
	if x.Len() == 0 || !(s.radiusM >= 0) {
		return
	}
	p = p.normalised()
	s.from.from = p
	q := boxAround(p, s.radiusM)
	if s.radiusM > farM {
		origin := sectionAt(p.Lat)
		x.tree.searchOutwards(&s.radiusM, func(b box) float64 { return origin.gapTo(p.Lng, b) }, func(leaf int) bool {
			return skip != nil && skip(x.zoneAt(leaf)) || s.measure(leaf, overlappingTurns(x.tree.leaf(leaf), q))
		})
		return
	}
	if overlappingTurns(x.tree.bounds, q) == noTurn && math.Abs(p.Lat) <= polarLat {
		var queue [64]uint32
		if leaves, ok := x.tree.gather(&q, &queue); ok {
			s.measureFew(leaves, skip)
			return
		}
	}
	x.candidates(&q, skip, func(leaf int, at turnSet) bool {
		more := s.measure(leaf, at)
		q = boxAround(p, s.radiusM)
		return more
	})
}

func (s *survey) measure(leaf int, at turnSet) bool {
	if s.holds(leaf, at) {
		return s.report(leaf, 0, s.from.from)
	}
	return s.approach(leaf, at)
}

func (s *survey) holds(leaf int, at turnSet) bool {
	return s.x.contains(leaf, at&overlappingTurns(s.x.tree.leaf(leaf), boxAt(s.from.from)), s.from.from)
}

// measureFew is the common case: a few zones, away from the poles and the antimeridian.
func (s *survey) measureFew(leaves []uint32, skip Skip) {
	if len(leaves) == 0 {
		return
	}
	// The vertices are seldom in the cache. Asked for together they cost one
	// wait, which also hides the trigonometry.
	x, p, warm := s.x, s.from.from, 0.0
	for _, leaf := range leaves {
		if ring := x.plainRing(int(leaf)); len(ring) > 0 {
			warm += float64(x.zoneOfLeaf[leaf]) + ring[0].Lat + ring[len(ring)/2].Lat + ring[len(ring)-1].Lat
		}
	}
	s.warm = warm
	s.from.calibrate()
	// Long outlines are approached last, as a zone that holds p may make that needless.
	later := leaves[:0]
	for _, entry := range leaves {
		leaf, more := int(entry), true
		switch ring := x.plainRing(leaf); {
		case skip != nil && skip(x.zoneAt(leaf)):
		case len(ring) > 0:
			more = s.measurePlain(leaf, ring)
		case s.holds(leaf, noTurn):
			more = s.report(leaf, 0, p)
		default:
			later = append(later, entry)
		}
		if !more {
			return
		}
	}
	for _, leaf := range later {
		if !s.approach(int(leaf), noTurn) {
			return
		}
	}
}

// measurePlain is measure in one pass over a short ring.
func (s *survey) measurePlain(leaf int, ring []Point) bool {
	p := s.from.from
	edge, distance2, winding := closed(ring).nearestEdge(p, s.from.eastScale)
	if distance2 < 4*onEdge*onEdge { // p may be on the boundary
		return s.measure(leaf, noTurn)
	}
	if s.x.encloses(leaf, winding, 0) {
		return s.report(leaf, 0, p)
	}
	if reach := s.radiusM * (flatSlack / minDegreeM); distance2 > reach*reach {
		return true
	}
	a, b := closed(ring).edge(edge)
	t, _ := project(p, a, b, s.from.eastScale)
	nearest := between(a, b, t)
	distanceM := s.from.to(nearest)
	return !(distanceM <= s.radiusM) || s.report(leaf, distanceM, nearest.normalised())
}

// approach reports the nearest point of a zone's boundary, if that is within the radius.
func (s *survey) approach(leaf int, at turnSet) bool {
	s.from.calibrate()
	p, nearest, distanceM := s.from.from, Point{}, math.Inf(1)
	for ; at != 0; at = at.rest() {
		turn := at.first()
		search := nearestSearch{from: Point{p.Lat, p.Lng + turn}, eastScale: s.from.eastScale, distance: math.Inf(1)}
		if ring := s.x.plainRing(leaf); len(ring) > 0 {
			search.consider(closed(ring))
		} else {
			search.limitTo(s.radiusM)
			s.x.outlines[leaf].approach(&search)
		}
		if !search.found {
			continue
		}
		if d := s.from.to(Point{search.best.Lat, search.best.Lng - turn}); d < distanceM {
			nearest, distanceM = search.best.normalised(), d
		}
	}
	return distanceM > s.radiusM || math.IsInf(distanceM, 1) || s.report(leaf, distanceM, nearest)
}

func (s *survey) report(leaf int, distanceM float64, nearest Point) bool {
	hit := Hit{s.x.zoneAt(leaf), distanceM, nearest}
	if s.visit != nil {
		return s.visit(hit)
	}
	s.best, s.found, s.radiusM = hit, true, distanceM
	return distanceM > 0
}
