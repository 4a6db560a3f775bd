package zonefile

import (
	"cmp"
	"fmt"
	"math"

	"skyagent/internal/geofence"
)

const (
	maxCircleRadiusM = 1_000_000
	circleMarginM    = 0.2  // how far outside the circle the vertices lie
	circleSagM       = 0.15 // how far an edge may dip back towards it

	wgs84EquatorM   = 6378137.0
	wgs84Flattening = 1 / 298.257223563
	perDegree       = math.Pi / 180
)

// circleRing returns a polygon that holds the geodesic circle and is nowhere
// more than 0.25 m outside it.
func circleRing(centre geofence.Point, radiusM float64) ([]geofence.Point, error) {
	if !(math.Abs(centre.Lat) <= 90 && math.Abs(centre.Lng) <= 360) {
		return nil, cmp.Or(whyOutOfRange(centre), fmt.Errorf("the centre [%g, %g] is out of range", centre.Lng, centre.Lat))
	}
	if !(radiusM > 0 && radiusM <= maxCircleRadiusM) {
		return nil, fmt.Errorf("a circle's radius must be above 0 and at most %d km, not %g m", maxCircleRadiusM/1000, radiusM)
	}
	r := radiusM + circleMarginM
	lat, reach := math.Abs(centre.Lat)*perDegree, r/wgs84EquatorM
	if lat+2.5*reach > math.Pi/2 {
		return nil, fmt.Errorf("a circle of %g m is too near the pole: give it as a polygon", radiusM)
	}
	// An edge is straight in latitude and longitude, so on the ground it bends too.
	curvature := 1/r + 1.2*math.Tan(lat+reach)/wgs84EquatorM
	edgeM := math.Sqrt(8 * circleSagM / curvature)
	ring := make([]geofence.Point, max(8, int(math.Ceil(2*math.Pi*r/edgeM))))
	for i := range ring {
		ring[i] = alongGeodesic(centre, 2*math.Pi*float64(i)/float64(len(ring)), r)
	}
	return ring, nil
}

// alongGeodesic solves the direct problem on WGS84 by Vincenty's series, which
// unlike geofence.Offset stays exact at long range. The bearing is in radians.
func alongGeodesic(from geofence.Point, bearing, metres float64) geofence.Point {
	const f, polarM = wgs84Flattening, wgs84EquatorM * (1 - wgs84Flattening)
	sinB, cosB := math.Sincos(bearing)
	sinU, cosU := math.Sincos(math.Atan((1 - f) * math.Tan(from.Lat*perDegree)))
	start, sinA := math.Atan2(sinU, cosU*cosB), cosU*sinB
	cos2A := 1 - sinA*sinA
	u2 := cos2A * (1/((1-f)*(1-f)) - 1)
	a := 1 + u2/16384*(4096+u2*(-768+u2*(320-175*u2)))
	b := u2 / 1024 * (256 + u2*(-128+u2*(74-47*u2)))
	arc := metres / (polarM * a)
	var sin, cos, mid float64
	for range 5 {
		sin, cos = math.Sincos(arc)
		mid = math.Cos(2*start + arc)
		arc = metres/(polarM*a) + b*sin*(mid+b/4*(cos*(2*mid*mid-1)-b/6*mid*(4*sin*sin-3)*(4*mid*mid-3)))
	}
	lat := math.Atan2(sinU*cos+cosU*sin*cosB, (1-f)*math.Hypot(sinA, sinU*sin-cosU*cos*cosB))
	c := f / 16 * cos2A * (4 + f*(4-3*cos2A))
	lng := math.Atan2(sin*sinB, cosU*cos-sinU*sin*cosB) - (1-c)*f*sinA*(arc+c*sin*(mid+c*cos*(2*mid*mid-1)))
	return geofence.Point{Lat: lat / perDegree, Lng: math.Remainder(from.Lng+lng/perDegree, 360)}
}
