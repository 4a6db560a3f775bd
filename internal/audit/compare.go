package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"skyagent/internal/guard"
	"skyagent/internal/record"
)

const (
	// slackS allows for the drone judging every fix, while the record keeps one a second.
	slackS = 3
	// lingerS is how long the drone may go on with a breach while it stays close to the zone.
	lingerS = 30
)

// Difference is a breach, or a part of one, that only the audit or only the drone has.
type Difference struct {
	Kind DifferenceKind `json:"kind"`
	Zone string         `json:"zone"`
	record.Span
	Partial  bool   `json:"partial"`  // the two agree on the rest of that breach
	Doubtful bool   `json:"doubtful"` // the side that has it is not sure of it
	Message  string `json:"message"`
}

// DifferenceKind names a Difference.
type DifferenceKind string

// The kinds. The first three are of the audit's breaches, and NotShown is of the drone's.
const (
	Missed    DifferenceKind = "missed"
	Permitted DifferenceKind = "permit"
	Unknown   DifferenceKind = "unknown"
	NotShown  DifferenceKind = "not_shown"
	OtherZone DifferenceKind = "other_zone" // both have a breach then, and seem to mean different zones
)

// stay is a breach of either side.
type stay struct {
	zone string
	record.Span
}

func endOf(s record.Span) float64 { return s.ElapsedS + s.DurationS }

func overlap(a, b record.Span) bool {
	return a.ElapsedS <= endOf(b)+slackS && b.ElapsedS <= endOf(a)+slackS
}

func together(aS, bS float64) bool { return max(aS-bS, bS-aS) <= slackS }

func sameName(a, b string) bool { return strings.EqualFold(guard.Plain(a), guard.Plain(b)) }

// compare goes by time, since two files seldom give a zone the same name.
func compare(audit *Report, drone *record.Figures) []Difference {
	var found, recorded []stay
	for _, b := range audit.Breaches {
		found = append(found, stay{b.Zone, b.Span})
	}
	for _, b := range drone.Breaches {
		recorded = append(recorded, stay{b.Zone, b.Span})
	}
	all := []Difference{}
	for i, s := range found {
		for _, d := range unmatched(s, found, recorded, 0) {
			b := &audit.Breaches[i]
			d.Doubtful = b.Doubtful || d.Partial && b.DurationS-b.CertainS > slackS
			all = append(all, explainFound(d, drone))
		}
	}
	for i, s := range recorded {
		for _, d := range unmatched(s, recorded, found, lingerS) {
			d.Doubtful = drone.Breaches[i].Doubtful || drone.Breaches[i].Doubt != ""
			all = append(all, explainRecorded(d, audit))
		}
	}
	slices.SortStableFunc(all, func(a, b Difference) int { return cmp.Compare(a.ElapsedS, b.ElapsedS) })
	return all
}

// unmatched gives the parts of one of ours that none of theirs covers, each of which may run on for tailS.
func unmatched(s stay, ours, theirs []stay, tailS float64) (parts []Difference) {
	part := func(fromS, toS float64) {
		if toS-fromS > slackS {
			parts = append(parts, Difference{Zone: s.zone, Span: spanOf(later(s.Start.Time, fromS-s.ElapsedS), fromS, toS), Partial: true})
		}
	}
	ours = slices.DeleteFunc(slices.Clone(ours), func(o stay) bool { return o.zone != s.zone })
	coveredS, met, paired := s.ElapsedS, false, false
	for _, other := range theirs {
		if overlap(s.Span, other.Span) {
			part(coveredS, min(other.ElapsedS, endOf(s.Span)))
			coveredS, met = max(coveredS, endOf(other.Span)+tailS), true
			paired = paired || sameName(s.zone, other.zone) ||
				slices.ContainsFunc(ours, func(o stay) bool { return together(o.ElapsedS, other.ElapsedS) })
		}
	}
	switch part(coveredS, endOf(s.Span)); {
	case !met:
		return []Difference{{Zone: s.zone, Span: s.Span}}
	case !paired && len(parts) == 0:
		return []Difference{{Kind: OtherZone, Zone: s.zone, Span: s.Span}}
	}
	return parts
}

func (d *Difference) breach() string {
	if d.Doubtful {
		return "a possible breach"
	}
	return "a breach"
}

func explainFound(d Difference, drone *record.Figures) Difference {
	permit := slices.IndexFunc(drone.Permits, func(p record.Permit) bool {
		return overlap(d.Span, record.Span{ElapsedS: p.ElapsedS}) && (together(p.ElapsedS, d.ElapsedS) || d.Kind != OtherZone) ||
			p.ElapsedS <= endOf(d.Span) && sameName(p.Zone, d.Zone)
	})
	doubt := slices.IndexFunc(drone.Doubts, func(doubt record.Doubt) bool {
		blind := doubt.Kind == record.DoubtUnknown || doubt.Kind == record.DoubtNoState || doubt.Kind == record.DoubtNoZones
		return blind && doubt.ElapsedS <= d.ElapsedS+slackS && endOf(d.Span) <= endOf(doubt.Span)+slackS
	})
	switch {
	case permit >= 0:
		p := drone.Permits[permit]
		d.Kind, d.Message = Permitted, fmt.Sprintf(`the drone claimed the permit "%s" for "%s"; the record cannot show that it was granted`, p.Reference, p.Zone)
	case d.Kind == OtherZone:
		d.Message = "the drone recorded a breach then, but of a zone with another name, entered at another time"
	case doubt >= 0:
		d.Kind, d.Message = Unknown, "these zones show "+d.breach()+", and "+drone.Doubts[doubt].Words()
	default:
		d.Kind, d.Message = Missed, "these zones show "+d.breach()+", and the drone recorded none then"
	}
	return d
}

func explainRecorded(d Difference, audit *Report) Difference {
	if d.Kind == OtherZone {
		d.Message = "these zones show a breach then too, but of a zone with another name, entered at another time"
		return d
	}
	d.Kind, d.Message = NotShown, "the drone recorded "+d.breach()+", and these zones show none then"
	if slices.ContainsFunc(audit.Blind, func(b Blind) bool { return overlap(b.Span, d.Span) }) {
		d.Message += ", though positions are lacking"
	}
	return d
}
