package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
)

var (
	unitsM = map[string]float64{
		"m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1, "km": 1000, "ft": metresPerFoot, "feet": metresPerFoot, "[ft_i]": metresPerFoot,
		"nm": metresPerNauticalMile, "nmi": metresPerNauticalMile, "[nmi_i]": metresPerNauticalMile, "mi": 1609.344, "[mi_i]": 1609.344,
	}
	bufferKey  = regexp.MustCompile(`^(radius|buffer(?:zone|radius|distance|dist|size)?)(m|meters?|metres?|km|nm|ft)?$`)
	hintKey    = regexp.MustCompile(`radi[uoe]|buffer|puffer|rayon|raggio|straal|säde`)
	lengthText = regexp.MustCompile(`^(\d+)(?:[.,](\d+))? ?(\S*)$`)
	leadNumber = regexp.MustCompile(`\d[\d.,]*`)

	errBarePoint = fmt.Errorf("it is a Point with no radius, so %w; give one in metres as radius_m", errNoArea)
	errNoCentre  = errors.New("the circle's centre is not a pair of numbers without quotes")
)

// parseLength reads "3 km" or "1,5 NM", or a bare number in the given unit.
func parseLength(text, unit string) (metres float64, err error) {
	if n, err := strconv.ParseFloat(text, 64); err == nil && unitsM[strings.ToLower(unit)] != 0 {
		return n * unitsM[strings.ToLower(unit)], nil
	}
	m := lengthText.FindStringSubmatch(strings.ToLower(printableName(text)))
	if m == nil {
		return 0, fmt.Errorf("the radius %.40q is not a number and a unit", text)
	}
	unitM := unitsM[cmp.Or(m[3], strings.ToLower(unit))]
	switch {
	case unitM == 0:
		return 0, fmt.Errorf("the radius %.40q has no unit that is known: give it in metres as radius_m", text)
	case len(m[2]) == 3 && unitM <= 1:
		return 0, fmt.Errorf("the radius %.40q may mean thousands or a fraction: give it in metres as radius_m", text)
	}
	n, err := strconv.ParseFloat(m[1]+"."+m[2], 64)
	return n * unitM, err
}

// radiusM is the widest buffer that the properties give with its unit.
func (p properties) radiusM() (widest float64, err error) {
	err = errBarePoint
	for key := range p {
		m := bufferKey.FindStringSubmatch(key)
		if m == nil || p.text(key) == "" {
			continue
		}
		unit := cmp.Or(m[2], p.text(key+"unit", key+"units", key+"uom"))
		for _, other := range slices.Concat(p[key+"unit"].values, p[key+"units"].values, p[key+"uom"].values) {
			if m[2] == "" && unitsM[strings.ToLower(other)] > unitsM[strings.ToLower(unit)] {
				unit = other // which value has which is not known
			}
		}
		if general := p.text("unit", "units"); unit == "" && unitsM[strings.ToLower(general)] >= 1000 { // a smaller one may be the heights'
			unit = general
		}
		if unit == "" && strings.EqualFold(p.text("subType", "shape"), "Circle") {
			unit = "m" // as Leaflet and ED-318 have it
		}
		for _, text := range p[key].values {
			metres, unreadable := parseLength(text, unit)
			if unreadable == nil {
				widest, err = max(widest, metres), nil
			} else if text != "" && (key == "radiusm" || p.text("radius_m") == "" && leadNumber.MatchString(text)) {
				return 0, unreadable
			}
		}
	}
	return widest, err
}

// widestBufferM is the most that any property could mean as a buffer, or 0 if none looks like one.
func (p properties) widestBufferM() (widest float64) {
	for key, property := range p {
		for _, text := range property.values {
			if text = strings.ToLower(text); !hintKey.MatchString(key) && !strings.HasSuffix(text, "km") && !strings.HasSuffix(text, "nm") {
				continue
			}
			number := strings.ReplaceAll(leadNumber.FindString(text), ",", ".")
			n, _ := strconv.ParseFloat(number, 64)
			if n < 100 { // too little for metres
				n *= metresPerNauticalMile
			}
			metres, _ := parseLength(text, "")
			widest = max(widest, min(cmp.Or(metres, n), maxCircleRadiusM))
		}
	}
	return widest
}

// addPoints takes points whose properties give a radius.
func (a *area) addPoints(centres shape, rules *geofence.Rules) {
	radiusM, err := a.props.radiusM()
	if centres.err != nil || len(centres.points) == 0 {
		a.lose(errNoCentre, centres.points)
		return
	}
	for _, centre := range centres.points {
		if why := cmp.Or(whyOutOfRange(centre), err); why != nil {
			a.lose(why, []geofence.Point{centre})
		} else {
			a.addCircle(centre, radiusM, rules)
		}
	}
}
