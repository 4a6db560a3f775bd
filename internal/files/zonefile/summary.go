package zonefile

import (
	"regexp"
	"slices"
)

// Alike is the entries of a list that share a reason, but for its numbers and quotations.
type Alike struct {
	First Skipped
	Count int
}

var particulars = regexp.MustCompile(`^part \d+ of \d+: |"(\\.|[^"\\])*"|(FL|-)?\d[\d.]*( m (AGL|AMSL|WGS84|STD))?`)

// ByReason sums a list up, with the commonest reason first, but for a download that was cut short, which may lack any zone.
func ByReason(list []Skipped) (groups []Alike) {
	places := map[string]int{}
	for _, s := range list {
		reason := particulars.ReplaceAllString(s.Reason, "")
		if _, met := places[reason]; !met {
			places[reason], groups = len(groups), append(groups, Alike{First: s})
		}
		groups[places[reason]].Count++
	}
	weight := func(group Alike) int {
		if group.First.Name == CutShort {
			return len(list)
		}
		return group.Count
	}
	slices.SortStableFunc(groups, func(a, b Alike) int { return weight(b) - weight(a) })
	return groups
}
