package zonefile

import (
	"cmp"
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"skyagent/internal/chain/publish/cut"
	"skyagent/internal/geofence"
)

const (
	maxPieceIDBytes  = 32
	maxPieceVertices = 10
	maxZonePieces    = 9999
	// Room for the number is always kept, so that a name does not change as its zone grows.
	maxZoneNameBytes = maxPieceIDBytes - len("#9999")
	nameHashLength   = 6
	maxSiteBytes     = 10
)

var (
	// A row's number changes with each download, and a UUID tells a pilot nothing.
	rowID = regexp.MustCompile(`^(\d+|(?i:id|kml|fid)_\d+|[\w:-]+\.(\d+|fid-[\w-]+))$`)
	uuid  = regexp.MustCompile(`(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)

	nameKey    = regexp.MustCompile(`name|^(naam|nom|nome|nombre|navn|namn|nimi|nazwa|nazev|bezeichnung|label)(en)?$`)
	notNameKey = regexp.MustCompile(`\d|file|user|author|contact|owner|operator|agency|layer|type|class|country|state|style|icon`)
)

// identify gives a feature the names that depend on no other.
func (a *area) identify() {
	f, p := a.file, a.props
	a.identifier = printableName(p.text("identifier", "ident", "designator"))
	a.formal = a.identifier != ""
	if own := p.text("id"); !a.formal && own != "" && !rowID.MatchString(own) {
		a.identifier = printableName(own)
	}
	name := cmp.Or(legible(p.text("name", "title", "designator")), legible(p.otherName()))
	if code := p.text("identifier", "ident"); p.text(nameKeys...) == "" && code != "" && !rowID.MatchString(code) && !uuid.MatchString(code) {
		name = code // as pilots know a restricted area
	}
	if chosen := legible(p.text(f.NameProperty)); chosen != "" && f.NameProperty != "" && foldKey(f.NameProperty) != "polygonid" {
		name = chosen
	} else if own := p.pieceID(); own != "" {
		a.own().pieceID, a.own().otherLabel, name = own, own, geofence.Name(own)
	}
	if f.importing {
		a.own().former = f.formerOf(p)
	}
	var label string
	switch id := p.text(idKeys...); {
	case name != "":
		a.title = name
		return
	case isSerialNumber(id): // every file has a feature 1
		a.title, label = f.stem()+"-"+id, "zone-"+id
	case printableName(id) != "":
		a.title = id
		return
	default:
		a.title, label = f.stem(), "zone-"+strconv.Itoa(len(f.areas)+1)
	}
	if a.byFile = true; f.importing {
		a.own().otherLabel = label
	} else {
		a.title = label
	}
}

var (
	nameKeys = []string{"polygonid", "name", "title", "designator"}
	idKeys   = []string{"identifier", "id", "ident", "globalid", "objectid", "fid"}
)

func isSerialNumber(id string) bool {
	if id == "" { // as it mostly is, and an error costs memory
		return false
	}
	_, err := strconv.ParseUint(id, 10, 64)
	return err == nil
}

// otherName looks under the keys that national feeds use, and prefers English, then the shortest key.
func (p properties) otherName() string {
	if p.text(nameKeys...) != "" {
		return ""
	}
	best, bestRank := "", ""
	for key, property := range p {
		if !nameKey.MatchString(key) || notNameKey.MatchString(key) || p.text(key) == "" ||
			strings.Contains(property.key, ".") && !strings.HasPrefix(key, "name") {
			continue
		}
		if rank := fmt.Sprintf("%t %3d %s", !strings.HasSuffix(key, "en"), len(key), key); best == "" || rank < bestRank {
			best, bestRank = p.text(key), rank
		}
	}
	return best
}

// legible is "" for a name that shows nothing.
func legible(name string) string {
	if name = inEnglish(name); printableName(name) == "" {
		return ""
	}
	return name
}

// inEnglish opens a name that is held as JSON text in several languages.
func inEnglish(name string) string {
	var value any
	if !strings.HasPrefix(name, "{") && !strings.HasPrefix(name, "[") || json.Unmarshal([]byte(name), &value) != nil {
		return name
	}
	texts := map[string]string{}
	byLanguage, _ := value.(map[string]any)
	for language, text := range byLanguage {
		texts[strings.ToLower(language)], _ = text.(string)
	}
	list, _ := value.([]any)
	for _, item := range append(list, value) {
		if entry := propertiesOf(item); entry.text("text") != "" {
			delete(texts, "lang")
			texts[strings.ToLower(entry.text("lang", "language"))] = entry.text("text")
		}
	}
	maps.DeleteFunc(texts, func(_, text string) bool { return strings.TrimSpace(text) == "" })
	languages := slices.Sorted(maps.Keys(texts))
	if len(languages) == 0 {
		return name
	}
	return texts[languages[max(slices.IndexFunc(languages, func(l string) bool { return strings.HasPrefix(l, "en") }), 0)]]
}

// TitleOf gives what a file calls the zone with this id, whichever site or polygon of it that is.
func TitleOf(id string) string {
	title, _, _ := strings.Cut(geofence.Name(id), "@")
	return title
}

// siteTitle is the zone's whole name.
func (a *area) siteTitle() string {
	if a.site == "" {
		return a.title
	}
	return a.title + "@" + a.site
}

// chainName fits the zone's name to the chain, and keeps its site in view.
func (a *area) chainName() string {
	if a.site == "" {
		return fitName(a.title, maxZoneNameBytes)
	}
	site := a.site
	if len(site) > maxSiteBytes || strings.Contains(site, "@") {
		site = nameHash(site)
	}
	return siteStem(a.title, len(site)) + "@" + site
}

func siteStem(title string, siteBytes int) string {
	return fitName(title, maxZoneNameBytes-len("@")-siteBytes)
}

// printableName drops what a terminal could act on, and evens out spaces and accents.
func printableName(title string) string {
	if !strings.ContainsFunc(title, func(r rune) bool { return r < ' ' || r > '~' }) && !strings.Contains(title, "  ") {
		return strings.TrimSpace(title) // as most are, and with no copy
	}
	return norm.NFC.String(strings.Join(strings.FieldsFunc(title, func(r rune) bool {
		return unicode.IsSpace(r) || !unicode.IsGraphic(r)
	}), " "))
}

// fitName cuts a title that is too long, and ends it in a hash of the whole.
func fitName(title string, room int) string {
	name := printableName(title)
	if name != "" && len(name) <= room {
		return name
	}
	prefix := strings.ToValidUTF8(name[:min(len(name), room-nameHashLength-1)], "")
	return strings.TrimSpace(prefix) + "~" + nameHash(name)
}

func nameHash(name string) string {
	sum := sha256.Sum256([]byte(name))
	return strings.ToLower(base32.StdEncoding.EncodeToString(sum[:])[:nameHashLength])
}

// derivedZoneID stays within 53 bits, which a JavaScript number holds exactly.
func derivedZoneID(name string) uint64 {
	sum := sha256.Sum256([]byte(name))
	return binary.BigEndian.Uint64(sum[:]) >> 11
}

// asPiece returns a feature that is already fit for the chain, as those of an export are.
func (a *area) asPiece() (geofence.Zone, bool) {
	id := a.pieceID
	if len(a.volumes) != 1 || geofence.Name(id) == id || len(id) > maxPieceIDBytes || printableName(id) != id {
		return geofence.Zone{}, false
	}
	piece := a.volumes[0].zone()
	piece.ID, piece.Filled = id, false
	if last := len(piece.Ring) - 1; piece.Ring[0] == piece.Ring[last] {
		piece.Ring = piece.Ring[:last]
	}
	return piece, len(piece.Holes) == 0 && len(piece.Ring) <= maxPieceVertices && cut.IsSimple(piece.Ring) // the chain is even-odd
}
