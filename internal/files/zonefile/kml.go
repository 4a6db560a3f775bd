package zonefile

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
)

// readKMZ reads every KML file in the archive, since the main one may only link to the rest.
func (f *findings) readKMZ(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fmt.Errorf("the file is compressed, but is damaged or not a KMZ: %w", err)
	}
	var members []*zip.File
	room := uint64(maxZoneFileBytes)
	for _, member := range archive.File {
		if !strings.EqualFold(path.Ext(member.Name), ".kml") || strings.HasPrefix(path.Base(member.Name), "._") {
			continue
		}
		if member.UncompressedSize64 > room { // package zip holds a member to its stated size
			return fmt.Errorf("unpacked, the KMZ is %w", errZoneFileSize)
		}
		room -= member.UncompressedSize64
		members = append(members, member)
	}
	if len(members) == 0 {
		return errors.New("the file is compressed and holds no .kml file: unpack it first")
	}
	for _, member := range members {
		if err := f.readKMZMember(member); err != nil {
			return fmt.Errorf("%q: %w", member.Name, err)
		}
	}
	return nil
}

func (f *findings) readKMZMember(member *zip.File) error {
	r, err := member.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	data, err := io.ReadAll(r)
	if err == nil {
		data, err = f.decode(data)
	}
	if err != nil {
		return err
	}
	return f.readKML(data)
}

func (f *findings) readKML(text []byte) error {
	document, err := parseXML(text)
	if err != nil {
		return err
	}
	before := len(f.areas)
	f.readContainer(document, "", nil)
	if len(f.areas) == before && len(document.children) > 0 && document.children[0].tag != "kml" {
		return fmt.Errorf("not KML: the XML starts with <%s> and has no Placemark", document.children[0].tag)
	}
	return nil
}

// readContainer hands a folder's name and time span down to its placemarks.
func (f *findings) readContainer(e *element, folder string, periods []period) {
	if start, end := e.text("TimeSpan", "begin"), e.text("TimeSpan", "end"); start+end != "" {
		periods = []period{newPeriod(start, end, false)}
	}
	switch e.tag {
	case "Placemark":
		f.readPlacemark(e, folder, periods)
		return
	case "NetworkLink":
		f.newArea(kmlProperties(e, folder)).skip(errors.New("a NetworkLink is not followed: unless its file is in this KMZ, import that file too"))
		return
	case "GroundOverlay":
		f.newArea(kmlProperties(e, folder)).skip(errors.New("a GroundOverlay is a picture, not an outline"))
		return
	case "Folder":
		folder = cmp.Or(e.text("name"), folder)
	}
	for _, child := range e.children {
		f.readContainer(child, folder, periods)
	}
}

func (f *findings) readPlacemark(e *element, folder string, periods []period) {
	a := f.newArea(kmlProperties(e, folder))
	if a.periods = a.props.periods(); a.periods == nil {
		a.periods = periods
	}
	a.addKMLGeometries(e, a.props.floor())
	if len(a.volumes)+len(a.faults) == 0 {
		a.skip(errors.New("the Placemark has no geometry"))
	}
}

func kmlProperties(e *element, folder string) properties {
	p := properties{}
	p.add("name", e.text("name"))
	for _, data := range e.all("ExtendedData", "Data") {
		p.add(data.attr("name"), data.text("value"))
	}
	for _, data := range e.all("ExtendedData", "SchemaData", "SimpleData") {
		p.add(data.attr("name"), data.text())
	}
	for key, value := range map[string]string{"id": e.attr("id"), "folder": folder, "description": e.text("description"), "styleUrl": e.text("styleUrl")} {
		if value != "" {
			p.add(key, value)
		}
	}
	return p
}

// addKMLGeometries ignores altitudes: a drawn polygon is as often the roof as the floor.
func (a *area) addKMLGeometries(parent *element, floor height) {
	for _, e := range parent.children {
		switch e.tag {
		case "MultiGeometry":
			a.addKMLGeometries(e, floor)
		case "Polygon":
			if outer := e.all("outerBoundaryIs", "LinearRing"); len(outer) != 1 {
				a.skip(fmt.Errorf("a Polygon needs one outer LinearRing, and this has %d", len(outer)))
			} else {
				addRings(a, append(outer, e.all("innerBoundaryIs", "LinearRing")...), floor, kmlRing)
			}
		case "LinearRing":
			addRings(a, []*element{e}, floor, kmlRing)
		case "Point", "LineString", "Model", "Track", "MultiTrack":
			a.skip(errNoArea(e.tag))
		}
	}
}

var spacedComma = regexp.MustCompile(`\s+,\s*|,\s+`)

func kmlRing(e *element) (ring []geofence.Point, err error) {
	for tuple := range strings.FieldsSeq(spacedComma.ReplaceAllString(e.text("coordinates"), ",")) {
		parts := strings.Split(tuple, ",")
		if len(parts) == 2 || len(parts) == 3 {
			lng, errLng := strconv.ParseFloat(parts[0], 64)
			lat, errLat := strconv.ParseFloat(parts[1], 64)
			if errLng == nil && errLat == nil {
				ring = append(ring, geofence.Point{Lat: lat, Lng: lng})
				continue
			}
		}
		return nil, fmt.Errorf("vertex %d, %.60q, is not longitude,latitude[,altitude] with decimal points", len(ring)+1, tuple)
	}
	return ring, nil
}
