package zonefile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"skyagent/internal/files/charset"
)

const maxArchiveDepth = 2

// looksLikeZones tells a member that may be anything, such as a .txt or an .xml, from a read-me or metadata.
var looksLikeZones = regexp.MustCompile(`(?s)^\s*(<.*[<:](kml|Airspace|AIXMBasicMessage)[\s>]|[{[].*"(features|UASZoneList|geometry|coordinates|geoFence)"\s*:|QGC WPL|#saved by)` +
	`|(^|[\r\n])[ \t]*((?i:D[PY][ \t]*\d[^\r\n]*[NS]|V[ \t]*X[ \t]*=)|A[CN][ \t].*[\r\n][ \t]*D[PCABY][ \t]+\d)`)

// readArchive reads every file of zones in a zip or KMZ, since the main one may only link to the rest.
func (f *findings) readArchive(in input, depth int) error {
	members, err := f.membersOf(in, depth)
	if err != nil {
		return err
	}
	if in.hasExt(".kmz") && slices.ContainsFunc(members, func(m input) bool { return m.hasExt(".kml") }) { // the rest are its icons and the like
		members = slices.DeleteFunc(members, func(m input) bool { return !m.hasExt(".kml", ".kmz") })
	}
	first, read := len(f.areas), map[string]bool{}
	for _, member := range members {
		if isUnreadGeodata(member) && !holdsZones(member) {
			f.newNamedArea(path.Base(member.name)).loseUnseen(errors.New("this format is not read: convert it with ogr2ogr"))
		} else if holdsZones(member) {
			if depth == 0 {
				f.inside = member.name
			}
			f.member = member.name
			if err := f.readMember(member, depth); err != nil {
				return fmt.Errorf("%q: %w", member.name, err)
			}
			read[path.Clean(member.name)] = true
		}
	}
	if len(read) == 0 && depth == 0 {
		return errors.New("the archive holds no .kml, .kmz, .shp or other file of zones: unpack it, and give the file itself")
	}
	for _, a := range f.areas[first:] {
		for i, fault := range a.faults {
			if link, ok := errors.AsType[networkLink](fault); ok && read[string(link)] {
				a.faults[i].harmless = true
			}
		}
	}
	return nil
}

func (f *findings) readMember(member input, depth int) error {
	if f.unpacked += member.size; f.unpacked > maxZoneFileBytes { // package zip holds a member to its stated size
		return fmt.Errorf("unpacked, the archive is %w", errZoneFileSize)
	}
	return f.readInput(member, depth+1)
}

func isUnreadGeodata(member input) bool {
	head, _ := member.head(sniffBytes / 64) // holdsZones tells of damage
	return member.hasExt(".gpkg", ".gml", ".tab", ".mif", ".dxf", ".gdbtable", ".csv", ".ofmx", ".gz", ".7z", ".rar") || bytes.Contains(head, []byte("<AIXM-"))
}

func holdsZones(member input) bool {
	if member.hasExt(".kml", ".kmz", ".zip", ".shp", ".geojson", ".poly", ".air", ".openair") {
		return true
	}
	head, err := member.head(sniffBytes)
	text, _ := charset.Decode(head)
	return err != nil || looksLikeZones.Match(text) // reading it will name the damage
}

func (f *findings) membersOf(in input, depth int) (members []input, err error) {
	if in.at == nil {
		if f.nested += in.size; f.nested > maxHeldBytes || depth > maxArchiveDepth {
			return nil, errors.New("an archive in an archive is too large or too deep: unpack the outer one")
		}
		data, err := in.head(maxHeldBytes)
		if err != nil {
			return nil, err
		}
		in = newInput(in.name, bytes.NewReader(data), int64(len(data)))
	}
	archive, err := zip.NewReader(in.at, in.size)
	if err != nil {
		return nil, fmt.Errorf("it is compressed, but is damaged or not a zip (%w), or %w", err, ErrCutShort)
	}
	byName := map[string]input{}
	for _, file := range archive.File {
		stem := strings.TrimSuffix(file.Name, path.Ext(file.Name))
		member := input{name: file.Name, size: int64(min(file.UncompressedSize64, maxZoneFileBytes+1)), open: file.Open}
		member.beside = func(ext string) (input, bool) {
			other, ok := byName[strings.ToLower(stem+ext)]
			return other, ok
		}
		byName[strings.ToLower(file.Name)], members = member, append(members, member)
	}
	return slices.DeleteFunc(members, func(m input) bool {
		return strings.HasSuffix(m.name, "/") || strings.HasPrefix(path.Base(m.name), "._")
	}), nil
}
