package geofence

import "math"

const (
	// unitsPerDegree makes a box's unit about 0.4 m.
	unitsPerDegree = 1 << 18
	// boxSlack, in units, covers both rounding and onEdge.
	boxSlack = 2
	// maxBoxDegrees keeps the difference of any two bounds inside an int32.
	maxBoxDegrees = 2000
)

// box bounds a shape, in whole units: half the size of degrees, and comparable
// without a branch. It is never too small.
type box struct{ south, west, north, east int32 }

// noBox overlaps nothing, and adds nothing to a union.
var noBox = box{1 << 30, 1 << 30, -1 << 30, -1 << 30}

func toUnits(degrees float64) int32 {
	switch {
	case degrees > maxBoxDegrees:
		return maxBoxDegrees * unitsPerDegree
	case degrees > -maxBoxDegrees:
		return int32(degrees * unitsPerDegree)
	}
	return -maxBoxDegrees * unitsPerDegree // NaN too
}

func newBox(south, west, north, east float64) box {
	return box{toUnits(south) - boxSlack, toUnits(west) - boxSlack, toUnits(north) + boxSlack, toUnits(east) + boxSlack}
}

func boxAt(p Point) box {
	lat, lng := toUnits(p.Lat), toUnits(p.Lng)
	return box{lat - boxSlack, lng - boxSlack, lat + boxSlack, lng + boxSlack}
}

func boxOf(first Point, rest ...Point) box {
	b := boxAt(first)
	for _, p := range rest {
		b = b.union(boxAt(p))
	}
	return b
}

// boxAround covers every point within radiusM of p.
func boxAround(p Point, radiusM float64) box {
	dLat, dLng := degreesAround(p, radiusM)
	return newBox(p.Lat-dLat, p.Lng-dLng, p.Lat+dLat, p.Lng+dLng)
}

func degreesAround(p Point, radiusM float64) (dLat, dLng float64) {
	dLat, dLng = radiusM*(1/minDegreeM), 180.0
	farthest := (math.Abs(p.Lat) + dLat) * radians
	// The cosine's series, cut off here, is never above the cosine.
	x2 := farthest * farthest
	if cos := 1 - x2*(1.0/2-x2*(1.0/24-x2*(1.0/720))); dLat < 180*cos {
		dLng = dLat / cos
	}
	return dLat, dLng
}

func (b box) corners() (southWest, northEast Point) {
	const unit = 1.0 / unitsPerDegree
	return Point{float64(b.south) * unit, float64(b.west) * unit}, Point{float64(b.north) * unit, float64(b.east) * unit}
}

// apart is 0 if the boxes overlap, and otherwise 1.
func (b box) apart(o box) uint32 {
	return uint32((o.east-b.west)|(b.east-o.west)|(o.north-b.south)|(b.north-o.south)) >> 31
}

func (b box) overlaps(o box) bool { return b.apart(o) == 0 }

func (b box) shifted(lng float64) box {
	units := int32(lng * unitsPerDegree)
	return box{b.south, b.west + units, b.north, b.east + units}
}

func (b box) union(o box) box {
	return box{min(b.south, o.south), min(b.west, o.west), max(b.north, o.north), max(b.east, o.east)}
}
