package zonefile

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

// object is any GeoJSON object, with the members that ED-318 adds. Its parts
// stay raw so that one bad feature does not spoil the rest.
type object struct {
	Type        string            `json:"type"`
	ID          json.RawMessage   `json:"id"`
	Features    []json.RawMessage `json:"features"`
	Geometry    *object           `json:"geometry"`
	Geometries  []object          `json:"geometries"`
	Coordinates json.RawMessage   `json:"coordinates"`
	Properties  json.RawMessage   `json:"properties"`
	CRS         json.RawMessage   `json:"crs"`
	Layer       json.RawMessage   `json:"layer"`
	Extent      json.RawMessage   `json:"extent"`
}

// lngLatCRS matches the names of WGS84 and of the datums within a metre or two
// of it: ETRS89, NAD83, GDA94 and GDA2020.
var lngLatCRS = regexp.MustCompile(`(?i)CRS:?8[34]|\b(4326|4979|4258|4269|4283|7844)\b`)

// readJSON reads GeoJSON, ED-318, ED-269 or the fence of a plan.
func (f *findings) readJSON(text []byte) error {
	if err := checkJSONNesting(text); err != nil {
		return err
	}
	var root struct {
		object
		UASZoneList []json.RawMessage
		FileType    string
		Metadata    json.RawMessage
	}
	err := json.Unmarshal(text, &root)
	if err != nil && (json.Unmarshal(text, &root.Features) != nil || len(root.Features) == 0) {
		if !isED269(text) {
			return notGeoJSON(text, err)
		}
		root.Features = []json.RawMessage{text}
	}
	f.validTo = propertiesOf(root.Metadata).text("validTo")
	root.Features = append(root.Features, root.UASZoneList...)
	switch {
	case root.FileType != "":
		return f.readPlanFence(text)
	case root.Features != nil:
		root.Type = "FeatureCollection"
	case root.Type == "":
		return errors.New(`not GeoJSON: it has no "type" such as FeatureCollection, Feature or Polygon`)
	}
	return f.readObject(root.object)
}

func notGeoJSON(text []byte, err error) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		read := text[:min(int(syntax.Offset), len(text))]
		return fmt.Errorf("not GeoJSON: line %d: %w%s", 1+bytes.Count(read, []byte("\n")), err, syntaxHint(read))
	}
	return fmt.Errorf("not GeoJSON: %w", wrongShape(err))
}

// syntaxHint names the usual cause of a JSON error at the last byte read.
func syntaxHint(read []byte) string {
	if len(read) == 0 {
		return ""
	}
	switch last, before := read[len(read)-1], bytes.TrimSpace(read[:len(read)-1]); {
	case last == 'N' || last == 'I':
		return " (JSON has no NaN or Infinity)"
	case last == '/' || last == '#':
		return " (JSON has no comments)"
	case (last == '}' || last == ']') && bytes.HasSuffix(before, []byte(",")):
		return " (remove the comma before it)"
	}
	return ""
}

// wrongShape rewords a decoding error without the names of Go types.
func wrongShape(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("unexpected %s for %s", wrong.Value, cmp.Or(strings.TrimPrefix(wrong.Field, "object."), "a GeoJSON object"))
	}
	return err
}

// readObject reads a collection, a feature or a bare geometry.
func (f *findings) readObject(o object) error {
	if err := o.checkCRS(); err != nil {
		return err
	}
	if o.Type != "FeatureCollection" {
		f.readFeature(o)
		return nil
	}
	for _, raw := range o.Features {
		var member object
		switch err := json.Unmarshal(raw, &member); {
		case err == nil:
			if err := f.readObject(member); err != nil {
				return err
			}
		case isED269(raw):
			f.readED269(raw)
		default:
			f.newArea(propertiesOf(member.Properties)).skip(wrongShape(err))
		}
	}
	return nil
}

func (o object) checkCRS() error {
	if o.CRS != nil {
		if name := propertiesOf(o.CRS).text("properties.name"); name != "" && !lngLatCRS.MatchString(name) {
			return fmt.Errorf("crs is %q: %w", name, errProjected)
		}
	}
	if o.Geometry != nil {
		return o.Geometry.checkCRS()
	}
	return nil
}

func (f *findings) readFeature(o object) {
	a := f.newArea(propertiesOf(o.Properties))
	if o.ID != nil {
		for _, id := range propertiesOf(fmt.Appendf(nil, `{"id":%s}`, o.ID))["id"].values {
			a.props.add("id", id)
		}
	}
	if a.periods = edPeriods(o.Properties); a.periods == nil {
		a.periods = a.props.periods()
	}
	switch {
	case o.Geometry != nil:
		a.addGeometry(*o.Geometry, a.props.floor())
	case o.Type != "Feature" && o.Type != "":
		a.addGeometry(o, a.props.floor())
	default:
		a.skip(errors.New("the feature has no geometry"))
	}
}

type (
	// position holds pointers because a null would otherwise be read as 0.
	position []*float64
	polygon  [][]position
)

func (a *area) addGeometry(g object, floor height) {
	if g.Layer != nil {
		layer := propertiesOf(g.Layer)
		layer.add("uom", "m") // ED-318's default
		floor = layer.floor()
	}
	var polygons []polygon
	var err error
	switch g.Type {
	case "Polygon":
		polygons = make([]polygon, 1)
		err = json.Unmarshal(g.Coordinates, &polygons[0])
	case "MultiPolygon":
		err = json.Unmarshal(g.Coordinates, &polygons)
	case "GeometryCollection":
		for _, part := range g.Geometries {
			a.addGeometry(part, floor)
		}
	case "Point":
		a.addPoint(g, floor)
		return
	default:
		a.skip(errNoArea(g.Type))
		return
	}
	if err != nil {
		a.skip(fmt.Errorf("the coordinates of a %s must be rings of [longitude, latitude] numbers without quotes, nested as GeoJSON sets out", g.Type))
		return
	}
	if len(polygons) == 0 && len(g.Geometries) == 0 {
		a.skip(fmt.Errorf("the %s is empty", g.Type))
	}
	for _, rings := range polygons {
		addRings(a, rings, floor, ringOf)
	}
}

func errNoArea(geometry string) error {
	return fmt.Errorf("geometry %q is not a Polygon or a circle, so it encloses no area", geometry)
}

// addPoint takes a point whose radius is known to be in metres.
func (a *area) addPoint(g object, floor height) {
	radius := cmp.Or(propertiesOf(g.Extent).text("radius"), a.props.text("radius_m"))
	if radius == "" && strings.EqualFold(a.props.text("subType", "shape"), "Circle") {
		radius = a.props.text("radius")
	}
	radiusM, err := strconv.ParseFloat(radius, 64)
	var centre position
	switch {
	case radius == "" && a.props.text("radius") != "":
		a.skip(errors.New("the Point's radius has no unit: give it in metres as radius_m"))
	case radius == "":
		a.skip(errNoArea(g.Type))
	case err != nil:
		a.skip(fmt.Errorf("the radius %q is not a number of metres", radius))
	case json.Unmarshal(g.Coordinates, &centre) != nil || !centre.complete():
		a.skip(errNoCentre)
	default:
		a.addCircle(centre.point(), radiusM, floor)
	}
}

var errNoCentre = errors.New("the circle's centre is not a pair of numbers without quotes")

func (p position) complete() bool { return len(p) >= 2 && p[0] != nil && p[1] != nil }

func (p position) point() geofence.Point { return geofence.Point{Lat: *p[1], Lng: *p[0]} }

func ringOf(positions []position) ([]geofence.Point, error) {
	ring := make([]geofence.Point, len(positions))
	for i, p := range positions {
		if !p.complete() {
			return nil, fmt.Errorf("vertex %d is not [longitude, latitude]", i+1)
		}
		ring[i] = p.point()
	}
	return ring, nil
}
