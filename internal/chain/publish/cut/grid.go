package cut

import (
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

type point = geofence.GridPoint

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
		moved[i] = point{p.X + dx, p.Y + dy}
	}
	return moved
}

// area is negative for a hole.
func (r ring) area() (area float64) {
	for i := 2; i < len(r); i++ {
		o, a, b := r[0], r[i-1], r[i]
		area += float64(a.X-o.X)*float64(b.Y-o.Y) - float64(a.Y-o.Y)*float64(b.X-o.X)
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
			b = bounds{min(b.west, p.X), min(b.south, p.Y), max(b.east, p.X), max(b.north, p.Y)}
		}
	}
	return b
}

func (b bounds) ring() ring {
	return ring{{b.west, b.south}, {b.east, b.south}, {b.east, b.north}, {b.west, b.north}}
}
