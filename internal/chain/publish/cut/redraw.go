package cut

import (
	"math"
	"slices"

	"skyagent/internal/geofence"
)

const (
	// unitM is the longest that a grid unit is anywhere, so distances err on the high side.
	unitM = 111_694 / perDegree
	// levels is how many stand-offs, from none to the whole tolerance, each vertex offers.
	levels = 4
)

// redrawing finds a ring of few vertices that stays outside r, and near it.
//
// A link between stand-offs of two vertices is sound if every vertex between
// them lies on its inner side, within the tolerance. The outline then runs the
// link's whole length in that strip, so all that the link adds is near it.
type redrawing struct {
	ring      ring
	originY   int64
	tolerance float64 // in grid units of latitude
	standOffs [][levels]point
}

// stop is a vertex of the new ring.
type stop struct {
	vertex, level int
	previous      *stop
}

func redraw(r ring, originY int64, toleranceM float64) ring {
	d := &redrawing{ring: r, originY: originY, tolerance: toleranceM / unitM}
	start := d.sharpestCorner()
	d.ring = slices.Concat(r[start:], r[:start])
	for i := range d.ring {
		d.standOffs = append(d.standOffs, d.standOffsOf(i))
	}
	d.ring, d.standOffs = append(d.ring, d.ring[0]), append(d.standOffs, d.standOffs[0])
	tight, loose := d.route(0), d.route(levels-1)
	if len(loose) < len(tight) {
		return loose
	}
	return tight
}

// eastScale is the length of a unit of longitude at y, in units of latitude.
func (d *redrawing) eastScale(y int64) float64 {
	return math.Cos(min(math.Abs(float64(y+d.originY)), pole) / perDegree * math.Pi / 180)
}

func (d *redrawing) direction(from, to point, scale float64) (x, y float64) {
	x, y = float64(to.X-from.X)*scale, float64(to.Y-from.Y)
	length := math.Hypot(x, y)
	return x / length, y / length
}

// corner gives the directions into and out of a vertex. Near a pole the scale
// is overstated, which only shortens the stand-offs.
func (d *redrawing) corner(i int) (inX, inY, outX, outY, scale float64) {
	scale = max(d.eastScale(d.ring[i].Y), 0.05)
	inX, inY = d.direction(d.ring.at(i-1), d.ring[i], scale)
	outX, outY = d.direction(d.ring[i], d.ring.at(i+1), scale)
	return inX, inY, outX, outY, scale
}

// sharpestCorner is a place where any ring needs a vertex anyway.
func (d *redrawing) sharpestCorner() (sharpest int) {
	least := math.Inf(1)
	for i := range d.ring {
		if inX, inY, outX, outY, _ := d.corner(i); inX*outX+inY*outY < least {
			sharpest, least = i, inX*outX+inY*outY
		}
	}
	return sharpest
}

func (d *redrawing) standOffsOf(i int) (points [levels]point) {
	inX, inY, outX, outY, scale := d.corner(i)
	x, y := inY+outY, -inX-outX
	length := math.Hypot(x, y)
	convex := geofence.Side(d.ring.at(i-1), d.ring[i], d.ring.at(i+1)) > 0 // from a notch, a stand-off may land in the outline
	for level := range points {
		if points[level] = d.ring[i]; convex && length > 1e-9 {
			reach := 0.995 * d.tolerance * float64(level) / (levels - 1) / length
			points[level].X += int64(x * reach / scale)
			points[level].Y += int64(y * reach)
		}
	}
	return points
}

// route goes once round, keeping for each level the furthest stop that so many links reach.
func (d *redrawing) route(startLevel int) ring {
	last := len(d.ring) - 1
	var furthest [levels]*stop
	fresh := []*stop{{level: startLevel}}
	for furthest[startLevel] == nil || furthest[startLevel].vertex < last {
		before := furthest
		for _, from := range fresh {
			for level := range levels {
				beaten := 0
				if furthest[level] != nil {
					beaten = furthest[level].vertex
				}
				if vertex := d.reach(from, level, beaten); vertex > beaten {
					furthest[level] = &stop{vertex, level, from}
				}
			}
		}
		fresh = fresh[:0]
		for level, now := range furthest {
			if now != before[level] {
				fresh = append(fresh, now)
			}
		}
		if len(fresh) == 0 {
			return d.ring[:last] // only from a stand-off that no link can leave or reach
		}
	}
	var result ring
	for s := furthest[startLevel]; s.previous != nil; s = s.previous {
		result = append(result, d.standOffs[s.vertex][s.level])
	}
	slices.Reverse(result)
	return result
}

// reach finds a far vertex past beaten to which a link is sound, or returns 0.
// It strides in proportion to the span, which keeps the whole search linear.
func (d *redrawing) reach(from *stop, level, beaten int) (best int) {
	const patience = 6
	last := len(d.ring) - 1
	for to, misses := max(from.vertex, beaten)+1, 0; to <= last && misses < patience; {
		if misses++; d.sound(from, to, level) {
			best, misses = to, 0
		}
		if to == last {
			break
		}
		to = min(to+1+(to-from.vertex)/24, last)
	}
	for stride := (best - from.vertex) / 24; stride > 0; stride /= 2 {
		if best+stride <= last && d.sound(from, best+stride, level) {
			best += stride
		}
	}
	return best
}

func (d *redrawing) sound(from *stop, to, level int) bool {
	a, b := d.standOffs[from.vertex][from.level], d.standOffs[to][level]
	if to == from.vertex+1 && level == 0 && from.level == 0 {
		return true
	}
	if a == b {
		return false
	}
	// The scale nearest the equator is the largest that the link meets.
	reach := int64(d.tolerance)
	scale := d.eastScale(min(max(-d.originY, min(a.Y, b.Y)-reach), max(a.Y, b.Y)+reach))
	x, y := d.direction(a, b, scale)
	length := math.Hypot(float64(b.X-a.X)*scale, float64(b.Y-a.Y))
	for i := from.vertex; i <= to; i++ {
		px, py := float64(d.ring[i].X-a.X)*scale, float64(d.ring[i].Y-a.Y)
		depth, along := x*py-y*px, x*px+y*py
		if !(depth >= -0.5 && depth <= d.tolerance) || (i > from.vertex && i < to && (along < 0 || along > length)) {
			return false
		}
	}
	return true
}
