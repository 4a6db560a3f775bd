package geofence

import "math"

const (
	fanout = 8
	// boxSlack, in degrees, covers both rounding to float32 and onEdge.
	boxSlack = 1e-4
)

// box bounds a shape in degrees. Single precision halves the index; boxSlack
// keeps it from ever being too small.
type box struct{ south, west, north, east float32 }

func newBox(south, west, north, east float64) box {
	return box{
		float32(south - boxSlack), float32(west - boxSlack),
		float32(north + boxSlack), float32(east + boxSlack),
	}
}

func boxOf(first Point, rest ...Point) box {
	lo, hi := first, first
	for _, p := range rest {
		lo = Point{min(lo.Lat, p.Lat), min(lo.Lng, p.Lng)}
		hi = Point{max(hi.Lat, p.Lat), max(hi.Lng, p.Lng)}
	}
	return newBox(lo.Lat, lo.Lng, hi.Lat, hi.Lng)
}

// boxAround covers every point within radiusM of p.
func boxAround(p Point, radiusM float64) box {
	dLat, dLng := min(radiusM/minDegreeM, 180), 180.0
	if farthest := math.Abs(p.Lat) + dLat; farthest < 90 {
		dLng = min(dLat/math.Cos(farthest*radians), 180)
	}
	return newBox(p.Lat-dLat, p.Lng-dLng, p.Lat+dLat, p.Lng+dLng)
}

func (b box) overlaps(o box) bool {
	return b.west <= o.east && o.west <= b.east && b.south <= o.north && o.south <= b.north
}

func (b box) shifted(lng float64) box {
	return box{b.south, b.west + float32(lng), b.north, b.east + float32(lng)}
}

func (b box) union(o box) box {
	return box{min(b.south, o.south), min(b.west, o.west), max(b.north, o.north), max(b.east, o.east)}
}

// tree is a packed R-tree. Level 0 holds the leaves, and box i of a level
// covers the fanout boxes from i*fanout of the level below.
type tree [][]box

// newTree packs leaves in the order given, so neighbours should be adjacent.
func newTree(leaves []box) tree {
	t := tree{leaves}
	for below := leaves; len(below) > 1; below = t[len(t)-1] {
		level := make([]box, (len(below)+fanout-1)/fanout)
		for i, b := range below {
			if i%fanout != 0 {
				b = b.union(level[i/fanout])
			}
			level[i/fanout] = b
		}
		t = append(t, level)
	}
	return t
}

// search visits the leaves that overlap *q until visit returns false, and
// reports whether it ran to the end. The visitor may shrink *q.
func (t tree) search(q *box, visit func(leaf int) bool) bool {
	return t.descend(len(t)-1, 0, q, visit)
}

func (t tree) descend(level, first int, q *box, visit func(leaf int) bool) bool {
	boxes := t[level]
	for i, b := range boxes[first:min(first+fanout, len(boxes))] {
		switch {
		case !b.overlaps(*q):
		case level == 0:
			if !visit(first + i) {
				return false
			}
		case !t.descend(level-1, (first+i)*fanout, q, visit):
			return false
		}
	}
	return true
}

// packingKey orders boxes along a Hilbert curve within four classes of size,
// so that a huge zone does not swell the nodes that hold small ones.
func packingKey(b box) uint32 {
	const side = 1 << 15
	var class uint32
	for size := max(b.north-b.south, b.east-b.west); size > 0.25 && class < 3; size /= 6 {
		class++
	}
	x := uint32(((b.west+b.east)/2+900)*(side/360.0)) % side
	y := uint32(((b.south+b.north)/2+91)*(side/360.0)) % side
	key := class
	for bit := 14; bit >= 0; bit-- {
		rx, ry := x>>bit&1, y>>bit&1
		key = key<<2 | (3*rx ^ ry)
		// Masks stand in for the curve's flip and swap: as branches they
		// would be mispredicted half the time.
		turn := ry - 1
		flip := turn & -rx
		swap := (x ^ y) & turn
		x, y = x^flip^swap, y^flip^swap
	}
	return key
}
