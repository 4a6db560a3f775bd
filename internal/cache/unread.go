package cache

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
)

// Way reports whether a route or a track meets any of the gaps.
type Way func(*geofence.Gaps) bool

// Along is the Way of a recorded track.
func Along(track []geofence.Point) Way {
	return func(gaps *geofence.Gaps) bool {
		return slices.ContainsFunc(track, func(p geofence.Point) bool { return gaps.At(p) != nil })
	}
}

// UnreadOn tells in a few lines of the unread parts that may hide a zone on the way, but for those that told
// holds already. A verdict names only the first at a place, and whoever sets that aside must know of the rest.
func (a *Airspace) UnreadOn(way Way, told ...string) (lines []string) {
	const inFull, byName = 3, 20
	met := slices.DeleteFunc(gapsOn(way, a.gaps), func(gap geofence.Gap) bool {
		return slices.ContainsFunc(told, func(text string) bool { return strings.Contains(text, gap.Message) })
	})
	var names []string
	seen := map[string]bool{}
	for _, gap := range met {
		switch {
		case seen[gap.Message]:
		case len(lines) < inFull:
			lines = append(lines, gap.Message)
		default:
			names = append(names, fmt.Sprintf("%q", cmp.Or(gap.Feature, gap.Reason)))
		}
		seen[gap.Message] = true
	}
	if more := len(names); more > 0 {
		if more > byName {
			names = append(names[:byName], "and others")
		}
		lines = append(lines, fmt.Sprintf("%s could not be read: %s", words.Count(more, "more part"), strings.Join(names, ", ")))
	}
	return lines
}

// gapsOn halves the list, so that a long way is not walked once for each gap.
func gapsOn(way Way, gaps []geofence.Gap) []geofence.Gap {
	switch {
	case len(gaps) == 0 || !way(geofence.NewGaps(gaps, nil, 0)):
		return nil
	case len(gaps) == 1:
		return slices.Clone(gaps)
	}
	return append(gapsOn(way, gaps[:len(gaps)/2]), gapsOn(way, gaps[len(gaps)/2:])...)
}
