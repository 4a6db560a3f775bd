package zonefile

import "strings"

// layer gives the members of ED-318's layer, or nil.
func (p properties) layer() (members properties) {
	for key, property := range p {
		if member, found := strings.CutPrefix(key, "layer"); found && member != "" {
			if members == nil {
				members = properties{}
			}
			members[member] = property
		}
	}
	return members
}

func namesUnit(key string) bool { return strings.Contains(key, "uom") || strings.Contains(key, "unit") }

func isHeightUnit(text string) bool {
	h := height{}.with(text)
	return h.unit != "" && h.number == "" && !h.garbled
}

var defaultLayerUnits = []string{"m"}

// layerUnits is ED-318's metres, or the unit that the feature states. It is both if that may be of something else.
func (p properties) layerUnits() []string {
	stated := p.all(unitKeys...)
	switch {
	case len(stated) == 1 && p.keysOfHeights() == nil:
		return stated
	case len(stated) > 0 && (height{}).with(stated[0]).unit != "M":
		return []string{"m", stated[0]}
	case p.anyValue(func(key, text string) bool { return namesUnit(key) && height{}.with(text).unit == "FT" }):
		return []string{"m", "ft"}
	}
	return defaultLayerUnits
}
