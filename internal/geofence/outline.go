package geofence

import "math"

// maxPlainRing is the longest ring that is simply scanned edge by edge.
const maxPlainRing = 32

// outline is a long or holed zone.
type outline struct {
	outer      ring
	holes      []ring
	holeTree   tree
	holeOfLeaf []uint32
	bounds     box
}

func newOutline(z Zone) *outline {
	outer := appendPlanar(make([]Point, 0, len(z.Ring)), z.Ring, 0)
	o := &outline{outer: newRing(outer), bounds: boxOf(outer[0], outer...)}
	if len(z.Holes) == 0 {
		return o
	}
	middle, boxes := float64(o.bounds.west+o.bounds.east)/2/unitsPerDegree, make([]box, len(z.Holes))
	o.holes = make([]ring, len(z.Holes))
	for i, hole := range z.Holes {
		hole = appendPlanar(make([]Point, 0, len(hole)), hole, middle)
		o.holes[i], boxes[i] = newRing(hole), boxOf(hole[0], hole...)
		o.bounds = o.bounds.union(boxes[i])
	}
	o.holeTree, o.holeOfLeaf = newTree(boxes)
	return o
}

func (o *outline) holesIn(q box, visit func(*ring)) {
	o.holeTree.search(&q, func(leaf int) bool {
		visit(&o.holes[o.holeOfLeaf[leaf]])
		return true
	})
}

// cast crosses the ray with the outer ring, and returns how often the holes wind round its origin.
func (o *outline) cast(r *ray) (holes int) {
	o.outer.cast(r, len(o.outer.levels), 0)
	if o.holes == nil {
		return 0
	}
	inner := ray{from: r.from}
	o.holesIn(boxAt(r.from), func(hole *ring) { hole.cast(&inner, len(hole.levels), 0) })
	r.touches = r.touches || inner.touches
	return inner.winding
}

func (o *outline) approach(s *nearestSearch) {
	o.outer.approach(s, len(o.outer.levels), 0)
	o.holeTree.searchOutwards(&s.distance, s.gapToBox, func(leaf int) bool {
		hole := &o.holes[o.holeOfLeaf[leaf]]
		hole.approach(s, len(hole.levels), 0)
		return true
	})
}

func (o *outline) firstCrossing(p, q Point) float64 {
	first := o.outer.firstCrossing(p, q, len(o.outer.levels), 0)
	o.holesIn(boxOf(p, q), func(hole *ring) { first = min(first, hole.firstCrossing(p, q, len(hole.levels), 0)) })
	return first
}

// degreesToEdge takes latitude and longitude as a plane. p must not be past polarLat.
func (o *outline) degreesToEdge(p Point) float64 {
	s := nearestSearch{from: p, eastScale: 1, distance: math.Inf(1)}
	o.approach(&s)
	return s.distance
}

func (o *outline) edges() int {
	n := len(o.outer.vertices)
	for _, hole := range o.holes {
		n += len(hole.vertices)
	}
	return n
}
