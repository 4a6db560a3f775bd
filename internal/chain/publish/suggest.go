package publish

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"

	"skyagent/internal/geofence"
)

const maxSuggestions = 3

// require says which of the names are no zone on chain, and what may have been meant.
func (h holdings) require(names []string) error {
	var unknown []error
	for _, name := range names {
		if h[name] != nil {
			continue
		}
		fix := "see 'skyagent zones sync' and 'skyagent zones list'"
		if whole := geofence.Name(name); h[whole] != nil {
			fix = fmt.Sprintf("a zone is deleted whole, so name %q", whole)
		} else if near := h.near(name); len(near) > 0 {
			fix = "did you mean " + strings.Join(near, " or ") + "?"
		}
		unknown = append(unknown, fmt.Errorf("no zone on chain is named %q: %s", name, fix))
	}
	return errors.Join(unknown...)
}

func (h holdings) near(name string) []string {
	name = strings.ToLower(name)
	var found []string
	distance := map[string]int{}
	for candidate := range h {
		lower := strings.ToLower(candidate)
		if d := levenshtein.ComputeDistance(name, lower); d <= max(2, len(name)/4) || strings.Contains(lower, name) {
			quoted := strconv.Quote(candidate)
			found, distance[quoted] = append(found, quoted), d
		}
	}
	slices.SortFunc(found, func(a, b string) int { return cmp.Or(cmp.Compare(distance[a], distance[b]), cmp.Compare(a, b)) })
	return found[:min(len(found), maxSuggestions)]
}
