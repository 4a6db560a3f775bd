package zonefile

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"

	"skyagent/internal/geofence"
)

func (f *findings) readED269(zone *object) {
	a := f.newArea(propertiesOf(zone.members))
	if a.own().periods = edPeriods(zone.members); len(zone.volumes) == 0 {
		a.lose(errors.New("the zone has no volume"), nil)
	}
	for i := range zone.volumes {
		a.addED269Volume(&zone.volumes[i])
	}
}

func (a *area) addED269Volume(v *object) {
	unit := v.text("uomDimensions")
	floor := parseHeight("SFC") // what a volume with no lower limit starts at
	if lower := v.text("lowerLimit"); lower != "" {
		floor = parseHeight(lower + " " + unit + " " + v.text("lowerVerticalReference"))
	}
	outline := v.geometry
	if outline == nil {
		a.lose(errors.New("a volume has no horizontalProjection"), nil)
		return
	}
	if outline.text("type") != "Circle" {
		a.addGeometry(outline, floor)
		return
	}
	var centre position
	if convert(outline.get("center"), &centre) != nil || !centre.complete() {
		a.lose(errNoCentre, nil)
		return
	}
	a.addCircleOf(geofence.Point{Lat: *centre[1], Lng: *centre[0]}, outline.text("radius"), cmp.Or(unit, "m"), floor)
}

func (a *area) addED318Circle(g *object, floor height) {
	radius := propertiesOf(g.get("extent")).text("radius")
	if g.coordinates.err != nil || radius == "" {
		a.addPoints(g.coordinates.shape, floor)
		return
	}
	a.addCircleOf(g.coordinates.points[0], radius, "m", floor)
}

func (a *area) addCircleOf(centre geofence.Point, radius, unit string, floor height) {
	if radiusM, err := parseLength(radius, unit); err != nil {
		guess := properties{}
		guess.add("radius", radius)
		a.loseWithin(err, []geofence.Point{centre}, guess.widestBufferM())
	} else {
		a.addCircle(centre, radiusM, floor)
	}
}

// edPeriods reads ED-269's applicability and ED-318's limitedApplicability.
func edPeriods(value any) (periods []period) {
	members, _ := value.(map[string]any)
	if o := (object{members: members}); o.get("applicability") == nil && o.get("limitedApplicability") == nil {
		return nil
	}
	type span struct {
		Permanent, StartDateTime, EndDateTime string
		Schedule, DailyPeriod                 []json.RawMessage
	}
	var zone struct{ Applicability, LimitedApplicability []span }
	if err := convert(members, &zone); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
			return []period{{unreadable: wrong.Field}}
		}
		return nil
	}
	for _, s := range append(zone.Applicability, zone.LimitedApplicability...) {
		if strings.EqualFold(s.Permanent, "YES") {
			s.StartDateTime, s.EndDateTime = "", ""
		}
		periods = append(periods, newPeriod(s.StartDateTime, s.EndDateTime, len(s.Schedule)+len(s.DailyPeriod) > 0))
	}
	return periods
}
