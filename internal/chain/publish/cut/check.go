package cut

import (
	"math"

	"skyagent/internal/geofence"
)

const (
	samplesPerEdge = 4
	strokeDegrees  = 3 / perDegree
)

func ringsOf(polygon geofence.Zone) [][]geofence.Point {
	return append([][]geofence.Point{polygon.Ring}, polygon.Holes...)
}

// uncoveredEdges checks the pieces with the agent's own index, and returns a
// thin rectangle round each edge of the outline that they miss.
func uncoveredEdges(polygons []geofence.Zone, pieces [][]geofence.Point) (strokes []geofence.Zone, err error) {
	builder := geofence.NewBuilder(len(pieces), 0)
	for _, piece := range pieces {
		if err := builder.Add(geofence.Zone{Ring: piece}); err != nil {
			return nil, err
		}
	}
	cover := builder.Build()
	for _, polygon := range polygons {
		for _, r := range ringsOf(polygon) {
			r = geofence.Planar(r, 0)
			for i, a := range r {
				if b := r[(i+1)%len(r)]; a != b && !covers(cover, a, b) {
					strokes = append(strokes, stroke(a, b))
				}
			}
		}
	}
	return strokes, nil
}

func covers(cover *geofence.Index, a, b geofence.Point) bool {
	for sample := range samplesPerEdge + 1 {
		along := float64(sample) / samplesPerEdge
		p := geofence.Point{Lat: a.Lat + (b.Lat-a.Lat)*along, Lng: a.Lng + (b.Lng-a.Lng)*along}
		if _, ok := cover.Containing(p, nil); ok {
			continue
		}
		if _, ok := cover.Nearest(p, 0.001, nil); !ok {
			return false
		}
	}
	return true
}

func stroke(a, b geofence.Point) geofence.Zone {
	scale := strokeDegrees / math.Hypot(b.Lat-a.Lat, b.Lng-a.Lng)
	north, east := (b.Lat-a.Lat)*scale, (b.Lng-a.Lng)*scale
	corners := []geofence.Point{
		{Lat: a.Lat - north - east, Lng: a.Lng - east + north}, {Lat: b.Lat + north - east, Lng: b.Lng + east + north},
		{Lat: b.Lat + north + east, Lng: b.Lng + east - north}, {Lat: a.Lat - north + east, Lng: a.Lng - east - north},
	}
	if max(math.Abs(a.Lng), math.Abs(b.Lng)) <= 180 { // or a sliver beyond would cost a piece of its own
		for i := range corners {
			corners[i].Lng = min(max(corners[i].Lng, -180), 180)
		}
	}
	return geofence.Zone{Ring: corners}
}
