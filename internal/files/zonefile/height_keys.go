package zonefile

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"skyagent/internal/geofence"
)

// heightKey is what a property says of a floor or a ceiling.
type heightKey struct {
	ceiling bool
	unsure  bool   // alone, it may be the highest that one is allowed to fly
	aside   bool   // it holds a unit or a reference, not a value
	implied string // the unit and reference that are in the key itself
}

// heightKeys are by folded key: each stem with each ending. A shapefile cuts keys to ten letters.
var heightKeys = sync.OnceValue(func() map[string]heightKey {
	keys := map[string]heightKey{
		"lowuom": {aside: true}, "upuom": {ceiling: true, aside: true},
		// AIXM 4.5's.
		"valdistverlower": {}, "uomdistverlower": {aside: true}, "codedistverlower": {aside: true},
		"valdistverupper": {ceiling: true}, "uomdistverupper": {ceiling: true, aside: true}, "codedistverupper": {ceiling: true, aside: true},
	}
	for stems, key := range map[string]heightKey{
		"floor lower lowerlimit lowerlimitmin lowerlimitaltitude lowerceiling loweralt loweraltitude lowerheight minalt minaltitude altmin minheight": {},
		"upper upperlimit upperlimitmax upperlimitaltitude upperceiling upperalt upperaltitude upperheight":                                           {ceiling: true},
		"ceiling maxalt maxaltitude altmax maxheight": {ceiling: true, unsure: true},
	} {
		for stem := range strings.FieldsSeq(stems) {
			for _, ending := range []string{"unit", "units", "uom", "reference", "ref", "altref", "verticalreference", "verti", "referencedatum", "datum", "code"} {
				keys[stem+ending] = heightKey{ceiling: key.ceiling, aside: true}
			}
			key.implied = ""
			keys[stem+"val"] = key
			for _, unit := range []string{"", "ft", "feet", "m", "meter", "meters", "metre", "metres"} {
				for _, reference := range []string{"", "agl", "msl", "amsl"} {
					key.implied = strings.TrimSpace(unit + " " + reference)
					keys[stem+unit+reference], keys[stem+reference+unit], keys[stem+"value"+unit+reference] = key, key, key
				}
			}
		}
	}
	return keys
})

var (
	// These are of both limits.
	unitKeys      = strings.Fields("uom uomdimensions uomdimensi uomdistver altitudeunit altitudeunits altitudeuom altunit heightunit heightunits verticalunit verticaluom")
	referenceKeys = strings.Fields("reference verticalreference verticalre verticalref verticaldatum altitudereference altituderef altitudedatum altref heightreference heightref codedistver")

	openAIPUnits  = map[string]string{"0": "m", "1": "ft", "6": "FL"}
	openAIPDatums = map[string]string{"0": "AGL", "1": "AMSL", "2": "STD"}

	frenchHeight    = regexp.MustCompile(`(?i)^hauteur (?:maximale|limite)(?: de vol)?(?: de| ?:)? (\d+) ?m[ *]*$`)
	frenchAerodrome = regexp.MustCompile(`(?i)altitude de r.f.rence(?:[^\d-]*(\d+)(?:[.,]\d\d?)? ?m\b)?`)
)

// readLimits reads the floor and the ceiling from the properties that publishers use for them.
func (r *reading) readLimits(p properties) {
	keys := p.keysOfHeights()
	floors, ceilings := append(p.heights(keys, false, nil), r.frenchFloors(p)...), p.heights(keys, true, nil)
	if layer := p.layer(); layer != nil {
		units := r.layerUnits
		if units == nil {
			units = p.layerUnits()
		}
		if layer.anyValue(func(key, _ string) bool { return namesUnit(key) }) {
			units = nil
		}
		layerKeys := layer.keysOfHeights()
		floors, ceilings = append(floors, layer.heights(layerKeys, false, units)...), append(ceilings, layer.heights(layerKeys, true, units)...)
		keys = append(keys, layerKeys...)
	}
	if len(floors) == 0 && p.hasUnknownHeight("lower") || len(ceilings) == 0 && p.hasUnknownHeight("upper") {
		r.addDoubt("a limit is under a key that is not known")
	}
	if len(ceilings) > 0 && p.isFacilityMap() {
		ceilings = nil
	} else if most := p.text("valdistvermax"); len(ceilings) > 0 && most != "" { // AIXM 4.5's, which may lift it
		r.doubt("the ceiling's maximum %q cannot be read", most)
		ceilings = nil
	} else if len(ceilings) > 0 && len(floors) == 0 && slices.ContainsFunc(keys, func(key string) bool { return heightKeys()[key].unsure }) {
		r.doubt("%q, with no floor, may be the highest that is allowed", ceilings[0].text)
		ceilings = nil
	}
	r.setLimits(floors, ceilings)
}

func (p properties) keysOfHeights() (keys []string) {
	for key := range p {
		if _, known := heightKeys()[key]; known {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

func (p properties) anyValue(is func(key, text string) bool) bool {
	for key, property := range p {
		for _, text := range property.values {
			if is(key, text) && !isBlank(text) {
				return true
			}
		}
	}
	return false
}

func (p properties) hasUnknownHeight(stem string) bool {
	return p.anyValue(func(key, text string) bool {
		if !strings.HasPrefix(strings.TrimPrefix(key, "layer"), stem) {
			return false
		}
		_, known := heightKeys()[strings.TrimPrefix(key, "layer")]
		return !known && strings.ContainsAny(text, "123456789")
	})
}

// sharedUnits passes over a plain "unit" that is none of height, if a key for heights gives one.
func (p properties) sharedUnits() []string {
	stated, plain := p.all(unitKeys...), p.all("unit", "units")
	if stated != nil {
		plain = slices.DeleteFunc(plain, func(text string) bool { return !isHeightUnit(text) })
	}
	return append(stated, plain...)
}

// heights gives every value for one side, each with the unit and the reference that stand beside it, or else once in each of the default units.
func (p properties) heights(keys []string, ceiling bool, defaultUnits []string) (all []height) {
	const enough = 8
	var asides []string
	openAIP := len(keys) > 0 && p.isOpenAIP()
	for _, key := range keys {
		if k := heightKeys()[key]; k.aside && k.ceiling == ceiling {
			for _, text := range p.all(key) {
				if strings.HasSuffix(key, "referencedatum") {
					text = cmp.Or(openAIPDatums[text], text)
				} else if openAIP {
					text = cmp.Or(openAIPUnits[text], text)
				}
				asides = append(asides, text)
			}
		}
	}
	for _, key := range keys {
		k := heightKeys()[key]
		if k.aside || k.ceiling != ceiling {
			continue
		}
		for _, text := range p.all(key) {
			if len(all) >= enough || len(asides) > enough {
				return []height{{text: text, garbled: true}}
			}
			h := height{typed: p[key].typed}.with(text).with(k.implied)
			if !strings.Contains(k.implied, " ") { // else they are for another key
				for _, aside := range asides {
					h = h.with(aside)
				}
			}
			if h.unit == "" && h.number != "" {
				units := p.sharedUnits()
				for _, unit := range units[:min(len(units), enough)] {
					h = h.with(unit)
				}
			}
			if h.reference == "" && h.number != "" && h.unit != "FL" {
				for _, text := range p.all(referenceKeys...) {
					// It may be a document's, or the coordinates'.
					shared := (height{}).with(text)
					h.garbled = h.garbled || ceiling && shared.reference == "WGS84" && slices.Contains(p.all("reference"), text)
					if shared.reference != "" && shared.number == "" && !h.garbled && shared.reference != h.reference {
						h = h.with(text)
					}
				}
			}
			if h.unit != "" || h.number == "" || defaultUnits == nil || key != "lower" && key != "upper" {
				all = append(all, h)
				continue
			}
			for _, unit := range defaultUnits {
				all = append(all, h.with(unit))
			}
		}
	}
	return all
}

// frenchFloors reads limite, where the greatest height of flight is a zone's floor.
// Round an aerodrome it counts from the altitude in remarque, not from the ground below.
func (r *reading) frenchFloors(p properties) (floors []height) {
	limits := p.all("limite")
	if limits == nil {
		return nil
	}
	base := frenchAerodrome.FindStringSubmatch(printableName(p.text("remarque")))
	for _, text := range limits {
		floor := "SFC"
		switch m := frenchHeight.FindStringSubmatch(printableName(text)); {
		case strings.HasPrefix(foldKey(text), "volinterdit"):
			r.Kind = geofence.Prohibited
		case m == nil:
			r.doubt("the limit %q cannot be read", text)
		case base == nil:
			floor = m[1] + " m AGL"
		case base[1] == "":
			r.doubt("the altitude in %q cannot be read", p.text("remarque"))
		default:
			metres, _ := strconv.ParseFloat(m[1], 64)
			baseM, _ := strconv.ParseFloat(base[1], 64)
			floor = strconv.FormatFloat(baseM+metres, 'f', 0, 64) + " m AMSL"
		}
		if floors = append(floors, height{}.with(floor)); floor == "SFC" {
			break
		}
	}
	return floors
}
