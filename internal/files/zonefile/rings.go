package zonefile

import (
	"cmp"
	"math"
	"slices"

	"skyagent/internal/geofence"
)

const (
	// touchM allows for coordinates that were rounded to five decimals.
	touchM = 2
	// maxNeighbours bounds each search among shapes that are heaped on one place.
	maxNeighbours = 200
)

var wholeWorld = []geofence.Point{
	{Lat: -90, Lng: -180}, {Lat: -90, Lng: -60}, {Lat: -90, Lng: 60}, {Lat: -90, Lng: 180},
	{Lat: 90, Lng: 180}, {Lat: 90, Lng: 60}, {Lat: 90, Lng: -60}, {Lat: 90, Lng: -180},
}

type bounds struct{ south, west, north, east float64 }

func boundsOf(points []geofence.Point) bounds {
	b := bounds{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}
	for _, p := range points {
		b = bounds{min(b.south, p.Lat), min(b.west, p.Lng), max(b.north, p.Lat), max(b.east, p.Lng)}
	}
	return b
}

func (b bounds) width() float64 { return b.east - b.west }

// unwrapped moves points by whole turns to within 180° of the first.
func unwrapped(points []geofence.Point) []geofence.Point {
	moved := slices.Clone(points)
	for i, p := range moved {
		moved[i].Lng = points[0].Lng + math.Remainder(p.Lng-points[0].Lng, 360)
	}
	return moved
}

// isWorld knows a frame round the whole map, whose edges would otherwise take the short way.
func isWorld(ring []geofence.Point) bool {
	b := boundsOf(ring)
	return b.width() > 300 && b.width() < 1000 && b.south < -55 && b.north > 55 && b.north-b.south <= 180
}

// signedArea is positive for an anticlockwise ring.
func signedArea(ring []geofence.Point) (twice float64) {
	ring = geofence.Planar(ring, 0)
	for i, p := range ring {
		next := ring[(i+1)%len(ring)]
		twice += (p.Lng - next.Lng) * (p.Lat + next.Lat - 2*ring[0].Lat)
	}
	return twice / 2
}

// arrange sorts a polygon's rings into outlines and holes, by where they lie and not by what they are
// called. A hole lies within an outline and leaves some of it; any other ring is an outline too.
func arrange(rings [][]geofence.Point, wound bool) (volumes []volume) {
	for i := range rings {
		if there, back := retraced(rings[i]); back != nil {
			rings = append(rings, back)
			rings[i] = there
		}
	}
	if len(rings) == 1 {
		return []volume{{ring: rings[0]}}
	}
	rings = largestFirst(rings)
	builder := geofence.NewBuilder(len(rings), 0)
	anticlockwise := make([]bool, len(rings))
	for i, ring := range rings {
		_ = builder.Add(geofence.Zone{Ring: ring, Filled: true}) // it was checked
		anticlockwise[i] = wound && signedArea(ring) > 0
	}
	index := builder.Build()
	const hole, repeat = -1, -2
	roles := make([]int, len(rings)) // the volume that a ring outlines, or one of those
	for i, ring := range rings {
		var round []int
		visitNear(index, ring[0], touchM, func(k int) bool { return k < i && roles[k] != repeat }, func(k int) { round = append(round, k) })
		slices.SortFunc(round, func(a, b int) int { return b - a })
		at := slices.IndexFunc(round, func(k int) bool { return holdsRing(index, k, ring) })
		switch {
		case at >= 0 && holdsRing(index, i, rings[round[at]]) && (roles[round[at]] != hole || anticlockwise[i] == anticlockwise[round[at]]):
			roles[i] = repeat
		case at >= 0 && roles[round[at]] != hole && (!wound || anticlockwise[i] != anticlockwise[round[at]]):
			v := &volumes[roles[round[at]]]
			roles[i], v.holes = hole, append(v.holes, ring)
		default:
			roles[i], volumes = len(volumes), append(volumes, volume{ring: ring})
		}
	}
	return volumes
}

// largestFirst goes by extent, since a ring that repeats itself has no true area.
func largestFirst(rings [][]geofence.Point) [][]geofence.Point {
	extents := make(map[*geofence.Point]float64, len(rings))
	for _, ring := range rings {
		b := boundsOf(geofence.Planar(ring, 0))
		extents[&ring[0]] = b.width() + b.north - b.south
	}
	slices.SortStableFunc(rings, func(a, b []geofence.Point) int { return cmp.Compare(extents[&b[0]], extents[&a[0]]) })
	return rings
}

// holdsRing also tries the middle of each edge, which tells a hole from a ring that fills a bay.
func holdsRing(index *geofence.Index, outer int, ring []geofence.Point) bool {
	held := true
	try := func(p geofence.Point) {
		held = false
		visitNear(index, p, touchM, func(k int) bool { return k == outer }, func(int) { held = true })
	}
	for i := 0; i < len(ring) && held; i++ {
		p, next := ring[i], ring[(i+1)%len(ring)]
		if try(p); held {
			try(geofence.Point{Lat: (p.Lat + next.Lat) / 2, Lng: p.Lng + math.Remainder(next.Lng-p.Lng, 360)/2})
		}
	}
	return held
}

// visitNear visits the wanted zones within radiusM of p, among the first maxNeighbours there.
func visitNear(index *geofence.Index, p geofence.Point, radiusM float64, wanted func(int) bool, visit func(int)) {
	seen := 0
	index.VisitWithin(p, radiusM, func(k int) bool { seen++; return seen <= maxNeighbours && !wanted(k) }, func(hit geofence.Hit) bool {
		if seen <= maxNeighbours {
			visit(hit.Zone)
		}
		return seen <= maxNeighbours
	})
}

// retraced parts a ring that goes round and then comes back the same way, which as one would wind round nothing.
func retraced(ring []geofence.Point) (there, back []geofence.Point) {
	const nearDegrees = touchM / 111e3
	for turn := 3; turn < len(ring)-2; turn++ {
		if math.Abs(ring[turn].Lat-ring[0].Lat) <= nearDegrees && math.Abs(ring[turn].Lng-ring[0].Lng) <= nearDegrees &&
			math.Abs(ring[turn-1].Lat-ring[0].Lat)+math.Abs(ring[turn-1].Lng-ring[0].Lng) > 2*nearDegrees {
			there, back = ring[:turn], ring[turn:]
			if geofence.Validate(there) == nil && geofence.Validate(back) == nil && math.Abs(signedArea(ring)) < math.Abs(signedArea(there))/100 {
				return there, back
			}
			break
		}
	}
	return ring, nil
}
