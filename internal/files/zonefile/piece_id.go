package zonefile

import (
	"strconv"
	"strings"
	"unicode"
)

// quotedID is an export's polygon_id_quoted, which only an id that would not read back has: XML cannot
// hold most C0 controls, and the readers trim a value and take one that shows nothing for none.
func quotedID(id string) string {
	if survivorOf(id) == id && printableName(id) != "" {
		return ""
	}
	return strconv.QuoteToASCII(id)
}

// survivorOf is what every format keeps of an id.
func survivorOf(id string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff {
			return unicode.ReplacementChar
		}
		return r
	}, id))
}

// pieceID is the id that an export gave a feature, or "". A polygon_id that was edited since overrules the quoted one.
func (p properties) pieceID() string {
	id := p.text("polygonid")
	exact, err := strconv.Unquote(p.text("polygonidquoted"))
	switch {
	case err == nil && (id == strings.TrimSpace(exact) || id == survivorOf(exact)):
		return exact
	case printableName(id) == "":
		return ""
	}
	return id
}
