package trackfile

import (
	"encoding/xml"
	"html"
	"io"
	"slices"
	"strings"

	"skyagent/internal/files/kmz"
	"skyagent/internal/record"
)

type kmlFile struct {
	XMLName    xml.Name    `xml:"http://www.opengis.net/kml/2.2 kml"`
	Name       string      `xml:"Document>name"`
	Placemarks []placemark `xml:"Document>Placemark"`
}

// Fields are in the order that the KML 2.2 schema requires.
type placemark struct {
	Name        string       `xml:"name"`
	Description string       `xml:"description,omitempty"`
	Span        *kmlTime     `xml:"TimeSpan"`
	Stamp       *kmlTime     `xml:"TimeStamp"`
	Data        *kmlData     `xml:"ExtendedData"`
	Point       *kmlGeometry `xml:"Point"`
	Line        *kmlGeometry `xml:"LineString"`
}

type kmlTime struct {
	Begin string `xml:"begin,omitempty"`
	End   string `xml:"end,omitempty"`
	When  string `xml:"when,omitempty"`
}

type kmlData struct {
	Data struct {
		Name  string `xml:"name,attr"`
		Value string `xml:"value"`
	}
}

type kmlGeometry struct {
	AltitudeMode string `xml:"altitudeMode"`
	Coordinates  string `xml:"coordinates"`
}

func writeKMZ(w io.Writer, t *record.Track) error {
	return kmz.Write(w, func(doc io.Writer) error { return writeKML(doc, t) })
}

func writeKML(w io.Writer, t *record.Track) error {
	file := kmlFile{Name: title(t)}
	for _, run := range split(t.Positions, acrossGapOrAntimeridian) {
		file.Placemarks = append(file.Placemarks, trackPlacemark(run))
	}
	for _, m := range marks(t) {
		// Viewers render a description as HTML once the XML is decoded, so it is escaped for both.
		note := placemark{Name: m.label(), Description: html.EscapeString(m.Detail), Point: kmlGeometryOf(t.Positions[m.position])}
		if !m.Time.IsZero() {
			note.Stamp = &kmlTime{When: stamp(m.Time)}
		}
		file.Placemarks = append(file.Placemarks, note)
	}
	return writeXML(w, file)
}

func trackPlacemark(run []record.Position) placemark {
	track := placemark{Name: "Track", Line: kmlGeometryOf(run...)}
	if len(run) == 1 {
		track.Point, track.Line = track.Line, nil
	}
	var times []string
	for _, p := range run {
		times = append(times, stamp(p.Time))
	}
	if !slices.Contains(times, "") {
		track.Span, track.Data = &kmlTime{Begin: times[0], End: times[len(times)-1]}, &kmlData{}
		track.Data.Data.Name, track.Data.Data.Value = "times", strings.Join(times, " ")
	}
	return track
}

func kmlGeometryOf(run ...record.Position) *kmlGeometry {
	mode := "absolute"
	var tuples []string
	for _, p := range run {
		tuple := number(p.Lng) + "," + number(p.Lat)
		if p.Bare {
			mode = "clampToGround"
		} else {
			tuple += "," + number(p.AltitudeM)
		}
		tuples = append(tuples, tuple)
	}
	return &kmlGeometry{mode, strings.Join(tuples, " ")}
}
