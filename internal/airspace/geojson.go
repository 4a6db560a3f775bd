package airspace

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
)

// object is any GeoJSON object. Its parts stay raw so that one bad feature
// does not spoil the rest.
type object struct {
	Type        string            `json:"type"`
	Features    []json.RawMessage `json:"features"`
	Geometry    *object           `json:"geometry"`
	Geometries  []object          `json:"geometries"`
	Coordinates json.RawMessage   `json:"coordinates"`
	Properties  json.RawMessage   `json:"properties"`
	CRS         json.RawMessage   `json:"crs"`
}

// lngLatCRS matches the names of WGS84 and of the datums within a metre or two
// of it: ETRS89, NAD83, GDA94 and GDA2020.
var lngLatCRS = regexp.MustCompile(`(?i)CRS:?8[34]|\b(4326|4979|4258|4269|4283|7844)\b`)

func (f *findings) readGeoJSON(text []byte) error {
	var root object
	if err := json.Unmarshal(text, &root); err != nil {
		return notGeoJSON(text, err)
	}
	var crs struct{ Properties struct{ Name string } }
	if json.Unmarshal(root.CRS, &crs) == nil && crs.Properties.Name != "" && !lngLatCRS.MatchString(crs.Properties.Name) {
		return fmt.Errorf("crs is %q: %w", crs.Properties.Name, errProjected)
	}
	if root.Type == "" {
		return errors.New(`not GeoJSON: it has no "type" such as FeatureCollection, Feature or Polygon`)
	}
	f.readObject(root, new(int))
	return nil
}

func notGeoJSON(text []byte, err error) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n"))
		return fmt.Errorf("not GeoJSON: line %d: %w", line, err)
	}
	return fmt.Errorf("not GeoJSON: %w", wrongShape(err))
}

// wrongShape rewords a decoding error without the names of Go types.
func wrongShape(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("unexpected %s for %s", wrong.Value, cmp.Or(wrong.Field, "a GeoJSON object"))
	}
	return err
}

// readObject reads a collection, a feature or a bare geometry. It counts
// features, to name those that have no name.
func (f *findings) readObject(o object, count *int) {
	nextName := func() string {
		*count++
		return "zone-" + strconv.Itoa(*count)
	}
	if o.Type != "FeatureCollection" {
		f.readFeature(o, nextName())
		return
	}
	for _, raw := range o.Features {
		var member object
		if err := json.Unmarshal(raw, &member); err != nil {
			f.skip(propertiesOf(member).name(nextName()), wrongShape(err))
		} else {
			f.readObject(member, count)
		}
	}
}

func (f *findings) readFeature(o object, defaultName string) {
	props := propertiesOf(o)
	name, geometry := props.name(defaultName), o.Geometry
	if geometry == nil && o.Type != "Feature" {
		geometry = &o
	}
	if geometry == nil {
		f.skip(name, errors.New("the feature has no geometry"))
		return
	}
	zoneID, err := strconv.ParseUint(props.text("zone_id"), 10, 64)
	if err != nil {
		zoneID = 0 // other publishers use the key for labels of their own
	}
	polygons := f.polygonsOf(*geometry, name)
	for i, rings := range polygons {
		z := geofence.Zone{ID: name, ZoneID: zoneID}
		if len(polygons) > 1 {
			z.ID = geofence.Name(name) + "#" + strconv.Itoa(i+1)
		}
		f.addPolygon(z, rings)
	}
}

type (
	// position holds pointers because a null would otherwise be read as 0.
	position []*float64
	polygon  [][]position
)

func (f *findings) polygonsOf(g object, name string) (polygons []polygon) {
	var err error
	switch g.Type {
	case "Polygon":
		polygons = make([]polygon, 1)
		err = json.Unmarshal(g.Coordinates, &polygons[0])
	case "MultiPolygon":
		err = json.Unmarshal(g.Coordinates, &polygons)
	case "GeometryCollection":
		for _, part := range g.Geometries {
			polygons = append(polygons, f.polygonsOf(part, name)...)
		}
	default:
		f.skip(name, fmt.Errorf("geometry %q is not a Polygon or MultiPolygon", g.Type))
		return nil
	}
	if err != nil {
		f.skip(name, fmt.Errorf("the coordinates of a %s must be rings of [longitude, latitude] numbers, nested as GeoJSON sets out", g.Type))
		return nil
	}
	if len(polygons) == 0 && len(g.Geometries) == 0 {
		f.skip(name, fmt.Errorf("the %s is empty", g.Type))
	}
	return polygons
}

// addPolygon keeps a zone whose hole is unusable: too large is the safe error.
func (f *findings) addPolygon(z geofence.Zone, rings polygon) {
	if len(rings) == 0 {
		f.skip(z.ID, errors.New("the polygon has no ring"))
		return
	}
	var err error
	if z.Ring, err = ringOf(rings[0]); err != nil {
		f.skip(z.ID, err)
		return
	}
	for i, positions := range rings[1:] {
		if hole, err := ringOf(positions); err != nil {
			f.skip(z.ID, fmt.Errorf("hole %d is left filled: %w", i+1, err))
		} else {
			z.Holes = append(z.Holes, hole)
		}
	}
	f.zones = append(f.zones, z)
}

func ringOf(positions []position) ([]geofence.Point, error) {
	ring := make([]geofence.Point, len(positions))
	for i, p := range positions {
		if len(p) < 2 || p[0] == nil || p[1] == nil {
			return nil, fmt.Errorf("vertex %d is not [longitude, latitude]", i+1)
		}
		ring[i] = geofence.Point{Lat: *p[1], Lng: *p[0]}
	}
	return ring, checkRing(ring)
}

type properties map[string]json.RawMessage

func propertiesOf(o object) (p properties) {
	_ = json.Unmarshal(o.Properties, &p) // a zone without usable properties is still a zone
	return p
}

func (p properties) name(fallback string) string {
	return cmp.Or(p.text("polygon_id"), p.text("name"), p.text("Name"), p.text("NAME"), fallback)
}

// text returns a string or a number as written, and "" for anything else.
func (p properties) text(key string) string {
	var s string
	if json.Unmarshal(p[key], &s) != nil {
		var n json.Number
		if json.Unmarshal(p[key], &n) == nil {
			return n.String()
		}
	}
	if strings.TrimSpace(s) == "" {
		return ""
	}
	return s
}
