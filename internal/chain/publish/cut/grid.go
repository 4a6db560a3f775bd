package cut

import (
	"cmp"
	"math"

	"skyagent/internal/geofence"
)

// The grid is 1e-7 degrees, about 1 cm. Within a part, which is under 180° each
// way, a product of two differences fits 64 bits, so predicates are exact.
const (
	perDegree = 1e7
	halfTurn  = 180 * perDegree
	pole      = 90 * perDegree
)

type point struct{ x, y int64 }

// ring has its inside on the left, and does not repeat its first point.
type ring []point

func onGrid(points []geofence.Point) ring {
	r := make(ring, len(points))
	for i, p := range points {
		r[i] = point{int64(math.Round(p.Lng * perDegree)), int64(math.Round(p.Lat * perDegree))}
	}
	return r
}

func (r ring) at(i int) point { return r[(i+len(r))%len(r)] }

func (r ring) shifted(dx, dy int64) ring {
	moved := make(ring, len(r))
	for i, p := range r {
		moved[i] = point{p.x + dx, p.y + dy}
	}
	return moved
}

// area is negative for a hole.
func (r ring) area() (area float64) {
	for i := 2; i < len(r); i++ {
		o, a, b := r[0], r[i-1], r[i]
		area += float64(a.x-o.x)*float64(b.y-o.y) - float64(a.y-o.y)*float64(b.x-o.x)
	}
	return area / 2
}

func areaOf(rings []ring) (area float64) {
	for _, r := range rings {
		area += r.area()
	}
	return area
}

type bounds struct{ west, south, east, north int64 }

func boundsOf(rings []ring) bounds {
	b := bounds{math.MaxInt64, math.MaxInt64, math.MinInt64, math.MinInt64}
	for _, r := range rings {
		for _, p := range r {
			b = bounds{min(b.west, p.x), min(b.south, p.y), max(b.east, p.x), max(b.north, p.y)}
		}
	}
	return b
}

func (b bounds) ring() ring {
	return ring{{b.west, b.south}, {b.east, b.south}, {b.east, b.north}, {b.west, b.north}}
}

// side is 1 if c is left of the line from a to b, -1 if right, and 0 if on it.
func side(a, b, c point) int { return cmp.Compare((b.x-a.x)*(c.y-a.y), (b.y-a.y)*(c.x-a.x)) }

// within reports whether c, which is in line with a and b, lies strictly between them.
func within(a, b, c point) bool {
	return c != a && c != b && min(a.x, b.x) <= c.x && c.x <= max(a.x, b.x) && min(a.y, b.y) <= c.y && c.y <= max(a.y, b.y)
}

// meet reports whether two segments share more than an end point of both.
func meet(a, b, c, d point) bool {
	if max(c.x, d.x) < min(a.x, b.x) || min(c.x, d.x) > max(a.x, b.x) || max(c.y, d.y) < min(a.y, b.y) || min(c.y, d.y) > max(a.y, b.y) {
		return false
	}
	sc, sd, sa, sb := side(a, b, c), side(a, b, d), side(c, d, a), side(c, d, b)
	return (sc*sd < 0 && sa*sb < 0) || (a == c && b == d) || (a == d && b == c) ||
		(sc == 0 && within(a, b, c)) || (sd == 0 && within(a, b, d)) || (sa == 0 && within(c, d, a)) || (sb == 0 && within(c, d, b))
}

// isSimple is quadratic, and meant for pieces.
func (r ring) isSimple() bool {
	for i := range r {
		for j := range i {
			if r[i] == r[j] || meet(r[i], r.at(i+1), r[j], r[j+1]) {
				return false
			}
		}
	}
	return true
}
