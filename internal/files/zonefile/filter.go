package zonefile

import (
	"fmt"
	"slices"
	"time"

	"skyagent/internal/geofence"
)

// draft gathers the features that share a name on chain.
type draft struct {
	ImportedZone
	taken   []*area
	leftOut int // features of this name that the selection left out
	zoneID  ownID
	byFile  bool
}

// notes says what the user should know of a zone that is imported.
func (d *draft) notes() (notes []string) {
	for _, group := range byRules(d.Outline) {
		if rules := group[0].Rules; rules != nil && rules.Doubt != "" {
			notes = append(notes, "widened, since "+rules.Doubt)
		}
	}
	slices.Sort(notes)
	if notes = slices.Compact(notes); d.leftOut > 0 {
		notes = append(notes, fmt.Sprintf("the selection leaves out %d more with this name, and on chain this zone replaces them: to keep them apart, name zones by another property", d.leftOut))
	}
	return notes
}

// take adds what the rules allow of a feature, and returns why it left the rest.
func (d *draft) take(a *area, o ImportOptions) (reasons []string) {
	for _, fault := range a.faults {
		if a.file.counts(a) {
			reasons = append(reasons, fault.Error())
		}
	}
	var left []string
	for _, v := range a.volumes {
		why := v.whyLeft(o)
		if left = append(left, why); why == "" {
			d.Outline = append(d.Outline, v.zone())
		}
	}
	if slices.Contains(left, "") {
		d.taken = append(d.taken, a)
	} else if same := slices.Compact(slices.Clone(left)); len(same) == 1 {
		return append(reasons, same...)
	}
	for i, why := range left {
		if why != "" {
			reasons = append(reasons, fmt.Sprintf("part %d of %d: %s", i+1, len(left), why))
		}
	}
	return reasons
}

// whyLeft is "" for a volume to import.
func (v volume) whyLeft(o ImportOptions) string {
	if o.All || v.rules == nil {
		return ""
	}
	highest := geofence.AboveGround(geofence.Between(0, o.MaxFloorM), geofence.GroundRange(v.ring...))
	switch end := v.rules.Expiry(); {
	case v.rules.Kind == geofence.NoRestriction:
		return "restricts nothing (NO_RESTRICTION)"
	case !end.IsZero() && o.Now.Unix() > end.Unix():
		return "not in force: expired " + end.Format(time.RFC3339)
	case v.rules.Gap(&highest) > 0:
		return fmt.Sprintf("floor %s is more than %g m above the ground", v.rules.Floor, o.MaxFloorM)
	}
	return ""
}

// expiry is when the last of its volumes ends, or zero if one never does.
func (d *draft) expiry() (last time.Time) {
	for _, outline := range d.Outline {
		end := outline.Rules.Expiry()
		if end.IsZero() {
			return end
		}
		if end.After(last) {
			last = end
		}
	}
	return last
}
