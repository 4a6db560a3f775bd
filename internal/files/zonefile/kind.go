package zonefile

import (
	"cmp"
	"regexp"
	"slices"

	"skyagent/internal/geofence"
)

var (
	// kindWords are by folded word.
	kindWords = map[string]geofence.Kind{
		"prohibited": geofence.Prohibited, "p": geofence.Prohibited,
		"reqauthorisation": geofence.NeedsAuthorisation, "reqauthorization": geofence.NeedsAuthorisation,
		"conditional": geofence.Conditional, "uspace": geofence.USpace, "norestriction": geofence.NoRestriction,
		"restricted": geofence.Restricted, "rsta": geofence.Restricted, "flugbeschraenkungsgebiet": geofence.Restricted,
		"danger": geofence.Danger, "dnga": geofence.Danger,
		"controlled": geofence.Controlled, "ctr": geofence.Controlled, "cta": geofence.Controlled, "tma": geofence.Controlled, "kontrollzone": geofence.Controlled,
	}
	controlledClass = regexp.MustCompile(`^class[a-e]\d?$`)

	// A letter or a number means what its format says: D is a danger area in AIXM, and a class in OpenAir.
	aixmKinds    = map[string]geofence.Kind{"r": geofence.Restricted, "d": geofence.Danger}
	openAIPKinds = map[string]geofence.Kind{"1": geofence.Restricted, "2": geofence.Danger, "3": geofence.Prohibited, "4": geofence.Controlled}
	openAirKinds = map[string]geofence.Kind{
		"r": geofence.Restricted, "q": geofence.Danger,
		"a": geofence.Controlled, "b": geofence.Controlled, "c": geofence.Controlled, "d": geofence.Controlled, "e": geofence.Controlled,
	}
)

// kindOf takes the first kind that is named, unless a later one overrules it: a prohibition does any, and any of the ED kinds does NO_RESTRICTION.
func kindOf(codes map[string]geofence.Kind, texts ...string) (kind geofence.Kind) {
	for _, text := range texts {
		word := foldKey(text)
		next := cmp.Or(kindWords[word], codes[word])
		if next == geofence.Unspecified && controlledClass.MatchString(word) {
			next = geofence.Controlled
		}
		if kind == geofence.Unspecified || next == geofence.Prohibited || kind == geofence.NoRestriction && next != geofence.Unspecified && next < kind {
			kind = next
		}
	}
	return kind
}

func (r *reading) readKind(p properties) {
	var codes map[string]geofence.Kind
	if p.isOpenAIP() {
		codes = openAIPKinds
	}
	stated := p.all("restriction", "restrictio", "restrictiontype")
	r.Kind = kindOf(codes, append(stated, p.all("type", "typecode", "typeofarea")...)...)
	if stated == nil && r.Kind == geofence.NoRestriction { // it opens airspace, so nothing may gainsay it
		stated = p.all("type")
	}
	if i := slices.IndexFunc(stated, func(text string) bool { return kindOf(nil, text) != r.Kind }); i >= 0 {
		if r.doubt("the restriction %q is unclear", stated[i]); r.Kind != geofence.Prohibited {
			r.Kind = geofence.Unspecified
		}
	} else if r.Kind == geofence.Unspecified && p.isFacilityMap() {
		r.Kind = geofence.NeedsAuthorisation
	} else if r.Kind == geofence.Unspecified && foldKey(p.text("typecode")) == "r" { // as the FAA has it
		r.Kind = geofence.Restricted
	}
}

func (p properties) isOpenAIP() bool {
	return p.text("lowerlimitreferencedatum", "upperlimitreferencedatum", "lowerceilingreferencedatum", "upperceilingreferencedatum") != ""
}

// isFacilityMap knows a cell of the FAA's, whose CEILING is the most that is granted without coordination.
func (p properties) isFacilityMap() bool {
	return p.text("apt1laanc", "apt1name", "apt1faaid", "mapeff") != ""
}
