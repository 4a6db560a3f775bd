package geofence

import "math"

const (
	chainEdges  = 8 // in a strip of the lowest level
	stripFanout = 4
	// maxTopStrips is over the fanout, since half a ring is too wide a strip to rule anything out.
	maxTopStrips = 12
)

// ring is a closed run of edges with a tree of strips over it, so that a query
// reads only the edges near it. It is opened from strip 0 of level len(levels).
type ring struct {
	vertices []Point
	levels   [][]strip // each ends with a strip that only marks the end
}

// strip stands for a run of edges, none of which comes within onEdge of being
// reach degrees from the chord between this strip's start and the next one's.
type strip struct {
	start Point
	reach float64
}

func newRing(vertices []Point) ring {
	g := ring{vertices: vertices}
	for edges, n := chainEdges, len(vertices); edges < n; edges *= stripFanout {
		level, a := make([]strip, 0, (n-1)/edges+2), vertices[n-1]
		for start := 0; start < n; start += edges {
			run := vertices[start:min(start+edges, n)]
			b, farthest2 := run[len(run)-1], 0.0
			for _, p := range run {
				_, distance2 := project(p, a, b, 1)
				farthest2 = max(farthest2, distance2)
			}
			level, a = append(level, strip{a, math.Sqrt(farthest2) + 2*onEdge}), b
		}
		if g.levels = append(g.levels, append(level, strip{start: a})); len(level) <= maxTopStrips {
			break
		}
	}
	return g
}

// parts returns the strips that make up strip i of a level above 0, and the one after them.
func (g *ring) parts(level, i int) []strip {
	below := g.levels[level-1]
	if level == len(g.levels) {
		return below
	}
	return below[i*stripFanout : min((i+1)*stripFanout+1, len(below))]
}

// chain returns the edges of strip i of level 0.
func (g *ring) chain(i int) chain {
	if len(g.levels) == 0 {
		return closed(g.vertices)
	}
	return chain{g.levels[0][i].start, g.vertices[i*chainEdges : min((i+1)*chainEdges, len(g.vertices))]}
}

// cast crosses the ray with a strip. Edges that keep clear of the ray's origin
// wind round it just as their chord does, so most strips are never opened.
func (g *ring) cast(r *ray, level, i int) {
	if level == 0 {
		r.cross(g.chain(i))
		return
	}
	p, parts := r.from, g.parts(level, i)
	for k, next := range parts[1:] {
		a, b, reach := parts[k].start, next.start, parts[k].reach
		if allBeyond(a.Lat-p.Lat, b.Lat-p.Lat, reach) {
			continue
		}
		if _, distance2 := project(p, a, b, 1); distance2 > reach*reach {
			r.wind(a, b)
		} else {
			g.cast(r, level-1, i*stripFanout+k)
		}
	}
}

// approach shows the search the edges of a strip that may beat its best, the likeliest first.
func (g *ring) approach(s *nearestSearch, level, i int) {
	if level == 0 {
		s.consider(g.chain(i))
		return
	}
	var room [maxTopStrips]float64
	parts := g.parts(level, i)
	gaps := room[:len(parts)-1]
	for k := range gaps {
		gaps[k] = s.gapToStrip(parts[k].start, parts[k+1].start, parts[k].reach)
	}
	for k := takeLeast(gaps, s.distance); k >= 0; k = takeLeast(gaps, s.distance) {
		g.approach(s, level-1, i*stripFanout+k)
	}
}

// firstCrossing is chain.firstCrossing for a strip.
func (g *ring) firstCrossing(p, q Point, level, i int) float64 {
	if level == 0 {
		return g.chain(i).firstCrossing(p, q)
	}
	middle, north, east := between(p, q, 0.5), math.Abs(q.Lat-p.Lat), math.Abs(q.Lng-p.Lng)
	first, parts := math.Inf(1), g.parts(level, i)
	for k, next := range parts[1:] {
		a, b, reach := parts[k].start, next.start, parts[k].reach
		if !allBeyond(a.Lat-middle.Lat, b.Lat-middle.Lat, reach+north/2) &&
			!allBeyond(a.Lng-middle.Lng, b.Lng-middle.Lng, reach+east/2) &&
			!allBeyond(side(p, q, a), side(p, q, b), reach*(north+east)) {
			first = min(first, g.firstCrossing(p, q, level-1, i*stripFanout+k))
		}
	}
	return first
}

// allBeyond reports whether everything from a to b is more than limit from zero.
func allBeyond(a, b, limit float64) bool { return math.Abs(a+b)-math.Abs(a-b) > 2*limit }
