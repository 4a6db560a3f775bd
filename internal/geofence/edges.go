package geofence

import "math"

const (
	// onEdge, about 0.1 mm in degrees, is how near counts as on the boundary.
	// It also seals the seam between two pieces against rounding.
	onEdge = 1e-9
	// tiny keeps an empty edge from dividing by zero, and rounds away beside any other.
	tiny = 1e-300
)

// chain is a run of edges: from, to[0], to[1] and so on.
type chain struct {
	from Point
	to   []Point
}

func closed(vertices []Point) chain { return chain{vertices[len(vertices)-1], vertices} }

func (c chain) edge(i int) (a, b Point) {
	if i == 0 {
		return c.from, c.to[0]
	}
	return c.to[i-1], c.to[i]
}

func between(a, b Point, t float64) Point {
	return Point{a.Lat + t*(b.Lat-a.Lat), a.Lng + t*(b.Lng-a.Lng)}
}

// side is positive when p is to the left of the line from a to b.
func side(a, b, p Point) float64 {
	return (b.Lng-a.Lng)*(p.Lat-a.Lat) - (b.Lat-a.Lat)*(p.Lng-a.Lng)
}

// project returns how far along the edge from a to b its nearest point to p
// lies, and the squared distance, in a plane with longitude scaled.
func project(p, a, b Point, eastScale float64) (t, distance2 float64) {
	px, py := (p.Lng-a.Lng)*eastScale, p.Lat-a.Lat
	dx, dy := (b.Lng-a.Lng)*eastScale, b.Lat-a.Lat
	t = min(max(px*dx+py*dy, 0)/(dx*dx+dy*dy+tiny), 1)
	px, py = px-t*dx, py-t*dy
	return t, px*px + py*py
}

func touches(p, a, b Point) bool {
	_, distance2 := project(p, a, b, 1)
	return distance2 <= onEdge*onEdge
}

// ray counts the edges due east of a point.
type ray struct {
	from    Point
	winding int // rising edges less falling ones
	touches bool
}

func (r *ray) cross(c chain) {
	p, a := r.from, c.from
	below, above := p.Lat-onEdge, p.Lat+onEdge
	for _, b := range c.to {
		if (a.Lat >= below || b.Lat >= below) && (a.Lat <= above || b.Lat <= above) {
			r.touches = r.touches || touches(p, a, b)
			r.wind(a, b)
		}
		a = b
	}
}

func (r *ray) wind(a, b Point) {
	if rising := b.Lat > r.from.Lat; rising != (a.Lat > r.from.Lat) && rising == (side(a, b, r.from) > 0) {
		if r.winding--; rising {
			r.winding += 2
		}
	}
}

// nearestEdge ranks edges as project would. It also counts their winding round
// p, which holds if none touches p. It is written to compile without branches,
// which here would be mispredicted half the time.
func (c chain) nearestEdge(p Point, eastScale float64) (nearest int, distance2 float64, winding int) {
	least := uint64(math.MaxUint64)
	p.Lat += 0 // makes -0 into 0, so that no level vertex has the sign of one above
	ax, ay := (c.from.Lng-p.Lng)*eastScale, p.Lat-c.from.Lat
	for i, b := range c.to {
		bx, by := (b.Lng-p.Lng)*eastScale, p.Lat-b.Lat
		dx, dy := ax-bx, ay-by
		along, length2, across := ax*dx+ay*dy, dx*dx+dy*dy, ay*dx-ax*dy
		// Squares order as their bits do. The line counts only where p is beside the edge.
		notBeside := uint64(signBit(along*(along-length2)) - 1)
		score := min(math.Float64bits(bx*bx+by*by), math.Float64bits(across*(across/length2))|notBeside)
		if score < least {
			nearest = i
		}
		aAbove, bAbove, left := signBit(ay), signBit(by), signBit(across)
		winding += (bAbove - aAbove) & ((bAbove ^ left) - 1)
		least, ax, ay = min(least, score), bx, by
	}
	return nearest, math.Float64frombits(least), winding
}

func signBit(v float64) int { return int(math.Float64bits(v) >> 63) }

// firstCrossing returns the fraction of the way from p to q at which the chain
// is first met, or infinity.
func (c chain) firstCrossing(p, q Point) float64 {
	first, a := math.Inf(1), c.from
	for _, b := range c.to {
		// A vertex on the way covers grazes, and edges that run along it.
		if t, distance2 := project(b, p, q, 1); distance2 <= onEdge*onEdge {
			first = min(first, t)
		}
		if (side(p, q, a) > 0) != (side(p, q, b) > 0) {
			if before, after := side(a, b, p), side(a, b, q); (before > 0) != (after > 0) {
				if t := before / (before - after); touches(between(p, q, t), a, b) {
					first = min(first, t)
				}
			}
		}
		a = b
	}
	return first
}
