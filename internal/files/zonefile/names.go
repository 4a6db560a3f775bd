package zonefile

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"skyagent/internal/geofence"
)

const (
	maxPieceIDBytes  = 32
	maxPieceVertices = 10
	maxZonePieces    = 9999
	// Room for the number is always kept, so that a name does not change as its zone grows.
	maxZoneNameBytes = maxPieceIDBytes - len("#9999")
	nameHashLength   = 6
)

// title is what the file calls the zone that a feature belongs to. It depends
// on no other feature and on no geometry. byFile reports a fall back on the file's name.
func (a *area) title(nameProperty, fileStem string) (title string, byFile bool) {
	if title := a.props.text(nameProperty); nameProperty != "" && printableName(title) != "" && foldKey(nameProperty) != "polygonid" {
		return title, false
	}
	switch id := a.identifier(); {
	case printableName(a.props.text("polygon_id")) != "":
		return geofence.Name(a.name()), false
	case printableName(a.name()) != "":
		return a.name(), false
	case isSerialNumber(id): // every file has a feature 1
		return fileStem + "-" + id, true
	case printableName(id) != "":
		return id, false
	}
	return fileStem, true
}

// printableName drops what a terminal could act on, and evens out spaces and accents.
func printableName(title string) string {
	return norm.NFC.String(strings.Join(strings.FieldsFunc(title, func(r rune) bool {
		return unicode.IsSpace(r) || !unicode.IsGraphic(r)
	}), " "))
}

// chainName fits a title to the chain. One that is cut ends in a hash of the whole.
func chainName(title string) string {
	name := printableName(title)
	if name != "" && len(name) <= maxZoneNameBytes {
		return name
	}
	sum := sha256.Sum256([]byte(name))
	prefix := strings.ToValidUTF8(name[:min(len(name), maxZoneNameBytes-nameHashLength-1)], "")
	return strings.TrimSpace(prefix) + "~" + strings.ToLower(base32.StdEncoding.EncodeToString(sum[:])[:nameHashLength])
}

// derivedZoneID stays within 53 bits, which a JavaScript number holds exactly.
func derivedZoneID(name string) uint64 {
	sum := sha256.Sum256([]byte(name))
	return binary.BigEndian.Uint64(sum[:]) >> 11
}

// asPiece returns a feature that is already fit for the chain, as those of an export are.
func (a *area) asPiece() (geofence.Zone, bool) {
	id := a.props.text("polygon_id")
	if len(a.volumes) != 1 || geofence.Name(id) == id || len(id) > maxPieceIDBytes || printableName(id) != id {
		return geofence.Zone{}, false
	}
	piece := a.volumes[0].shape
	piece.ID = id
	if last := len(piece.Ring) - 1; piece.Ring[0] == piece.Ring[last] {
		piece.Ring = piece.Ring[:last]
	}
	return piece, len(piece.Holes) == 0 && len(piece.Ring) <= maxPieceVertices
}
