package geofence

import "math"

// rulerDegrees is how far a ruler's own arithmetic is right to a few millimetres.
const rulerDegrees = 0.05

// ruler measures from one point. It pays for trigonometry once, which matters
// on a processor that has none in hardware.
type ruler struct {
	from     Point
	sin, cos float64 // of the latitude
	// The metres in a degree, there.
	northM, eastM float64
}

func newRuler(p Point) ruler {
	sin, cos := math.Sincos(p.Lat * radians)
	w := 1 / (1 - eccentricity2*sin*sin)
	across := equatorRadiusM * radians * math.Sqrt(w)
	return ruler{p, sin, cos, across * (1 - eccentricity2) * w, across * cos}
}

// to returns the metres to p, whose longitude is within 180° of the ruler's.
func (r *ruler) to(p Point) float64 {
	dLat, dLng := p.Lat-r.from.Lat, p.Lng-r.from.Lng
	if math.Abs(dLat) > rulerDegrees || math.Abs(dLng) > rulerDegrees {
		return Distance(r.from, p)
	}
	// The lengths of a degree are carried halfway to p, by their derivatives.
	half := dLat * (radians / 2)
	north := dLat * r.northM * (1 + 3*eccentricity2*r.sin*r.cos*half)
	east := dLng * (r.eastM - r.northM*r.sin*half)
	return math.Sqrt(north*north + east*east)
}

// around covers every point within radiusM.
func (r *ruler) around(radiusM float64) box {
	p, dLat, dLng := r.from, min(radiusM*(1/minDegreeM), 180), 180.0
	// A cosine falls no faster than its angle grows.
	if leastCos := r.cos - dLat*radians; leastCos > 0 {
		dLng = min(dLat/leastCos, 180)
	}
	return newBox(p.Lat-dLat, p.Lng-dLng, p.Lat+dLat, p.Lng+dLng)
}
