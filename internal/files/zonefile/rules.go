package zonefile

import (
	"encoding/json"
	"fmt"
	"hash/maphash"
	"math"
	"slices"
	"strings"

	"skyagent/internal/geofence"
)

// reading is the rules of a feature or a volume as they are gathered. What is in doubt is left out of them, which widens them.
type reading struct {
	geofence.Rules
	customaryFeet bool     // a height may leave out its unit, as in OpenAir
	layerUnits    []string // what the unit may be of a layer that states none
}

// doubt takes a format whose one verb is for the file's own text.
func (r *reading) doubt(format, text string) {
	short := fmt.Sprintf("%.40s", text)
	if short != text {
		short += "..."
	}
	r.addDoubt(printableName(fmt.Sprintf(format, printableName(short))))
}

func (r *reading) addDoubt(text string) {
	switch {
	case r.Doubt == "":
		r.Doubt = text
	case !strings.Contains(r.Doubt, text) && len(r.Doubt)+len("; ")+len(text) <= maxDoubtBytes:
		r.Doubt += "; " + text
	}
}

// timesAndKind reads what holds for all of a feature's volumes.
func (p properties) timesAndKind() (r reading) {
	r.readKind(p)
	r.readApplicability(p)
	r.settleTimes()
	return r
}

// rulesOf gives the rules of a feature whose heights are among its properties.
func (f *findings) rulesOf(general reading, p properties) *geofence.Rules {
	general.readLimits(p)
	if values := p.structures("rules"); len(values) > 0 {
		if own, ok := exportedRules(values[0]); !ok || len(values) > 1 {
			general.doubt("the rules %q cannot be read", textOf(values[0]))
		} else if !own.Equal(nil) {
			general.Rules = own
		}
	}
	return f.share(general)
}

// exportedRules takes back what an export wrote, but not what an edit has left senseless.
func exportedRules(value any) (r geofence.Rules, ok bool) {
	in := json.NewDecoder(strings.NewReader(textOf(value)))
	in.DisallowUnknownFields()
	if _, isObject := value.(map[string]any); !isObject || in.Decode(&r) != nil {
		return r, false
	}
	odd := func(l geofence.Limit) bool { return l.Datum == geofence.NoDatum && l.M != 0 || l.M > skyM }
	empty := r.Ceiling.Datum != geofence.NoDatum && (r.Ceiling.M <= 0 || r.Ceiling.Datum == r.Floor.Datum && r.Ceiling.M <= r.Floor.M)
	never := slices.ContainsFunc(r.Times, func(w geofence.Window) bool {
		return w.End != 0 && w.End <= max(w.Start, 1) || math.Abs(float64(w.OffsetMin)) > dayMinutes
	})
	return r, !odd(r.Floor) && !odd(r.Ceiling) && !empty && !never && len(r.Times) <= maxZoneWindows &&
		len(r.Doubt) <= 2*maxDoubtBytes && printableName(r.Doubt) == r.Doubt
}

var rulesSeed = maphash.MakeSeed()

// share gives equal rules one pointer, and nil to those that say nothing.
func (f *findings) share(r reading) *geofence.Rules {
	if r.Equal(nil) {
		return nil
	}
	sum := maphash.Comparable(rulesSeed, [2]geofence.Limit{r.Floor, r.Ceiling}) + maphash.String(rulesSeed, r.Doubt) + uint64(r.Kind)
	for _, w := range r.Times {
		sum = 31*sum + maphash.Comparable(rulesSeed, w)
	}
	if known := f.rules[sum]; known.Equal(&r.Rules) {
		return known
	}
	const rulesBytes, windowBytes, tooMany = 128, 32, "the file has too many different rules: split it"
	if f.rulesBytes += rulesBytes + windowBytes*len(r.Times) + len(r.Doubt); f.rulesBytes > maxRulesBytes {
		if widest := (geofence.Rules{Kind: r.Kind, Doubt: tooMany}); !r.Equal(&widest) {
			return f.share(reading{Rules: widest})
		}
	}
	f.rules[sum] = new(r.Rules)
	return f.rules[sum]
}
