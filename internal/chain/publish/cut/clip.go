package cut

import (
	"slices"

	clipper "github.com/ctessum/go.clipper"

	"skyagent/internal/geofence"
)

const (
	// margin is how far the outline is first grown, so that no rounding uncovers any of it.
	margin = 4
	// bandWidth divides an outline whose edges could otherwise take the wrong way round.
	bandWidth = 120 * perDegree
	widest    = 170 * perDegree
)

// part is the outline within one band of longitude, relative to origin: small
// numbers keep the clipping library on its fast path.
type part struct {
	origin       point
	frame        bounds // pieces stay inside this
	rings, grown []ring
}

// partsOf cleans the polygons, unites them, and splits them at the antimeridian.
func partsOf(polygons []geofence.Zone) (parts []*part) {
	if len(polygons) == 0 {
		return nil
	}
	first := onGrid(geofence.Planar(polygons[0].Ring, 0))[0]
	var all []ring
	for _, polygon := range polygons {
		shell := geofence.Planar(polygon.Ring, 0)
		rings := []ring{onGrid(shell)}
		box := boundsOf(rings)
		for _, hole := range polygon.Holes {
			rings = append(rings, onGrid(geofence.Planar(hole, float64(box.west+box.east)/2/perDegree)))
		}
		box = boundsOf(rings)
		// Each turn of the globe that the polygon reaches is brought back into ±180°.
		for turn := int64(-2 * halfTurn); turn <= 2*halfTurn; turn += 2 * halfTurn {
			if box.east+turn > -halfTurn && box.west+turn < halfTurn {
				all = append(all, inside(shiftAll(rings, turn-first.X, -first.Y), polygon.Filled)...)
			}
		}
	}
	box := boundsOf(all)
	step := int64(2 * halfTurn)
	if min(box.east+first.X, halfTurn)-max(box.west+first.X, -halfTurn) > widest {
		step = bandWidth
	}
	for west := int64(-halfTurn); west < halfTurn && len(all) > 0; west += step {
		p := &part{origin: first, frame: bounds{west - first.X, -pole - first.Y, west + step - first.X, pole - first.Y}}
		if p.rings = fromPaths(p.clipped(all).Execute1(clipper.CtIntersection, clipper.PftPositive, clipper.PftPositive)); len(p.rings) > 0 {
			p.grown = grow(p.rings)
			parts = append(parts, p)
		}
	}
	return parts
}

func (p *part) degrees(r ring) []geofence.Point {
	points := make([]geofence.Point, len(r))
	for i, v := range r.shifted(p.origin.X, p.origin.Y) {
		points[i] = geofence.Point{Lat: float64(v.Y) / perDegree, Lng: float64(v.X) / perDegree}
	}
	return points
}

func shiftAll(rings []ring, dx, dy int64) []ring {
	moved := make([]ring, len(rings))
	for i, r := range rings {
		moved[i] = r.shifted(dx, dy)
	}
	return moved
}

// clipped readies the intersection of the rings with the frame.
func (p *part) clipped(rings []ring) *clipper.Clipper {
	box, f := boundsOf(rings), p.frame
	f = bounds{max(f.west, box.west-1), max(f.south, box.south-1), min(f.east, box.east+1), min(f.north, box.north+1)}
	c := clipper.NewClipper(clipper.IoNone)
	if f.west < f.east && f.south < f.north {
		c.AddPaths(toPaths(rings), clipper.PtSubject, true)
		c.AddPaths(toPaths([]ring{f.ring()}), clipper.PtClip, true)
	}
	return c
}

// inside cleans an outer ring and its holes, by the rule of geofence.Zone.
func inside(rings []ring, filled bool) []ring {
	c := clipper.NewClipper(clipper.IoNone)
	if filled {
		c.AddPaths(toPaths(rings[:1]), clipper.PtSubject, true)
		c.AddPaths(toPaths(rings[1:]), clipper.PtClip, true)
		return fromPaths(c.Execute1(clipper.CtDifference, clipper.PftNonZero, clipper.PftNonZero))
	}
	c.AddPaths(toPaths(rings), clipper.PtSubject, true)
	return fromPaths(c.Execute1(clipper.CtUnion, clipper.PftEvenOdd, clipper.PftEvenOdd))
}

// grow also joins rings that touch at a point, which leaves them all simple.
func grow(rings []ring) []ring {
	offset := clipper.NewClipperOffset()
	offset.AddPaths(toPaths(rings), clipper.JtMiter, clipper.EtClosedPolygon)
	return fromPaths(offset.Execute(margin), true)
}

// island is an outer ring with its holes.
type island struct {
	shell ring
	holes []ring
}

// unite untangles the redrawn rings and adds the outline itself, so that
// the cover does not rest on the redrawing being right.
func (p *part) unite(redrawn []ring) []ring {
	c := clipper.NewClipper(clipper.IoNone)
	c.AddPaths(toPaths(redrawn), clipper.PtSubject, true)
	c.AddPaths(toPaths(p.rings), clipper.PtClip, true)
	return fromPaths(c.Execute1(clipper.CtUnion, clipper.PftPositive, clipper.PftPositive))
}

// islands keeps the rings within the frame, and gives each hole to its shell.
func (p *part) islands(rings []ring) (islands []island) {
	c := p.clipped(rings)
	c.StrictlySimple = true
	rings = fromPaths(c.Execute1(clipper.CtIntersection, clipper.PftPositive, clipper.PftPositive))
	for _, r := range rings {
		if r.area() > 0 {
			islands = append(islands, island{shell: r})
		}
	}
	for _, hole := range rings {
		if hole.area() >= 0 {
			continue
		}
		owner := -1
		for i, candidate := range islands {
			if candidate.shell.holds(hole) && (owner < 0 || candidate.shell.area() < islands[owner].shell.area()) {
				owner = i
			}
		}
		if owner >= 0 {
			islands[owner].holes = append(islands[owner].holes, hole)
		}
	}
	return islands
}

// holds reports whether a ring that does not cross r lies inside it.
func (r ring) holds(other ring) bool {
	i := slices.IndexFunc(other, func(p point) bool { return !slices.Contains(r, p) })
	if i < 0 {
		return true
	}
	p, inside := other[i], false
	for j, a := range r {
		if b := r.at(j + 1); (a.Y > p.Y) != (b.Y > p.Y) && (geofence.Side(a, b, p) > 0) == (b.Y > a.Y) {
			inside = !inside
		}
	}
	return inside
}

func toPaths(rings []ring) clipper.Paths {
	paths := make(clipper.Paths, len(rings))
	for i, r := range rings {
		points := make([]clipper.IntPoint, len(r))
		paths[i] = make(clipper.Path, len(r))
		for j, p := range r {
			points[j] = clipper.IntPoint{X: clipper.CInt(p.X), Y: clipper.CInt(p.Y)}
			paths[i][j] = &points[j]
		}
	}
	return paths
}

// fromPaths takes the library's result, whose flag is false for empty input too.
func fromPaths(paths clipper.Paths, _ bool) (rings []ring) {
	for _, path := range paths {
		r := make(ring, len(path))
		for j, p := range path {
			r[j] = point{int64(p.X), int64(p.Y)}
		}
		if len(r) >= 3 {
			rings = append(rings, r)
		}
	}
	return rings
}
