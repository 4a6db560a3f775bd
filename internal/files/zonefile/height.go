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
	// skyM is under what stands for no ceiling: 99999 in either unit, and FL999.
	skyM = 30_000
)

var (
	heightPattern = regexp.MustCompile(`^(FL)? ?(-?\d+(?:[.,]\d+)?(?:E[+-]?\d+)?)? ?(FL|FT|FEET|F|'|METERS?|METRES?|M)?\.? ?([A-Z][A-Z0-9 .-]*)?$`)
	thousands     = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	// Not any two groups: 10 120 may be a range.
	spacedThousands = regexp.MustCompile(`^([1-9])[ '’](\d00)|^([1-9]\d)[ '’]([05]00)`)
	unbracketed     = strings.NewReplacer("(", " ", ")", " ")
	unspaced        = strings.NewReplacer(" ", "", ".", "", ",", "")
	heightUnits     = map[byte]string{'F': "FT", '\'': "FT", 'M': "M"}
	heightUnitsM    = map[string]float64{"M": 1, "FT": metresPerFoot, "FL": 100 * metresPerFoot}
	references      = map[string]string{
		"AGL": "AGL", "ASFC": "AGL", "SFC": "AGL", "GND": "AGL", "HEI": "AGL",
		"GROUND": "AGL", "SURFACE": "AGL", "GROUNDLEVEL": "AGL", "SEALEVEL": "AMSL", "MEANSEALEVEL": "AMSL",
		"AMSL": "AMSL", "MSL": "AMSL", "ASL": "AMSL", "ALT": "AMSL", "QNH": "AMSL",
		"STD": "STD", "QNE": "STD", "PA": "STD", "WGS84": "WGS84", "W84": "WGS84",
	}
	datums        = map[string]geofence.Datum{"AGL": geofence.Ground, "AMSL": geofence.Sea, "WGS84": geofence.Sea, "STD": geofence.Pressure}
	surfaceWords  = []string{"SFC", "GND", "SURFACE", "GROUND"}
	unlimitedWord = regexp.MustCompile(`^UNL(IM|IMITED|TD)?\b`)
)

// height is what a file says of a floor or a ceiling.
type height struct {
	number, unit, reference string
	garbled                 bool // some of it is no word for a height, or gainsays the rest
	typed                   bool // the number was one in the file, not text
	text                    string
}

// with takes in more text, such as "700 ft AGL", "FL95", "1500" or "m AMSL".
func (h height) with(text string) height {
	if text == "" {
		return h
	}
	if longest := 100; len(text) > longest {
		text, h.garbled = text[:longest], true
	}
	h.text = strings.TrimSpace(h.text + " " + text)
	text = strings.ToUpper(strings.TrimRight(printableName(unbracketed.Replace(text)), " ·."))
	m := heightPattern.FindStringSubmatch(text)
	if m == nil {
		m = heightPattern.FindStringSubmatch(spacedThousands.ReplaceAllString(text, "$1$2$3$4"))
	}
	if m == nil {
		h.garbled = true
		return h
	}
	m[4] = strings.TrimPrefix(unspaced.Replace(m[4]), "ABOVE")
	if references[m[3]+m[4]] != "" { // the M of MSL
		m[3], m[4] = "", m[3]+m[4]
	}
	if m[3] != "" && m[3] != "FL" {
		m[3] = heightUnits[m[3][0]]
	}
	agree := func(have *string, more string) {
		h.garbled = h.garbled || *have != "" && more != "" && more != *have
		*have = cmp.Or(*have, more)
	}
	agree(&h.number, m[2])
	agree(&h.unit, m[1])
	agree(&h.unit, m[3])
	agree(&h.reference, references[m[4]])
	h.garbled = h.garbled || m[4] != "" && references[m[4]] == ""
	return h
}

// metres is not ok for a number that cannot be read. Zero needs no unit.
func (h height) metres() (metres float64, ok bool) {
	if h.number == "" {
		return 0, false
	}
	unitM := heightUnitsM[h.unit]
	n, err := strconv.ParseFloat(strings.Replace(h.number, ",", ".", 1), 64)
	// A small number of feet on the standard setting is a flight level under the wrong unit.
	senseless := h.unit == "FL" && h.reference == "AGL" || h.unit != "FL" && h.reference == "STD" && n < 1000
	return n * unitM, err == nil && (n == 0 || unitM != 0 && !h.garbled && !senseless)
}

func (h height) isSurface() bool {
	first, _, _ := strings.Cut(strings.ToUpper(h.text), " ")
	metres, ok := h.metres()
	return slices.Contains(surfaceWords, first) || ok && metres == 0
}

// side is the floor or the ceiling.
type side struct {
	name    string
	outward float64 // the way that widens a zone
	// widest is the datum that puts a number furthest that way, since the ground is above the sea.
	widest geofence.Datum
}

var floorSide, ceilingSide = side{"floor", -1, geofence.Sea}, side{"ceiling", 1, geofence.Ground}

// ungrouped takes the wider reading of a separator before three digits, which may mark thousands or decimals.
func (r *reading) ungrouped(s side, h height) height {
	if h.garbled || h.unit == "" || !thousands.MatchString(h.number) {
		return h
	}
	whole := h
	whole.number = unspaced.Replace(h.number)
	wholeM, _ := whole.metres()
	switch {
	case h.unit == "FT" && strings.Contains(h.number, ","): // as aviation writes feet
		return whole
	case wholeM >= skyM && (s == floorSide || h.typed && whole.number != "99999"):
		return h
	}
	r.doubt("the "+s.name+" %q may have thousands or decimals", h.text)
	if s == ceilingSide {
		return whole
	} else if len(whole.number) == 4 { // a floor of a few metres is none
		h.number = "0"
	}
	return h
}

// limit is the furthest out that one height can mean, and is zero for no limit. statedM is the file's own figure.
func (r *reading) limit(s side, h height) (l geofence.Limit, statedM float64) {
	if r.customaryFeet && h.unit == "" && h.number != "" && !h.garbled {
		if s == floorSide {
			h.unit = "FT"
		} else if h.reference != "" && h.reference != "STD" { // else it may be a flight level
			r.doubt("the ceiling %q has no unit, and may be in metres", h.text)
			h.unit = "M"
			l, statedM = r.limit(s, h)
			return l, statedM * metresPerFoot
		}
	}
	h = r.ungrouped(s, h)
	statedM, ok := h.metres()
	switch {
	case s == floorSide && (h.isSurface() || ok && statedM < 1), s == ceilingSide && (ok && statedM >= skyM || unlimitedWord.MatchString(strings.ToUpper(h.text))):
		return l, 0
	case h.number != "" && h.unit == "" && !h.garbled && !h.isSurface():
		r.doubt("the "+s.name+" %q has no unit", h.text)
		return l, 0
	case !ok || statedM < 1 || statedM >= skyM:
		r.doubt("the "+s.name+" %q cannot be read", h.text)
		return l, 0
	}
	metres, datum := statedM, datums[h.reference]
	switch {
	case h.unit == "FL":
		datum = geofence.Pressure
	case h.reference == "":
		datum = s.widest
		r.doubt("the "+s.name+" %q has no reference", h.text)
	case h.reference == "WGS84":
		const geoidM = 110 // the sea is nowhere further from the ellipsoid
		metres += s.outward * geoidM
		r.doubt("the "+s.name+" %q is above the ellipsoid", h.text)
	}
	if metres < 1 || metres >= skyM {
		return l, statedM
	}
	return geofence.Limit{M: float32(metres), Datum: datum}, statedM
}

// widestLimit covers all that a file gives for one side.
func (r *reading) widestLimit(s side, heights []height) (widest geofence.Limit, statedM float64) {
	for i, h := range heights {
		l, metres := r.limit(s, h)
		if i == 0 {
			widest, statedM = l, metres
			continue
		}
		if l.Datum != widest.Datum || max(l.M-widest.M, widest.M-l.M) > 1 {
			r.doubt("the "+s.name+" is also given as %q", h.text)
		}
		widest = s.cover(widest, l)
	}
	return widest, statedM
}

func (s side) cover(a, b geofence.Limit) geofence.Limit {
	if a.Datum == geofence.NoDatum || b.Datum == geofence.NoDatum {
		return geofence.Limit{}
	}
	if a.Datum != b.Datum {
		a, b = s.inWidestDatum(a), s.inWidestDatum(b)
	}
	if s.outward*float64(b.M-a.M) > 0 {
		a = b
	}
	if a.M < 1 || a.M >= skyM {
		return geofence.Limit{}
	}
	return a
}

// inWidestDatum allows for as much weather as geofence.PressureAt does.
func (s side) inWidestDatum(l geofence.Limit) geofence.Limit {
	if l.Datum == geofence.Pressure && s == floorSide {
		l.M = (l.M - 600) / 1.25
	} else if l.Datum == geofence.Pressure {
		l.M = (l.M + 450) / 0.8
	}
	return geofence.Limit{M: l.M, Datum: s.widest}
}

// setLimits believes neither side of a volume that has no height, since they may be swapped or blank.
func (r *reading) setLimits(floors, ceilings []height) {
	general := *r
	var floorM, ceilingM float64
	r.Floor, floorM = r.widestLimit(floorSide, floors)
	r.Ceiling, ceilingM = r.widestLimit(ceilingSide, ceilings)
	if len(ceilings) > 0 && (ceilings[0].isSurface() || ceilingM > 0 && float32(ceilingM) <= float32(floorM)) {
		*r = general
		r.doubt("the ceiling %q is not above the floor", ceilings[0].text)
	}
}
