package zonefile

import (
	"cmp"
	"errors"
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
	ring, err := arc(centre, radiusM, radiusM, 0, 360)
	if err != nil {
		return nil, err
	}
	return ring[:len(ring)-1], nil
}

// arc runs from a bearing through sweep degrees, clockwise if positive. Its radius
// may change on the way, since the ends of a published arc are rounded.
func arc(centre geofence.Point, fromM, toM, bearing, sweep float64) ([]geofence.Point, error) {
	if offEarth(centre) {
		return nil, cmp.Or(whyOutOfRange(centre), fmt.Errorf("the centre [%g, %g] is out of range", centre.Lng, centre.Lat))
	}
	for _, wrong := range []float64{fromM, toM} {
		if !(wrong > 0 && wrong <= maxCircleRadiusM) {
			return nil, fmt.Errorf("a circle's radius must be above 0 and at most %d km, not %g m", maxCircleRadiusM/1000, wrong)
		}
	}
	if !(math.Abs(sweep) <= 360 && math.Abs(bearing) <= 720) {
		return nil, errors.New("an arc's angles are out of range")
	}
	r := max(fromM, toM) + circleMarginM
	lat, reach := math.Abs(centre.Lat)*perDegree, r/wgs84EquatorM
	if lat+2.5*reach > math.Pi/2 {
		return nil, fmt.Errorf("a circle of %g m is too near the pole: give it as a polygon", fromM)
	}
	// An edge is straight in latitude and longitude, so on the ground it bends too.
	curvature := 1/r + 1.2*math.Tan(lat+reach)/wgs84EquatorM
	edgeM := math.Sqrt(8 * circleSagM / curvature)
	edges := max(math.Ceil(max(8, math.Ceil(2*math.Pi*r/edgeM))*math.Abs(sweep)/360), 1)
	points := make([]geofence.Point, int(edges)+1)
	for i := range points {
		t := float64(i) / edges
		points[i] = alongGeodesic(centre, (bearing/360+sweep/360*t)*2*math.Pi, fromM+(toM-fromM)*t+circleMarginM)
	}
	return points, nil
}

// polar gives the metres and the bearing in degrees from one point to another.
func polar(from, to geofence.Point) (metres, bearing float64) {
	north, east := geofence.Displacement(from, to)
	return math.Hypot(north, east), math.Atan2(east, north) / perDegree
}

// appendGeodesic goes on to a point by the shortest way, which an edge follows only when it is short.
func appendGeodesic(line []geofence.Point, to geofence.Point) []geofence.Point {
	const stepM = 2000
	if len(line) > 0 && !offEarth(to) && !offEarth(line[len(line)-1]) {
		from := line[len(line)-1]
		metres, bearing := polar(from, to)
		for k, steps := 1.0, min(math.Ceil(metres/stepM), 1000); k < steps; k++ {
			line = append(line, alongGeodesic(from, bearing*perDegree, metres*k/steps))
		}
	}
	return append(line, to)
}

// addCorridor covers a line to half its width on either side, and round each end.
func (a *area) addCorridor(line []geofence.Point, widthM float64, rules *geofence.Rules) {
	if len(line) < 2 {
		a.loseWithin(errors.New("a corridor needs two points"), line, widthM)
	}
	for i := 1; i < len(line) && a.file.err == nil; i++ {
		_, out := polar(line[i-1], line[i])
		_, back := polar(line[i], line[i-1])
		if line[i] == line[i-1] {
			back = out + 180
		}
		start, startErr := arc(line[i-1], widthM/2, widthM/2, out+90, 180)
		end, endErr := arc(line[i], widthM/2, widthM/2, back+90, 180)
		if err := cmp.Or(startErr, endErr); err != nil {
			a.loseWithin(err, line, math.Abs(widthM))
			return
		}
		a.addPolygon([]shape{{points: appendGeodesic(append(appendGeodesic(start, end[0]), end[1:]...), start[0])}}, rules)
	}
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
