package geofence

import "math"

const (
	equatorRadiusM = 6378137.0
	eccentricity2  = 6.69437999014e-3
	meanRadiusM    = 6371008.8
	radians        = math.Pi / 180
	// minDegreeM is just under the shortest degree of latitude.
	minDegreeM = 110500.0
)

// vector is in earth-centred, earth-fixed metres, which have no special case
// at the poles or the antimeridian.
type vector struct{ x, y, z float64 }

func (v vector) plus(w vector, k float64) vector {
	return vector{v.x + k*w.x, v.y + k*w.y, v.z + k*w.z}
}
func (v vector) dot(w vector) float64 { return v.x*w.x + v.y*w.y + v.z*w.z }

// frame is a point on the ellipsoid with its local axes.
type frame struct{ at, north, east, up vector }

func frameAt(p Point) frame {
	sinLat, cosLat := math.Sincos(p.Lat * radians)
	sinLng, cosLng := math.Sincos(p.Lng * radians)
	n := equatorRadiusM / math.Sqrt(1-eccentricity2*sinLat*sinLat)
	return frame{
		at:    vector{n * cosLat * cosLng, n * cosLat * sinLng, n * (1 - eccentricity2) * sinLat},
		north: vector{-sinLat * cosLng, -sinLat * sinLng, cosLat},
		east:  vector{-sinLng, cosLng, 0},
		up:    vector{cosLat * cosLng, cosLat * sinLng, sinLat},
	}
}

func arcLength(chord vector) float64 {
	return 2 * meanRadiusM * math.Asin(min(1, math.Sqrt(chord.dot(chord))/(2*meanRadiusM)))
}

// Distance returns the metres between two points. It is meant for the ranges
// of a flight, and grows coarse towards the antipode.
func Distance(a, b Point) float64 {
	return arcLength(frameAt(b).at.plus(frameAt(a).at, -1))
}

// Displacement returns the metres north and east from a to b, as seen from a.
func Displacement(a, b Point) (north, east float64) {
	f := frameAt(a)
	chord := frameAt(b).at.plus(f.at, -1)
	north, east = chord.dot(f.north), chord.dot(f.east)
	level := math.Hypot(north, east)
	if level == 0 {
		return arcLength(chord), 0
	}
	scale := arcLength(chord) / level
	return north * scale, east * scale
}

// Offset returns the point that lies the given metres north and east of p.
// It is the inverse of Displacement.
func Offset(p Point, north, east float64) Point {
	metres := math.Hypot(north, east)
	if metres == 0 {
		return p.normalised()
	}
	f := frameAt(p)
	sin, cos := math.Sincos(metres / meanRadiusM)
	level := meanRadiusM * sin / metres
	v := f.at.plus(f.north, north*level).plus(f.east, east*level).plus(f.up, meanRadiusM*(cos-1))
	return Point{
		Lat: math.Atan2(v.z, (1-eccentricity2)*math.Hypot(v.x, v.y)) / radians,
		Lng: math.Atan2(v.y, v.x) / radians,
	}
}
