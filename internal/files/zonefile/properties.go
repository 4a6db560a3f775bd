package zonefile

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
)

// properties are a feature's attributes as text, by folded key. A nested value
// has a key such as floor.reference, and a list gives its key several values.
type properties map[string]property

type property struct {
	key    string // as the file spells it
	values []string
}

// foldKey makes lowerLimit, LOWER_LIMIT and "lower limit" one key.
func foldKey(key string) string {
	folded := true
	for i := range len(key) {
		folded = folded && key[i] >= 'a' && key[i] <= 'z'
	}
	if folded {
		return key
	}
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == '.' || r == ' ' {
			return -1
		}
		return unicode.ToLower(r)
	}, key)
}

func propertiesOf(value any) properties {
	members, _ := value.(map[string]any) // a zone without usable properties is still a zone
	p := properties{}
	p.addMembers("", members)
	return p
}

func (p properties) addMembers(prefix string, members map[string]any) {
	// Backwards, so that name comes before Name and NAME.
	for _, key := range slices.Backward(slices.Sorted(maps.Keys(members))) {
		if key != "geometry" {
			p.add(prefix+key, members[key])
		}
	}
}

func (p properties) add(key string, value any) {
	switch v := value.(type) {
	case nil:
		p.add(key, "")
	case []any:
		for _, item := range v {
			p.add(key, item)
		}
	case map[string]any:
		if text, translated := v["text"]; translated {
			p.add(key, text)
		} else if len(key) < 200 { // long keys would multiply with each member
			p.addMembers(key+".", v)
		}
	case string:
		folded := foldKey(key)
		p[folded] = property{key, append(p[folded].values, strings.TrimSpace(v))}
	default:
		p.add(key, fmt.Sprint(v))
	}
}

// text returns the first value that is not blank under any of the keys.
func (p properties) text(keys ...string) string {
	for _, key := range keys {
		for _, value := range p[foldKey(key)].values {
			if value != "" {
				return value
			}
		}
	}
	return ""
}

func (p properties) hasPrefix(prefix string) bool {
	for key := range p {
		if strings.HasPrefix(key, prefix) {
			return true
		}
	}
	return false
}
