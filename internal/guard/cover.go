package guard

import "skyagent/internal/geofence"

// coverStepM is how far the aircraft moves between looks for a gap, so that hovering on the edge of one does not chatter.
const coverStepM = 20

// cover follows whether zones may be missing where the aircraft is.
type cover struct {
	gaps *geofence.Gaps
	at   geofence.Point
	gap  *geofence.Gap
	bare bool // no zone is in range
}

// qualify withholds "clear" in a gap. placed is whether the verdict rests on a position.
func (c *cover) qualify(v Verdict, in Input, placed bool) Verdict {
	if !placed {
		if gap := in.Zones.Gaps.Everywhere(); gap != nil && gap.Reason == v.Reason {
			v.Gap = gap
		}
		return v
	}
	const stepDegrees = coverStepM / 111_000.0 // never longer on the ground
	here := in.Vehicle.Fix.Place()
	if north, east := here.Lat-c.at.Lat, here.Lng-c.at.Lng; c.gaps != in.Zones.Gaps || north*north+east*east > stepDegrees*stepDegrees {
		*c = cover{in.Zones.Gaps, here, in.Zones.Gaps.At(here), false}
		c.bare = c.gap != nil && (in.Zones.Index.Len() == 0 || !c.gaps.Covers(here))
	}
	if v.Gap = c.gap; v.Gap != nil && v.Level == Clear {
		v.Level, v.Reason = Unknown, v.Gap.Reason
	}
	return v
}

// Explanation is the reason at length, with the fix.
func (v *Verdict) Explanation() string {
	if v.Gap != nil && v.Reason == v.Gap.Reason {
		return v.Gap.Message
	}
	return v.Reason
}

// protection stays ready in a gap, since the known zones are enforced there. With none in range there is nothing to enforce.
func (g *Guard) protection(in Input) Protection {
	if g.cover.bare {
		return g.enforcer.protection(in, g.shown)
	}
	p := g.enforcer.protection(in, g.verdict)
	if p.State == Ready && g.shown.Gap != nil {
		p.Reason = "only for the zones that are known"
	}
	return p
}
