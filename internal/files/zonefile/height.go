package zonefile

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
)

const (
	metresPerFoot         = 0.3048
	metresPerNauticalMile = 1852
)

type heightDatum int

const (
	heightUnknown heightDatum = iota
	aboveGround
	aboveSea
)

// height is a floor: the lowest that the file's words can mean.
type height struct {
	metres float64
	datum  heightDatum
	text   string // as in the file
}

var heightPattern = regexp.MustCompile(`^(FL)? ?(-?\d+(?:\.\d+)?|\d{1,2},\d{3}) ?(FL|FT|FEET|F|'|METERS?|METRES?|M)? ?(AGL|ASFC|SFC|GND|AMSL|MSL|ASL|ALT|STD|WGS84)?$`)

// parseHeight reads text such as "SFC", "700 ft AGL", "1500m AMSL" or "FL95".
func parseHeight(text string) height {
	h := height{text: strings.Join(strings.Fields(text), " ")}
	upper := strings.ToUpper(h.text)
	if first, _, _ := strings.Cut(upper, " "); slices.Contains([]string{"SFC", "GND", "SURFACE", "GROUND"}, first) {
		h.datum = aboveGround
		return h
	}
	m := heightPattern.FindStringSubmatch(upper)
	if m == nil {
		return h
	}
	unit, reference := cmp.Or(m[1], m[3]), m[4]
	value, err := strconv.ParseFloat(strings.ReplaceAll(m[2], ",", ""), 64)
	switch metric := strings.HasPrefix(unit, "M"); {
	case err != nil, unit == "" && value != 0, metric && strings.Contains(m[2], ","):
		return h
	case metric:
		h.metres = value
	case unit == "FL":
		h.metres, reference = value*100*metresPerFoot, "STD"
	default:
		h.metres = value * metresPerFoot
	}
	h.datum = aboveSea // also with no reference, as the lower of the two readings
	switch reference {
	case "AGL", "ASFC", "SFC", "GND":
		h.datum = aboveGround
	case "STD":
		h.metres *= 0.8 // a pressure level sinks in cold air and low pressure
	case "WGS84":
		h.metres -= 90 // the sea is nowhere further above the ellipsoid
	}
	return h
}

var (
	floorKeys = []string{"floor", "lower", "lowerlimit", "lowerceiling", "loweralt", "loweraltitude", "minalt", "minaltitude", "altmin", "minheight"}
	// What may follow a floor's key, and the words that it stands for.
	floorSuffixes = [][2]string{
		{"", ""}, {"value", ""}, {"val", ""}, {"valueft", "ft"}, {"ft", "ft"}, {"m", "m"},
		{"ftagl", "ft AGL"}, {"aglft", "ft AGL"}, {"magl", "m AGL"}, {"aglm", "m AGL"},
	}
	openAIPUnits  = map[string]string{"0": "m", "1": "ft", "6": "FL"}
	openAIPDatums = map[string]string{"0": "AGL", "1": "AMSL", "2": "STD"}
)

// floor reads the lower limit from the properties that publishers use for it.
func (p properties) floor() height {
	for _, key := range floorKeys {
		if !p.hasPrefix(key) {
			continue
		}
		for _, suffix := range floorSuffixes {
			if _, ok := p[key+suffix[0]]; !ok {
				continue
			}
			value := p.text(key + suffix[0])
			if value == "" {
				continue
			}
			unit := cmp.Or(suffix[1], p.text(key+"unit", key+"uom", "uom", "uomdimensions"))
			reference := p.text(key+"reference", key+"ref", key+"referencedatum", key+"code", "lowerverticalreference")
			if p.text(key+"referencedatum") != "" {
				unit, reference = cmp.Or(openAIPUnits[unit], unit), cmp.Or(openAIPDatums[reference], reference)
			}
			if h := parseHeight(value + " " + unit + " " + reference); h.datum != heightUnknown {
				return h
			}
			return parseHeight(value + " " + suffix[1])
		}
	}
	return height{}
}

// clears reports whether the floor is over limitM above all the ground under the ring.
func (h height) clears(limitM float64, ring []geofence.Point) bool {
	return h.datum == aboveGround && h.metres > limitM ||
		h.datum == aboveSea && h.metres > limitM+geofence.GroundRange(ring...).High
}
