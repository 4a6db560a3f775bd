package zonefile

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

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
			if strings.EqualFold(norm.NFC.String(have), norm.NFC.String(strings.TrimSpace(want))) {
				return !s.negated
			}
		}
	}
	return s.negated
}

// requireKey catches a mistyped key, which would select everything or nothing.
func (f *findings) requireKey(key string) error {
	folded, known := foldKey(key), map[string]bool{}
	for _, a := range f.areas {
		if _, ok := a.props[folded]; ok {
			return nil
		}
		for _, p := range a.props {
			known[p.key] = true
		}
	}
	keys := slices.Sorted(maps.Keys(known))
	if len(keys) > 100 {
		keys = append(keys[:100], "...")
	}
	return fmt.Errorf("%w: no feature has the property %q; the file has %q", ErrBadSelector, key, keys)
}
