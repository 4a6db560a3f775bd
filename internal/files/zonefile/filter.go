package zonefile

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// draft gathers the features that share a name on chain.
type draft struct {
	ImportedZone
	taken     []*area
	leftOut   int // features of this name that the selection left out
	zoneID    ownID
	byFile    bool
	floorless int // volumes taken whose floor could not be read
	notes     []string
}

func (d *draft) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(d.notes, text) {
		d.notes = append(d.notes, text)
	}
}

// take adds what the rules allow of a feature, and returns why it left the rest.
func (d *draft) take(a *area, o ImportOptions) (reasons []string) {
	for _, fault := range a.faults {
		if a.file.counts(a) {
			reasons = append(reasons, fault.Error())
		}
	}
	if !o.All && len(a.volumes) > 0 {
		if a.informs {
			return append(reasons, "restricts nothing (NO_RESTRICTION)")
		}
		if why := a.whyNotInForce(o.Now); why != "" {
			return append(reasons, why)
		}
	}
	before := len(d.Outline)
	for i, v := range a.volumes {
		if o.All || !v.floor.clears(o.MaxFloorM, v.ring) {
			d.takeVolume(v, o)
			continue
		}
		why := fmt.Sprintf("floor %s is more than %g m above the ground", v.floor.text, o.MaxFloorM)
		if len(a.volumes) > 1 {
			why = fmt.Sprintf("part %d of %d: %s", i+1, len(a.volumes), why)
		}
		reasons = append(reasons, why)
	}
	if len(d.Outline) > before {
		d.taken = append(d.taken, a)
	}
	return reasons
}

func (d *draft) takeVolume(v volume, o ImportOptions) {
	d.Outline = append(d.Outline, v.zone())
	switch {
	case v.floor.datum == heightUnknown:
		d.floorless++
	case !o.All && v.floor.datum == aboveSea && v.floor.metres > o.MaxFloorM:
		d.note("floor %s is not given above the ground, which may rise to meet it: the zone holds from the ground up", v.floor.text)
	}
}

// settleTimes sets Expires, and notes what the chain cannot hold.
func (d *draft) settleTimes() {
	var first time.Time
	endless := false
	for _, a := range d.taken {
		for _, p := range a.periods {
			if p.scheduled {
				d.note("it has a schedule, which the chain cannot hold: the zone holds at all hours")
			}
			if p.unreadable != "" {
				d.note("the time %.40q cannot be read (write it as 2030-01-31T12:00:00Z): it is taken as no limit", p.unreadable)
			}
		}
		end := a.expiry()
		if end.IsZero() {
			endless = true
			continue
		}
		if first = cmp.Or(first, end); end.Before(first) {
			first = end
		}
		if end.After(d.Expires) {
			d.Expires = end
		}
	}
	if endless {
		d.Expires = time.Time{}
	}
	if !first.Equal(d.Expires) {
		d.note("part of it expires %s: import again then", first.Format(time.RFC3339))
	}
}
