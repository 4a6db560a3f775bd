package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
)

// lngLatCRS matches the names of WGS84 and of the datums within a metre or two
// of it: ETRS89, NAD83, GDA, and the like national ones of France, Sweden, Switzerland, New Zealand, Japan, China and South America.
var lngLatCRS = regexp.MustCompile(`(?i)CRS:?8[34]|\b(4326|4979|4258|4937|4269|4283|7844|4171|4167|4612|6668|4674|6318|4617|4619|4151|4490)\b`)

// nowhere stands for a vertex that could not be read.
var nowhere = geofence.Point{Lat: math.Inf(1), Lng: math.Inf(1)}

// takeRoot takes a whole document: a collection, a feature, a geometry or a plan.
func (f *findings) takeRoot(o *object) error {
	f.validTo = cmp.Or(propertiesOf(o.get("metadata")).text("validTo"), f.validTo)
	switch refusal := propertiesOf(o.get("error")).text("message"); {
	case o.text("fileType") != "":
		return f.readPlanFence(o.get("geoFence"))
	case refusal != "":
		return fmt.Errorf("it holds a server's error, not zones: %.200q", refusal)
	case o.features < 0 && o.text("type") == "" && o.volumes == nil && o.geometry == nil && o.esriKind == "":
		return errors.New(`not GeoJSON: it has no "type" such as FeatureCollection, Feature or Polygon`)
	}
	return f.take(o)
}

// take takes a feature, or the end of a collection whose features are taken already.
func (f *findings) take(o *object) error {
	if err := o.checkCRS(); err != nil {
		return err
	}
	switch {
	case o.features >= 0 || o.text("type") == "FeatureCollection":
		if how := o.whyCutShort(); how != "" {
			f.cutShort(how)
		}
	case o.volumes != nil && o.get("properties") == nil:
		f.readED269(o)
	default:
		f.readFeature(o)
	}
	return nil
}

// whyCutShort reads what ArcGIS, WFS and OGC API servers say of an answer that is one page of several.
func (o *object) whyCutShort() string {
	about := propertiesOf(o.members)
	if about.text("exceededTransferLimit") == "true" || about.text("properties.exceededTransferLimit") == "true" {
		return "it says exceededTransferLimit"
	}
	matched := about.text("numberMatched", "totalFeatures")
	if how := whyOnePage(matched, cmp.Or(about.text("numberReturned"), strconv.Itoa(o.features))); how != "" || isSerialNumber(matched) {
		return how
	}
	if slices.Contains(about["linksrel"].values, "next") {
		return "it links to a next page"
	}
	return ""
}

func whyOnePage(matched, returned string) string {
	all, allErr := strconv.Atoi(matched)
	if some, err := strconv.Atoi(returned); allErr == nil && err == nil && some < all {
		return fmt.Sprintf("it holds %d of %s", some, words.Count(all, "feature"))
	}
	return ""
}

func (o *object) checkCRS() error {
	if o.get("crs") != nil {
		if name := propertiesOf(o.get("crs")).text("properties.name", "properties.code"); name != "" && !lngLatCRS.MatchString(name) {
			return fmt.Errorf("crs is %q: %w", name, errProjected)
		}
	}
	if err := o.checkSpatialReference(); err != nil || o.geometry == nil {
		return err
	}
	return o.geometry.checkCRS()
}

func (f *findings) readFeature(o *object) {
	members := o.get("properties")
	if members == nil {
		members = o.get("attributes")
	}
	props := propertiesOf(members)
	if id := o.get("id"); id != nil {
		props.add("id", id)
	}
	a := f.newArea(props)
	general := props.timesAndKind()
	general.layerUnits = props.layerUnits()
	switch kind := o.text("type"); {
	case o.geometry != nil:
		a.addGeometry(o.geometry, general, f.rulesOf(general, props))
	case kind != "Feature" && kind != "" || o.esriKind != "":
		a.addGeometry(o, general, f.rulesOf(general, props))
	default:
		a.lose(errors.New("the feature has no geometry"), nil)
	}
}

// depths are how deeply each kind of geometry nests its coordinates.
var depths = map[string]int{"Point": 1, "MultiPoint": 2, "LineString": 2, "MultiLineString": 3, "Polygon": 3, "MultiPolygon": 4}

// addGeometry needs the general rules for a geometry that has a layer of its own.
func (a *area) addGeometry(g *object, general reading, rules *geofence.Rules) {
	if g.get("layer") != nil {
		layer := properties{}
		if members, ok := g.get("layer").(map[string]any); ok {
			layer.addMembers("layer.", members)
		}
		rules = a.file.rulesOf(general, layer)
	}
	if radius := g.get("radius"); radius != nil {
		a.props.add("radius", radius)
		a.props.add("radiusUnit", g.get("radiusUnit"))
	}
	switch kind, n := g.text("type"), g.coordinates; {
	case kind == "":
		a.addEsriGeometry(g, rules)
	case kind == "GeometryCollection" && len(g.parts) > 0:
		for i := range g.parts {
			a.addGeometry(&g.parts[i], general, rules)
		}
	case depths[kind] == 0 && kind != "GeometryCollection":
		a.lose(fmt.Errorf("geometry %.40q is not one of GeoJSON's", kind), n.allPoints())
	case n.depth == 0:
		a.lose(fmt.Errorf("the %s is empty", kind), nil)
	case n.depth != depths[kind]:
		a.lose(fmt.Errorf("the coordinates of a %s must be [longitude, latitude] numbers, nested as GeoJSON sets out", kind), n.allPoints())
	case kind == "Point" && g.get("extent") != nil:
		a.addED318Circle(g, rules)
	case kind == "Point" || kind == "MultiPoint":
		a.addPoints(n.shape, rules)
	case kind == "LineString":
		a.addLine(n.shape, rules)
	case kind == "MultiLineString":
		for _, line := range n.shapes() {
			a.addLine(line, rules)
		}
	case kind == "Polygon":
		a.addPolygon(n.shapes(), rules)
	default:
		for _, polygon := range n.lists {
			a.addPolygon(polygon.shapes(), rules)
		}
	}
}
