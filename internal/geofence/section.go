package geofence

import "math"

// section is a point of the ellipsoid in the plane of its own meridian: metres
// from the axis and from the equator's plane.
type section struct{ out, up float64 }

func sectionAt(lat float64) section {
	sin, cos := math.Sincos(lat * radians)
	n := equatorRadiusM / math.Sqrt(1-eccentricity2*sin*sin)
	return section{n * cos, n * (1 - eccentricity2) * sin}
}

// gapTo is never more than the Distance from this latitude, at lng, to a point
// of the box. It holds at any range, and is close for a small box.
func (s section) gapTo(lng float64, b box) float64 {
	const (
		flattestRadiusM = 6.4e6 // of a meridian
		roundingM       = 0.01
	)
	sw, ne := b.corners()
	south, north, middle := max(sw.Lat, -90), min(ne.Lat, 90), (sw.Lng+ne.Lng)/2
	sin, cos := math.Sincos(max(math.Abs(lngNear(lng, middle)-middle)-(ne.Lng-middle), 0) * radians)
	// The nearest point is on the box's nearest meridian, which bulges a little from its chord.
	from, to, angle := sectionAt(south), sectionAt(north), (north-south)*radians
	_, distance2 := project(Point{s.up, s.out * cos}, Point{from.up, from.out}, Point{to.up, to.out}, 1)
	inPlane := max(math.Sqrt(distance2)-flattestRadiusM*angle*angle/8, 0)
	return arcLength(vector{inPlane, s.out * sin, 0}) - roundingM
}
