package zonefile

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// unreadKey selects among the parts that could not be read, by name, and leaves every zone alone.
const unreadKey = "unread"

// ErrBadSelector marks a selector or name property that is malformed, or whose key no feature has.
var ErrBadSelector = errors.New("bad selector")

// CheckWhere says what is wrong with the form of a selection.
func CheckWhere(where []string) error {
	_, err := parseSelectors(where)
	return err
}

// selector is one condition on a property.
type selector struct {
	key     string
	values  []string
	negated bool
}

func parseSelectors(where []string) ([]selector, error) {
	var all []selector
	for _, text := range where {
		key, list, ok := strings.Cut(text, "=")
		key, negated := strings.CutSuffix(key, "!")
		if key = strings.TrimSpace(key); !ok || key == "" || strings.HasPrefix(list, "=") {
			return nil, fmt.Errorf("%w %q: write KEY=VALUE, KEY=VALUE,VALUE or KEY!=VALUE", ErrBadSelector, text)
		}
		// The whole list is a value too, since a name may hold a comma.
		all = append(all, selector{key, append(strings.Split(list, ","), list), negated})
	}
	return all, nil
}

func (s selector) holds(p properties) bool {
	values := p[foldKey(s.key)].values
	if len(values) == 0 {
		values = []string{""}
	}
	for _, have := range values {
		for _, want := range s.values {
			if want = printableName(want); strings.EqualFold(printableName(have), want) || strings.EqualFold(printableName(inEnglish(have)), want) {
				return !s.negated
			}
		}
	}
	return s.negated
}

func (s selector) isUnread() bool { return foldKey(s.key) == unreadKey }

// selects also remembers the keys, for requireKeys.
func (f *findings) selects(p properties) bool {
	for folded, property := range p {
		if _, known := f.keys[folded]; !known && (len(f.keys) < 1000 || slices.Contains(f.wantedKeys(), folded)) {
			f.keys[folded] = property.key
		}
	}
	return !slices.ContainsFunc(f.selectors, func(s selector) bool { return !s.isUnread() && !s.holds(p) })
}

func (f *findings) wantedKeys() (folded []string) {
	for _, s := range append(slices.Clip(f.selectors), selector{key: f.NameProperty}) {
		if s.key != "" && !s.isUnread() {
			folded = append(folded, foldKey(s.key))
		}
	}
	return folded
}

// requireKeys catches a mistyped key, which would select everything or nothing.
func (f *findings) requireKeys() error {
	for _, s := range append(slices.Clip(f.selectors), selector{key: f.NameProperty}) {
		if _, known := f.keys[foldKey(s.key)]; known || s.key == "" || s.isUnread() || s.negated && f.Shared {
			continue
		}
		keys := slices.Sorted(maps.Values(f.keys))
		if len(keys) > 100 {
			keys = append(keys[:100], "...")
		}
		return fmt.Errorf("%w: no feature has the property %q; the file has %q", ErrBadSelector, s.key, keys)
	}
	return nil
}
