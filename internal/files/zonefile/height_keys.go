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
	keys := map[string]heightKey{"lowuom": {aside: true}, "upuom": {ceiling: true, aside: true}}
	for stems, key := range map[string]heightKey{
		"floor lower layerlower lowerlimit lowerlimitmin lowerlimitaltitude lowerceiling loweralt loweraltitude minalt minaltitude altmin minheight": {},
		"upper layerupper upperlimit upperlimitmax upperlimitaltitude upperceiling upperalt upperaltitude":                                           {ceiling: true},
		"ceiling maxalt maxaltitude altmax maxheight": {ceiling: true, unsure: true},
	} {
		for stem := range strings.FieldsSeq(stems) {
			for _, ending := range []string{"unit", "units", "uom", "reference", "ref", "altref", "verticalreference", "verti", "referencedatum", "datum", "code"} {
				keys[stem+ending] = heightKey{ceiling: key.ceiling, aside: true}
			}
			key.implied = ""
			keys[stem], keys[stem+"value"], keys[stem+"val"] = key, key, key
			for _, unit := range []string{"ft", "feet", "m", "meter", "meters"} {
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
	openAIPUnits  = map[string]string{"0": "m", "1": "ft", "6": "FL"}
	openAIPDatums = map[string]string{"0": "AGL", "1": "AMSL", "2": "STD"}

	frenchHeight    = regexp.MustCompile(`(?i)^hauteur (?:maximale|limite)(?: de vol)?(?: de| ?:)? (\d+) ?m[ *]*$`)
	frenchAerodrome = regexp.MustCompile(`(?i)altitude de r.f.rence(?:[^\d-]*(\d+)(?:[.,]\d\d?)? ?m\b)?`)
)

// readLimits reads the floor and the ceiling from the properties that publishers use for them.
func (r *reading) readLimits(p properties) {
	var keys []string
	for key := range p {
		if _, known := heightKeys()[key]; known {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	floors, ceilings := append(p.heights(keys, false), r.frenchFloors(p)...), p.heights(keys, true)
	if len(ceilings) > 0 && p.isFacilityMap() {
		ceilings = nil
	} else if len(ceilings) > 0 && len(floors) == 0 && slices.ContainsFunc(keys, func(key string) bool { return heightKeys()[key].unsure }) {
		r.doubt("%q, with no floor, may be the highest that is allowed", ceilings[0].text)
		ceilings = nil
	}
	r.setLimits(floors, ceilings)
}

// heights gives every value for one side, each with the unit and the reference that stand beside it.
func (p properties) heights(keys []string, ceiling bool) (all []height) {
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
			if len(all) == enough || len(asides) > enough {
				return []height{{text: text, garbled: true}}
			}
			h := height{}.with(text).with(k.implied)
			if !strings.Contains(k.implied, " ") { // else they are for another key
				for _, aside := range asides {
					h = h.with(aside)
				}
			}
			if h.unit == "" && h.number != "" {
				units := p.all("uom", "uomdimensions", "uomdimensi", "layeruom", "unit", "units")
				for _, unit := range units[:min(len(units), enough)] {
					h = h.with(unit)
				}
			}
			all = append(all, h)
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
