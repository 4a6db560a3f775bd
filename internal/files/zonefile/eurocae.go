package zonefile

import (
	"cmp"
	"errors"

	"skyagent/internal/geofence"
)

func (f *findings) readED269(zone *object) {
	a := f.newArea(propertiesOf(zone.members))
	if len(zone.volumes) == 0 {
		a.lose(errors.New("the zone has no volume"), nil)
	}
	general := a.props.timesAndKind()
	general.layerUnits = a.props.layerUnits()
	for i := range zone.volumes {
		a.addED269Volume(&zone.volumes[i], general)
	}
}

func (a *area) addED269Volume(v *object, general reading) {
	unit, rules := v.text("uomDimensions"), a.file.rulesOf(general, propertiesOf(v.members))
	outline := v.geometry
	if outline == nil {
		a.lose(errors.New("a volume has no horizontalProjection"), nil)
		return
	}
	if outline.text("type") != "Circle" {
		a.addGeometry(outline, general, rules)
		return
	}
	var centre position
	if convert(outline.get("center"), &centre) != nil || !centre.complete() {
		a.lose(errNoCentre, nil)
		return
	}
	a.addCircleOf(geofence.Point{Lat: *centre[1], Lng: *centre[0]}, outline.text("radius"), cmp.Or(unit, "m"), rules)
}

func (a *area) addED318Circle(g *object, rules *geofence.Rules) {
	radius := propertiesOf(g.get("extent")).text("radius")
	if g.coordinates.err != nil || radius == "" {
		a.addPoints(g.coordinates.shape, rules)
		return
	}
	a.addCircleOf(g.coordinates.points[0], radius, "m", rules)
}

func (a *area) addCircleOf(centre geofence.Point, radius, unit string, rules *geofence.Rules) {
	if radiusM, err := parseLength(radius, unit); err != nil {
		guess := properties{}
		guess.add("radius", radius)
		a.loseWithin(err, []geofence.Point{centre}, guess.widestBufferM())
	} else {
		a.addCircle(centre, radiusM, rules)
	}
}
