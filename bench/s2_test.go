package bench

import (
	"math"
	"slices"
	"testing"

	"github.com/golang/geo/s1"
	"github.com/golang/geo/s2"

	"skyagent/internal/geofence"
)

const (
	s2RadiusM = 6371008.8
	// seededVertices is the most in a seeded ring. Those are simple, so S2 is not charged for a check.
	seededVertices = 10
)

func s2Point(p geofence.Point) s2.Point {
	return s2.PointFromLatLng(s2.LatLngFromDegrees(p.Lat, p.Lng))
}

func s2Points(points []geofence.Point) []s2.Point {
	converted := make([]s2.Point, len(points))
	for i, p := range points {
		converted[i] = s2Point(p)
	}
	return converted
}

// s2Ring returns the ring open, with the inside of the zone on its left.
func s2Ring(ring []geofence.Point, hole bool) []s2.Point {
	ring = slices.Compact(geofence.Planar(ring, 0))
	area, a := 0.0, ring[len(ring)-1]
	for _, b := range ring {
		area += (a.Lng - b.Lng) * (a.Lat + b.Lat)
		a = b
	}
	if (area < 0) != hole {
		slices.Reverse(ring)
	}
	return s2Points(ring)
}

// buildS2 returns a finished index. It uses S2's lightest shape, which is not
// validated and has no index of its own.
func buildS2(zones []geofence.Zone) *s2.ShapeIndex {
	index := s2.NewShapeIndex()
	for _, z := range zones {
		rings := [][]s2.Point{s2Ring(z.Ring, false)}
		for _, hole := range z.Holes {
			rings = append(rings, s2Ring(hole, true))
		}
		polygon := s2.LaxPolygonFromPoints(rings)
		// A ring that crosses itself, as some real ones do, can come out inside out.
		if len(z.Ring) > seededVertices && holdsSouthPole(polygon) {
			for _, ring := range rings {
				slices.Reverse(ring[1:]) // S2 judges the winding at the first vertex
			}
			polygon = s2.LaxPolygonFromPoints(rings)
		}
		index.Add(polygon)
	}
	index.Build()
	return index
}

func holdsSouthPole(polygon *s2.LaxPolygon) bool {
	reference := polygon.ReferencePoint()
	inside, crosser := reference.Contained, s2.NewEdgeCrosser(reference.Point, s2Point(geofence.Point{Lat: -90}))
	for i := range polygon.NumEdges() {
		edge := polygon.Edge(i)
		inside = inside != crosser.EdgeOrVertexCrossing(edge.V0, edge.V1)
	}
	return inside
}

func s2NearestEdge(index *s2.ShapeIndex) *s2.EdgeQuery {
	limit := s1.ChordAngleFromAngle(s1.Angle(withinM / s2RadiusM))
	return s2.NewClosestEdgeQuery(index, s2.NewClosestEdgeQueryOptions().IncludeInteriors(false).MaxResults(1).DistanceLimit(limit))
}

// shortEdges splits long edges, on which S2's great circles would stray from
// lines that are straight in latitude and longitude.
func shortEdges(ring []geofence.Point) (split []geofence.Point) {
	ring = geofence.Planar(ring, 0)
	for i, a := range ring {
		b := ring[(i+1)%len(ring)]
		parts := 1 + math.Floor(math.Hypot(b.Lat-a.Lat, b.Lng-a.Lng)/0.05)
		for k := 0.0; k < parts; k++ {
			split = append(split, geofence.Point{Lat: a.Lat + (b.Lat-a.Lat)*k/parts, Lng: a.Lng + (b.Lng-a.Lng)*k/parts})
		}
	}
	return split
}

func TestS2GivesTheSameAnswers(t *testing.T) {
	t.Run("seeded", func(t *testing.T) {
		zones := Zones(2000)
		compareWithS2(t, zones, Queries(zones, 2000))
	})
	t.Run("FAA", func(t *testing.T) {
		zones := faaZones(t)
		points := faaQueries(zones, 2000)
		for i, z := range zones {
			zones[i].Ring, zones[i].Filled = shortEdges(z.Ring), false // S2 is even-odd
			for k, hole := range z.Holes {
				z.Holes[k] = shortEdges(hole)
			}
		}
		compareWithS2(t, zones, points)
	})
}

func compareWithS2(t *testing.T, zones []geofence.Zone, points []geofence.Point) {
	ours, theirs := buildGeofence(t, zones), buildS2(zones)
	contains, nearest := s2.NewContainsPointQuery(theirs, s2.VertexModelClosed), s2NearestEdge(theirs)
	numbers := map[s2.Shape]int{}
	for i := range zones {
		numbers[theirs.Shape(int32(i))] = i
	}
	var inside, near int
	for _, p := range points {
		edgeM, edges := withinM, nearest.FindEdges(s2.NewMinDistanceToPointTarget(s2Point(p)))
		if len(edges) > 0 {
			edgeM = edges[0].Distance().Angle().Radians() * s2RadiusM
		}
		var ourZones, theirZones []int
		ours.VisitContaining(p, nil, func(zone int) bool { ourZones = append(ourZones, zone); return true })
		for _, shape := range contains.ContainingShapes(s2Point(p)) {
			theirZones = append(theirZones, numbers[shape])
		}
		slices.Sort(ourZones)
		if slices.Sort(theirZones); !slices.Equal(ourZones, theirZones) && edgeM > 1 {
			t.Errorf("%v is in zones %v, and S2 says %v", p, ourZones, theirZones)
		}
		inside += min(len(ourZones), 1)
		// We give no distance to the edge of a zone from inside it.
		if len(edges) > 0 && slices.Contains(ourZones, int(edges[0].ShapeID())) {
			continue
		}
		hit, ok := ours.Nearest(p, withinM, func(zone int) bool { return slices.Contains(ourZones, zone) })
		if ok {
			near++
		} else {
			hit.DistanceM = withinM
		}
		// S2's earth is a sphere, which is out by up to 0.6%.
		if math.Abs(hit.DistanceM-edgeM) > 1+0.006*edgeM {
			t.Errorf("%v: the nearest zone is at %.1f m, and S2 says %.1f m", p, hit.DistanceM, edgeM)
		}
	}
	if t.Logf("of %d points, %d are inside and %d near", len(points), inside, near); inside < 50 || near < 50 {
		t.Error("too few to compare")
	}
}
