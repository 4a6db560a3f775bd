package status

import (
	"iter"

	"skyagent/internal/geofence"
)

// ZoneList is the answer to GET /v1/zones.
type ZoneList struct {
	Summary  Zones      `json:"summary"`
	Rejected []Rejected `json:"rejected"`
	Zones    []Piece    `json:"zones"`
}

// Piece is one NoFlyZone account.
type Piece struct {
	PolygonID string       `json:"polygon_id"`
	Name      string       `json:"name"`
	ZoneID    uint64       `json:"zone_id,string"`
	Ring      [][2]float64 `json:"ring"` // latitude, longitude
}

// NewPiece gives a zone its JSON form.
func NewPiece(zone geofence.Zone) Piece {
	p := Piece{PolygonID: zone.ID, Name: geofence.Name(zone.ID), ZoneID: zone.ZoneID, Ring: make([][2]float64, len(zone.Ring))}
	for i, vertex := range zone.Ring {
		p.Ring[i] = [2]float64{vertex.Lat, vertex.Lng}
	}
	return p
}

// Zone is the reverse of NewPiece.
func (p Piece) Zone() geofence.Zone {
	zone := geofence.Zone{ID: p.PolygonID, ZoneID: p.ZoneID, Ring: make([]geofence.Point, len(p.Ring))}
	for i, vertex := range p.Ring {
		zone.Ring[i] = geofence.Point{Lat: vertex[0], Lng: vertex[1]}
	}
	return zone
}

// Rejected is an account that claims to be a zone but cannot be enforced.
type Rejected struct {
	Address string `json:"address"`
	Name    string `json:"name"`
	Reason  string `json:"reason"`
}

// Outlines yields the pieces in the index's form.
func (l ZoneList) Outlines() iter.Seq[geofence.Zone] {
	return func(yield func(geofence.Zone) bool) {
		for i := 0; i < len(l.Zones) && yield(l.Zones[i].Zone()); i++ {
		}
	}
}
