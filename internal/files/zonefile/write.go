package zonefile

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
)

type polygonFeature struct {
	Type       string `json:"type"`
	Properties struct {
		PolygonID string          `json:"polygon_id"`
		QuotedID  string          `json:"polygon_id_quoted,omitempty"`
		Name      string          `json:"name"`
		ZoneID    uint64          `json:"zone_id,string"`
		Rules     *geofence.Rules `json:"rules,omitempty"`
	} `json:"properties"`
	Geometry struct {
		Type        string         `json:"type"`
		Coordinates [][][2]float64 `json:"coordinates"`
	} `json:"geometry"`
}

// WriteGeoJSON streams zones as a FeatureCollection, one Polygon feature to a
// line, with closed rings wound as RFC 7946 asks.
func WriteGeoJSON(w io.Writer, zones iter.Seq[geofence.Zone]) error {
	out := bufio.NewWriter(w)
	_, _ = out.WriteString(`{"type":"FeatureCollection","features":[`) // a later write repeats any error
	separator := "\n"
	for z := range zones {
		line, err := json.Marshal(featureOf(z))
		if err == nil {
			_, err = fmt.Fprintf(out, "%s%s", separator, words.EscapeJSON(line))
		}
		if err != nil {
			return fmt.Errorf("writing zone %q: %w", z.ID, err)
		}
		separator = ",\n"
	}
	_, _ = out.WriteString("\n]}\n")
	return out.Flush()
}

func featureOf(z geofence.Zone) polygonFeature {
	f := polygonFeature{Type: "Feature"}
	f.Properties.PolygonID, f.Properties.Name, f.Properties.ZoneID = z.ID, geofence.Name(z.ID), z.ZoneID
	f.Properties.QuotedID = quotedID(z.ID)
	if !z.Rules.Equal(nil) {
		f.Properties.Rules = z.Rules
	}
	f.Geometry.Type = "Polygon"
	f.Geometry.Coordinates = append(f.Geometry.Coordinates, closedRing(z.Ring, true))
	for _, hole := range z.Holes {
		f.Geometry.Coordinates = append(f.Geometry.Coordinates, closedRing(hole, false))
	}
	return f
}

func closedRing(ring []geofence.Point, anticlockwise bool) [][2]float64 {
	positions := make([][2]float64, 0, len(ring)+1)
	for _, p := range ring {
		positions = append(positions, [2]float64{p.Lng, p.Lat})
	}
	if len(ring) > 0 && ring[0] != ring[len(ring)-1] {
		positions = append(positions, positions[0])
	}
	if len(ring) > 0 && (signedArea(ring) > 0) != anticlockwise {
		slices.Reverse(positions)
	}
	return positions
}
