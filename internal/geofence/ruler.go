package geofence

import "math"

// rulerDegrees is how far a ruler's own arithmetic is right to a few millimetres.
const rulerDegrees = 0.05

// ruler measures from one point. It pays for trigonometry at most once, which
// matters on a processor that has none in hardware.
type ruler struct {
	from     Point
	sin, cos float64 // of the latitude
	// The metres in a degree, there.
	northM, eastM float64
	eastScale     float64 // their ratio
}

// calibrate does the trigonometry, unless it is done already.
func (r *ruler) calibrate() {
	if r.northM != 0 {
		return
	}
	r.sin, r.cos = sincos(r.from.Lat * radians)
	w := 1 / (1 - eccentricity2*r.sin*r.sin)
	across := equatorRadiusM * radians * math.Sqrt(w)
	r.northM, r.eastM = across*(1-eccentricity2)*w, across*r.cos
	r.eastScale = r.eastM / r.northM
}

// to returns the metres to p, whose longitude is within 180° of the ruler's.
// The ruler must be calibrated.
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

// sincos is for a latitude, which needs no reduction: the series of half the angle, doubled.
func sincos(x float64) (sin, cos float64) {
	h := x / 2
	h2 := h * h
	h4 := h2 * h2
	s := h * (1 - h2*(1.0/6) + h4*(1.0/120-h2*(1.0/5040)+h4*(1.0/362880-h2*(1.0/39916800))))
	c := 1 - h2*(1.0/2) + h4*(1.0/24-h2*(1.0/720)+h4*(1.0/40320-h2*(1.0/3628800)+h4*(1.0/479001600)))
	return 2 * s * c, (c - s) * (c + s)
}
