package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"skyagent/internal/geofence"
)

// aixmReader remembers what an airspace may refer to, since that can come later in the file.
type aixmReader struct {
	gml
	airspaces map[string]*area
	waiting   []aixmVolume
	held      int // elements in those
}

type aixmVolume struct {
	area    *area
	general reading
	*element
}

// idOf gives the same id for a feature and for a link to it.
func idOf(text string) string {
	text = strings.ToLower(text)
	return cmp.Or(uuid.FindString(text), strings.TrimPrefix(text, "#"))
}

func (e *element) ids() []string {
	return slices.DeleteFunc([]string{idOf(e.attr("id")), idOf(e.text("identifier"))}, func(id string) bool { return id == "" })
}

// readAirspace takes the volumes of every time slice, whatever its dates: a later one may be missing from the file.
func (r *aixmReader) readAirspace(f *findings, e *element) {
	props := properties{}
	for _, slice := range e.all("timeSlice", "AirspaceTimeSlice") {
		for _, key := range []string{"name", "designator", "type", "localType", "controlType"} {
			props.add(key, slice.text(key))
		}
		props.add("class", slice.text("class", "AirspaceLayerClass", "classification"))
	}
	props.add("id", e.text("identifier"))
	a := f.newArea(props)
	if r.airspaces == nil {
		r.airspaces = map[string]*area{}
	}
	for _, id := range e.ids() {
		r.airspaces[id] = a
	}
	general, components := aixmTimesAndKind(e, props), e.find("AirspaceGeometryComponent")
	narrows := func(c *element) bool { return c.text("operation") == "SUBTR" || c.text("operation") == "INTERS" }
	based := slices.ContainsFunc(components, func(c *element) bool { return !narrows(c) })
	for _, component := range components {
		operation, volumes := component.text("operation"), component.find("AirspaceVolume")
		if len(volumes) == 0 {
			a.lose(errors.New("one of its volumes is not in the airspace itself"), nil)
		}
		for _, v := range volumes {
			switch {
			case based && narrows(component):
				a.pass(fmt.Errorf("a volume with the operation %s is not taken away, so the zone may be too large", operation))
			case v.links():
				r.waiting, r.held = append(r.waiting, aixmVolume{a, general, v}), r.held+f.heldValues+f.heldBytes/100
			default:
				r.addVolume(aixmVolume{a, general, v})
			}
		}
	}
	if r.held > 2*maxHeldValues {
		f.fail(errors.New("too many airspaces refer to other features: split the file"))
	}
	if len(components) == 0 {
		a.lose(errors.New("the airspace has no volume"), nil)
	}
}

func (e *element) links() bool {
	return e.attr("href") != "" || slices.ContainsFunc(e.children, (*element).links)
}

// finish adds the volumes that waited. One that is made of other airspaces waits for those.
func (r *aixmReader) finish() {
	pending := map[*area]int{}
	for _, v := range r.waiting {
		pending[v.area]++
	}
	for range maxZoneNesting {
		r.waiting = slices.DeleteFunc(r.waiting, func(v aixmVolume) bool {
			ready := !slices.ContainsFunc(v.find("theAirspace"), func(link *element) bool { return pending[r.airspaces[idOf(link.attr("href"))]] > 0 })
			if ready {
				r.addVolume(v)
				pending[v.area]--
			}
			return ready
		})
	}
	for _, v := range r.waiting {
		v.area.lose(errors.New("the airspace is made of itself"), nil)
	}
}

func (r *aixmReader) addVolume(v aixmVolume) {
	a, own := v.area, v.general
	floors, ceilings := aixmHeights(v.element, "lowerLimit", "minimumLimit"), aixmHeights(v.element, "upperLimit", "maximumLimit")
	own.setLimits(floors, ceilings)
	before, rules := len(a.volumes)+len(a.faults), a.file.share(own)
	for _, surface := range v.find("Surface", "ElevatedSurface", "Polygon") {
		patches := surface.find("PolygonPatch")
		if surface.tag == "Polygon" {
			patches = []*element{surface}
		}
		for _, patch := range patches {
			var rings []shape
			for _, ring := range patch.find("Ring", "LinearRing") {
				rings = append(rings, r.line(a.file, ring, cmp.Or(surface.attr("srsName"), r.system)))
			}
			a.addPolygon(rings, rules)
		}
	}
	for _, centreline := range v.all("centreline") {
		if len(v.find("PolygonPatch")) == 0 {
			line := r.line(a.file, centreline, r.system)
			widthM, err := lengthOf(v.element, "width")
			if err = cmp.Or(line.err, err); err != nil {
				a.loseWithin(err, line.points, widthM)
			} else {
				a.addCorridor(line.points, widthM, rules)
			}
		}
	}
	if len(a.volumes)+len(a.faults) == before {
		whole := len(floors)+len(ceilings) == 0 && v.text("contributorAirspace", "AirspaceVolumeDependency", "dependency") == "FULL_GEOMETRY"
		for _, link := range v.find("theAirspace") {
			r.borrow(a, r.airspaces[idOf(link.attr("href"))], own, whole)
		}
	}
	if len(a.volumes)+len(a.faults) == before {
		a.lose(errors.New("a volume has no outline"), nil)
	}
}

// borrow takes another airspace's outlines, and if whole, their heights too.
func (r *aixmReader) borrow(a, from *area, own reading, whole bool) {
	if from == nil {
		a.lose(errors.New("it is made of an airspace that is not in the file"), nil)
		return
	}
	for _, v := range from.volumes {
		if a.file.err != nil {
			return
		}
		rules := own
		if whole && v.rules != nil {
			rules.Floor, rules.Ceiling = v.rules.Floor, v.rules.Ceiling
			rules.addDoubt(v.rules.Doubt)
		}
		v.rules = a.file.share(rules)
		a.volumes = append(a.volumes, v)
		a.file.charge(1, len(slices.Concat(v.holes...))+len(v.ring))
	}
	for _, fault := range from.faults {
		if a.file.err == nil {
			a.addFault(fault)
		}
	}
}

func (r *aixmReader) readBorder(f *findings, e *element) {
	if borders := e.find("border"); len(borders) > 0 {
		if line := r.line(f, borders[len(borders)-1], r.system); line.err == nil {
			r.remember(f, e, line.points)
		}
	}
}

func (r *aixmReader) readPoint(f *findings, e *element) {
	if at := r.positions(e, r.system); at.err == nil && len(r.linked) < maxFileParts {
		r.remember(f, e, at.points)
	}
}

func (r *aixmReader) remember(f *findings, e *element, points []geofence.Point) {
	if r.linked == nil {
		r.linked = map[string][]geofence.Point{}
	}
	for _, id := range e.ids() {
		r.linked[id] = points
	}
	f.charge(0, len(points))
}
