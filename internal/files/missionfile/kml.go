package missionfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strings"

	"skyagent/internal/files/charset"
	"skyagent/internal/route"
)

const (
	kmlPolygons = "Polygons, which as zones go after --zones,"
	kmlLinks    = "The files behind NetworkLinks, unless packed in this one,"
)

var spacedComma = regexp.MustCompile(`\s+,\s*|,\s+`)

func (d *drawing) takeKML(e *element) error {
	switch e.tag {
	case "coordinates":
		if e.parent.tag != "linestring" {
			return nil
		}
		for tuple := range bytes.FieldsSeq(spacedComma.ReplaceAll(e.text, []byte(","))) {
			if err := d.addKMLPoint(e.parent, string(tuple), ","); err != nil {
				return err
			}
		}
	case "coord": // empty for a time with no position
		if tuple := strings.TrimSpace(string(e.text)); tuple != "" && e.parent.tag == "track" {
			return d.addKMLPoint(e.parent, strings.Join(strings.Fields(tuple), " "), " ")
		}
	case "linestring", "track":
		d.addPath("path", placemarkName(e), e.points)
	case "polygon":
		d.leftOut[kmlPolygons]++
	case "linearring":
		if !strings.HasSuffix(e.parent.tag, "boundaryis") {
			d.leftOut[kmlPolygons]++
		}
	case "point":
		d.leftOut["Placemarks of one point"]++
	case "networklink":
		d.leftOut[kmlLinks]++
	}
	return nil
}

func placemarkName(e *element) string {
	for ; e != nil; e = e.parent {
		if e.tag == "placemark" {
			return e.name
		}
	}
	return ""
}

func (d *drawing) addKMLPoint(to *element, tuple, separator string) error {
	if parts := strings.SplitN(tuple, separator, 4); len(parts) == 2 || len(parts) == 3 {
		if p, ok := parsePoint(parts[1], parts[0]); ok && route.CheckPoint(p) == nil {
			return d.addPoint(to, p)
		}
	}
	return fmt.Errorf("point %d, %.60q, is not longitude%slatitude and an optional altitude: give degrees in that order, with decimal points", len(to.points)+1, tuple, separator)
}

// parseKMZ reads every KML file in the archive, since the main one may only link to the rest.
func parseKMZ(data []byte) (route.Mission, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return route.Mission{}, fmt.Errorf("the file is compressed, but is damaged or not a KMZ (%w): export it again", err)
	}
	d, room := newDrawing(), uint64(maxPlanBytes)
	for _, member := range archive.File {
		if !strings.EqualFold(path.Ext(member.Name), ".kml") || strings.HasPrefix(path.Base(member.Name), "._") {
			continue
		}
		if member.UncompressedSize64 > room { // package zip holds a member to its stated size
			return route.Mission{}, fmt.Errorf("unpacked, the KMZ is over the limit of %d MiB for a plan", maxPlanBytes>>20)
		}
		room -= member.UncompressedSize64
		if err := d.readMember(member); err != nil {
			return route.Mission{}, fmt.Errorf("%.60q: %w", member.Name, err)
		}
	}
	if room == maxPlanBytes {
		return route.Mission{}, errors.New("the file is compressed and holds no .kml file: unpack it first")
	}
	return d.mission()
}

func (d *drawing) readMember(member *zip.File) error {
	r, err := member.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	data, err := io.ReadAll(r)
	if err == nil {
		data, err = charset.Decode(data)
	}
	if err != nil {
		return err
	}
	return d.read(data)
}
