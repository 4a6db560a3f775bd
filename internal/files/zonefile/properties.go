package zonefile

import (
	"encoding/json"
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
	whole  []any // the objects of a key whose structure matters
	typed  bool  // all its values were numbers, not text, so a point in them is a decimal one
}

var structuredKeys = []string{"applicability", "limitedapplicability", "schedule", "dailyperiod", "rules"}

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
		if folded := foldKey(key); slices.Contains(structuredKeys, folded) {
			p[folded] = property{key, p[folded].values, append(p[folded].whole, v), false}
		}
		if text, translated := v["text"]; translated {
			p.add(key, text)
		} else if len(key) < 200 { // long keys would multiply with each member
			p.addMembers(key+".", v)
		}
	case string:
		p.addText(key, v, false)
	default:
		p.addText(key, fmt.Sprint(v), true)
	}
}

func (p properties) addText(key, text string, typed bool) {
	folded := foldKey(key)
	old := p[folded]
	p[folded] = property{key, append(old.values, strings.TrimSpace(text)), old.whole, typed && (old.typed || old.values == nil)}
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

// all returns every value under the keys, which are folded already, but those that stand for none.
func (p properties) all(keys ...string) (values []string) {
	for _, key := range keys {
		for _, value := range p[key].values {
			if !isBlank(value) {
				values = append(values, value)
			}
		}
	}
	return values
}

func isBlank(text string) bool {
	return slices.ContainsFunc([]string{"", "-", "null", "<null>", "none", "n/a"}, func(blank string) bool { return strings.EqualFold(text, blank) })
}

// structures returns the objects under the keys, also those that a table holds as JSON text, and any other text as it is.
func (p properties) structures(keys ...string) (found []any) {
	for _, key := range keys {
		found = append(found, p[key].whole...)
		for _, text := range p.all(key) {
			var value any
			if len(text) > maxHeldValues || json.Unmarshal([]byte(text), &value) != nil {
				value = text
			}
			if list, ok := value.([]any); ok {
				found = append(found, list...)
			} else {
				found = append(found, value)
			}
			if len(found) > maxPeriods {
				return []any{text}
			}
		}
	}
	return found
}

// textOf gives a structure as JSON.
func textOf(value any) string {
	if text, ok := value.(string); ok {
		return text
	}
	text, _ := json.Marshal(value) // it came from JSON
	return string(text)
}
