package board

import (
	"cmp"
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/status"
	"skyagent/internal/web"
)

// What one answer may hold, so that a phone can draw it.
const (
	maxOutlines    = 600
	maxTrackPoints = 12_000
	dotPixels      = 8  // what is smaller becomes a dot, and dots are this far apart
	markPixels     = 24 // between breaches
)

// Map is the answer to GET /v1/map: what is in view, thinned.
type Map struct {
	ZonesKnown bool           `json:"zones_known"`
	Zones      []web.MapPiece `json:"zones"` // largest first
	ZoneDots   []point        `json:"zone_dots"`
	Truncated  bool           `json:"truncated"` // some dots are zones large enough to outline

	Flights    int           `json:"flights"` // of the selection, in view or not, that have a position
	Track      []web.Stretch `json:"track"`
	FlightDots []point       `json:"flight_dots"`
	Crowded    int           `json:"crowded"` // flights that are dots though large enough to draw
	Breaches   []Breach      `json:"breaches"`
	Start      *point        `json:"start"` // if the selection is one flight
}

// Breach marks an entry into a zone. It also stands for others too close to tell apart.
type Breach struct {
	web.Breach
	Serial string `json:"serial"`
}

func newMap() *Map {
	return &Map{Zones: []web.MapPiece{}, ZoneDots: []point{}, Track: []web.Stretch{}, FlightDots: []point{}, Breaches: []Breach{}}
}

// addZones outlines the largest pieces in view, and leaves a dot for the rest.
func (m *Map) addZones(v view, index *geofence.Index, boxes []Box, advisory geofence.Kinds) {
	var large []int
	dots := v.sieve(dotPixels)
	for i, box := range boxes {
		switch {
		case !box.meets(v.Box):
		case v.size(box) < dotPixels:
			m.ZoneDots = dots.add(m.ZoneDots, box)
		default:
			large = append(large, i)
		}
	}
	slices.SortFunc(large, func(a, b int) int { return cmp.Or(cmp.Compare(v.size(boxes[b]), v.size(boxes[a])), a-b) })
	for rank, i := range large {
		if rank < maxOutlines {
			m.Zones = append(m.Zones, web.LastingPiece(status.NewPiece(index.Zone(i)), advisory))
		} else {
			m.ZoneDots, m.Truncated = dots.add(m.ZoneDots, boxes[i]), true
		}
	}
}

// addFlights draws tracks in the order given until the map is full. Breaches are marked whatever is drawn.
func (m *Map) addFlights(v view, flights []*flight) {
	dots, marks, points := v.sieve(dotPixels), v.sieve(markPixels), 0
	for _, f := range flights {
		if f.box == nil {
			continue
		}
		if m.Flights++; len(flights) == 1 {
			m.Start = &f.track[0].Points[0]
		}
		switch {
		case !f.box.meets(v.Box):
			continue
		case v.size(*f.box) < dotPixels:
			m.FlightDots = dots.add(m.FlightDots, *f.box)
		case points >= maxTrackPoints:
			m.FlightDots, m.Crowded = dots.add(m.FlightDots, *f.box), m.Crowded+1
		default:
			points += m.addTrack(v, f.track)
		}
		for _, breach := range f.Breaches {
			if breach.Place == nil {
				continue
			}
			if at := (point{breach.Place.Lat, breach.Place.Lng}); boxOf(at).meets(v.Box) && marks.passes(at) {
				m.Breaches = append(m.Breaches, Breach{web.Breach{Zone: breach.Zone, ElapsedS: breach.ElapsedS, Doubtful: breach.Doubtful, At: &at}, f.Serial})
			}
		}
	}
}

func (m *Map) addTrack(v view, track []web.Stretch) (points int) {
	for _, stretch := range track {
		for _, run := range v.within(stretch.Points) {
			line := v.thinned(run)
			m.Track, points = append(m.Track, web.Stretch{Breach: stretch.Breach, Points: line}), points+len(line)
		}
	}
	return points
}

// extentOf encloses the flights, or with none the zones. It is nil with neither.
func extentOf(flights []*flight, zones []Box) (extent *Box) {
	for _, f := range flights {
		if f.box != nil {
			extent = extent.joined(*f.box)
		}
	}
	if extent == nil {
		for _, box := range zones {
			extent = extent.joined(box)
		}
	}
	return extent
}
