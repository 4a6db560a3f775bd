package zonefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// isED269 knows a zone by its list of volumes, where GeoJSON has one geometry.
func isED269(raw json.RawMessage) bool {
	var zone struct {
		Geometry   []json.RawMessage
		Properties json.RawMessage
	}
	return json.Unmarshal(raw, &zone) == nil && zone.Geometry != nil && zone.Properties == nil
}

func (f *findings) readED269(raw json.RawMessage) {
	a := f.newArea(propertiesOf(raw))
	a.periods = edPeriods(raw)
	var zone struct{ Geometry []json.RawMessage }
	if json.Unmarshal(raw, &zone) != nil || len(zone.Geometry) == 0 {
		a.skip(errors.New("the zone has no volume"))
	}
	for _, v := range zone.Geometry {
		a.addED269Volume(v)
	}
}

func (a *area) addED269Volume(raw json.RawMessage) {
	var v struct {
		UOMDimensions, LowerVerticalReference string
		LowerLimit                            json.RawMessage
		HorizontalProjection                  *struct {
			object
			Center position
			Radius float64
		}
	}
	if err := json.Unmarshal(raw, &v); err != nil {
		a.skip(wrongShape(err))
		return
	}
	floor := parseHeight("SFC") // what a volume with no lower limit starts at
	if v.LowerLimit != nil {
		floor = parseHeight(strings.Trim(string(v.LowerLimit), `"`) + " " + v.UOMDimensions + " " + v.LowerVerticalReference)
	}
	unitM, knownUnit := map[string]float64{"": 1, "M": 1, "FT": metresPerFoot}[strings.ToUpper(v.UOMDimensions)]
	switch shape := v.HorizontalProjection; {
	case shape == nil:
		a.skip(errors.New("a volume has no horizontalProjection"))
	case shape.Type != "Circle":
		a.addGeometry(shape.object, floor)
	case !shape.Center.complete():
		a.skip(errNoCentre)
	case !knownUnit:
		a.skip(fmt.Errorf("uomDimensions is %q, not M or FT", v.UOMDimensions))
	default:
		a.addCircle(shape.Center.point(), shape.Radius*unitM, floor)
	}
}

// edPeriods reads ED-269's applicability and ED-318's limitedApplicability.
func edPeriods(raw json.RawMessage) (periods []period) {
	type span struct {
		Permanent, StartDateTime, EndDateTime string
		Schedule, DailyPeriod                 []json.RawMessage
	}
	var zone struct{ Applicability, LimitedApplicability []span }
	if err := json.Unmarshal(raw, &zone); err != nil {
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

// restrictsNothing reports whether the zone is there only to inform.
func (a *area) restrictsNothing() bool {
	return foldKey(a.props.text("restriction", "type")) == "norestriction"
}
