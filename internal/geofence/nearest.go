package geofence

import "math"

const (
	// Past polarLat an edge curves too much on the ground to project onto.
	polarLat = 88
	// maxEastScale is at the equator, where a degree east is longer than one north.
	maxEastScale = 1 / (1 - eccentricity2)
)

// nearestSearch keeps the nearest point of the edges that it is shown.
type nearestSearch struct {
	from, best Point
	eastScale  float64
	distance   float64 // to best: in degrees of latitude, or past polarLat in metres
	found      bool
}

// limitTo spares the search edges that are well beyond radiusM.
func (s *nearestSearch) limitTo(radiusM float64) {
	if s.distance = radiusM + 1; !s.polar() {
		dLat, dLng := degreesAround(s.from, s.distance)
		s.distance = math.Sqrt(dLat*dLat + dLng*dLng*s.eastScale*s.eastScale)
	}
}

func (s *nearestSearch) polar() bool { return math.Abs(s.from.Lat) > polarLat }

// gapToStrip is never more than the distance to a point within reach of a chord.
func (s *nearestSearch) gapToStrip(a, b Point, reach float64) float64 {
	if s.polar() {
		return s.gapToBox(newBox(min(a.Lat, b.Lat)-reach, min(a.Lng, b.Lng)-reach, max(a.Lat, b.Lat)+reach, max(a.Lng, b.Lng)+reach))
	}
	_, distance2 := project(s.from, a, b, s.eastScale)
	return math.Sqrt(distance2) - reach*maxEastScale
}

// gapToBox is never more than the distance to a point of the box.
func (s *nearestSearch) gapToBox(b box) float64 {
	if s.polar() {
		return sectionAt(s.from.Lat).gapTo(s.from.Lng, b)
	}
	sw, ne := b.corners()
	north, east := max(sw.Lat-s.from.Lat, s.from.Lat-ne.Lat, 0), max(sw.Lng-s.from.Lng, s.from.Lng-ne.Lng, 0)*s.eastScale
	return math.Sqrt(north*north + east*east)
}

func (s *nearestSearch) consider(c chain) {
	if s.polar() {
		for i := range c.to {
			if a, b := c.edge(i); s.gapToStrip(a, b, 0) < s.distance {
				s.considerCurved(a, b)
			}
		}
		return
	}
	edge, _, _ := c.nearestEdge(s.from, s.eastScale)
	a, b := c.edge(edge)
	if t, distance2 := project(s.from, a, b, s.eastScale); distance2 < s.distance*s.distance {
		s.best, s.distance, s.found = between(a, b, t), math.Sqrt(distance2), true
	}
}

// considerCurved searches the edge by true distance, in arcs short enough to
// hold one minimum each.
func (s *nearestSearch) considerCurved(a, b Point) {
	const arcDegrees, rounds = 10, 50
	distanceAt := func(t float64) float64 {
		p := between(a, b, t)
		d := Distance(s.from, p)
		if d < s.distance {
			s.best, s.distance, s.found = p, d, true
		}
		return d
	}
	arcs := 1 + int(math.Abs(b.Lng-a.Lng)/arcDegrees)
	for arc := range arcs {
		lo, hi := float64(arc)/float64(arcs), float64(arc+1)/float64(arcs)
		distanceAt(lo)
		for range rounds {
			if third := (hi - lo) / 3; distanceAt(lo+third) < distanceAt(hi-third) {
				hi -= third
			} else {
				lo += third
			}
		}
	}
}
