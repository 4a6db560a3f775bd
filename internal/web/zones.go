package web

import (
	"encoding/json"
	"fmt"
	"io"

	"skyagent/internal/cache"
	"skyagent/internal/geofence"
)

// ZoneList is the answer to GET /v1/zones.
type ZoneList struct {
	Summary  Zones            `json:"summary"`
	Rejected []cache.Rejected `json:"rejected"`
	Zones    []Polygon        `json:"zones"`
}

// Polygon is one NoFlyZone account.
type Polygon struct {
	PolygonID string       `json:"polygon_id"`
	Name      string       `json:"name"`
	ZoneID    uint64       `json:"zone_id,string"`
	Ring      [][2]float64 `json:"ring"` // latitude, longitude
}

// NewPolygon gives a zone its JSON form.
func NewPolygon(zone geofence.Zone) Polygon {
	p := Polygon{PolygonID: zone.ID, Name: geofence.Name(zone.ID), ZoneID: zone.ZoneID, Ring: make([][2]float64, len(zone.Ring))}
	for i, vertex := range zone.Ring {
		p.Ring[i] = [2]float64{vertex.Lat, vertex.Lng}
	}
	return p
}

// Zone is the reverse of NewPolygon.
func (p Polygon) Zone() geofence.Zone {
	zone := geofence.Zone{ID: p.PolygonID, ZoneID: p.ZoneID, Ring: make([]geofence.Point, len(p.Ring))}
	for i, vertex := range p.Ring {
		zone.Ring[i] = geofence.Point{Lat: vertex[0], Lng: vertex[1]}
	}
	return zone
}

// writeZoneList streams a ZoneList, which whole would double the daemon's memory.
func writeZoneList(w io.Writer, summary Zones, set *cache.Set) error {
	encoder := json.NewEncoder(w)
	write := func(prefix string, value any) error {
		if _, err := io.WriteString(w, prefix); err != nil {
			return err
		}
		return encoder.Encode(value)
	}
	if err := write(`{"summary":`, summary); err != nil {
		return err
	}
	if err := write(`,"rejected":`, set.Rejected); err != nil {
		return err
	}
	_, _ = fmt.Fprint(w, `,"zones":[`) // a failure shows in the next write
	separator := ""
	for zone := range set.Zones() {
		if err := write(separator, NewPolygon(zone)); err != nil {
			return err
		}
		separator = ","
	}
	_, err := fmt.Fprintln(w, "]}")
	return err
}
