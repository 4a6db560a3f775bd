package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"regexp"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
)

// kmlScope is what a folder hands down to its placemarks.
type kmlScope struct {
	folder     string
	begin, end string
}

// with takes in a container's name or time span.
func (s kmlScope) with(container, child *element) kmlScope {
	if begin, end := child.text("begin"), child.text("end"); begin+end != "" {
		s.begin, s.end = begin, end
	}
	if container.tag == "Folder" && child.tag == "name" {
		s.folder = cmp.Or(child.text(), s.folder)
	}
	return s
}

// networkLink is the path, within an archive, of zones that are in another file.
type networkLink string

func (networkLink) Error() string {
	return "a NetworkLink is not followed: unless its file is in this KMZ, give that file too"
}

func (r *xmlReader) readNetworkLink(e *element, scope kmlScope) {
	r.newArea(kmlProperties(e, scope.folder)).loseUnseen(networkLink(path.Join(path.Dir(r.member), cmp.Or(e.text("Link", "href"), e.text("Url", "href")))))
}

func (r *xmlReader) readGroundOverlay(e *element, scope kmlScope) {
	side := func(name string) string { return e.text("LatLonBox", name) }
	corners := kmlShape(fmt.Sprintf("%s,%s %s,%s", side("west"), side("south"), side("east"), side("north")))
	r.newArea(kmlProperties(e, scope.folder)).lose(errors.New("a GroundOverlay is a picture, not an outline"), corners.points)
}

func (r *xmlReader) readPlacemark(e *element, scope kmlScope) {
	a := r.newArea(kmlProperties(e, scope.folder))
	for _, span := range e.all("TimeSpan") {
		scope = scope.with(e, span)
	}
	if scope.begin+scope.end != "" && a.props.all(startKeys...) == nil && a.props.all(endKeys...) == nil && a.props.structures("applicability", "limitedapplicability") == nil {
		a.props.add("validFrom", scope.begin)
		a.props.add("validTo", scope.end)
	}
	a.addKMLGeometries(e, r.rulesOf(a.props.timesAndKind(), a.props))
	if len(a.volumes)+len(a.faults) == 0 {
		a.lose(errors.New("the Placemark has no geometry"), nil)
	}
}

func kmlProperties(e *element, folder string) properties {
	p := properties{}
	p.add("name", e.text("name"))
	for _, data := range e.all("ExtendedData", "Data") {
		p.add(data.attr("name"), data.text("value"))
	}
	for _, data := range e.all("ExtendedData", "SchemaData", "SimpleData") {
		p.add(data.attr("name"), data.text())
	}
	for key, value := range map[string]string{"id": e.attr("id"), "folder": folder, "description": e.text("description"), "styleUrl": e.text("styleUrl")} {
		if value != "" {
			p.add(key, value)
		}
	}
	return p
}

// addKMLGeometries ignores altitudes: a drawn polygon is as often the roof as the floor.
func (a *area) addKMLGeometries(parent *element, rules *geofence.Rules) {
	for _, e := range parent.children {
		switch e.tag {
		case "MultiGeometry":
			a.addKMLGeometries(e, rules)
		case "Polygon":
			outer := e.all("outerBoundaryIs", "LinearRing")
			if rings := kmlShapes(append(outer, e.all("innerBoundaryIs", "LinearRing")...)...); len(outer) != 1 {
				a.lose(fmt.Errorf("a Polygon needs one outer LinearRing, and this has %d", len(outer)), pointsOf(rings))
			} else {
				a.addPolygon(rings, rules)
			}
		case "LinearRing":
			a.addPolygon(kmlShapes(e), rules)
		case "LineString":
			a.addLine(kmlShapes(e)[0], rules)
		case "Point":
			a.addPoints(kmlShapes(e)[0], rules)
		case "Model", "Track", "MultiTrack":
			places := []string{e.text("Location", "longitude") + "," + e.text("Location", "latitude")}
			for _, coord := range e.find("coord") {
				places = append(places, strings.Join(strings.Fields(coord.text()), ","))
			}
			a.lose(fmt.Errorf("it is a %s, so %w", e.tag, errNoArea), parseTuples(strings.Join(places, " ")).points)
		}
	}
}

func kmlShapes(elements ...*element) []shape {
	shapes := make([]shape, len(elements))
	for i, e := range elements {
		shapes[i] = kmlShape(e.text("coordinates"))
	}
	return shapes
}

var spacedComma = regexp.MustCompile(`\s+,\s*|,\s+`)

func kmlShape(coordinates string) shape {
	s := parseTuples(coordinates)
	if s.err != nil { // the slow way, which few files need
		return parseTuples(spacedComma.ReplaceAllString(coordinates, ","))
	}
	return s
}

func parseTuples(coordinates string) (s shape) {
	for tuple := range strings.FieldsSeq(coordinates) {
		first, rest, _ := strings.Cut(tuple, ",")
		second, altitude, _ := strings.Cut(rest, ",")
		lng, lngErr := strconv.ParseFloat(first, 64)
		lat, latErr := strconv.ParseFloat(second, 64)
		if lngErr == nil && latErr == nil && !strings.Contains(altitude, ",") {
			s.points = append(s.points, geofence.Point{Lat: lat, Lng: lng})
		} else if s.err == nil {
			s.err = fmt.Errorf("vertex %d, %.60q, is not longitude,latitude[,altitude] with decimal points", len(s.points)+1, tuple)
		}
	}
	return s
}
