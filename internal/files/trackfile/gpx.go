package trackfile

import (
	"encoding/xml"
	"io"

	"skyagent/internal/record"
)

// Fields are in the order that the GPX 1.1 schema requires.
type gpxFile struct {
	XMLName   xml.Name     `xml:"http://www.topografix.com/GPX/1/1 gpx"`
	Version   string       `xml:"version,attr"`
	Creator   string       `xml:"creator,attr"`
	Waypoints []gpxPoint   `xml:"wpt"`
	Name      string       `xml:"trk>name"`
	Segments  []gpxSegment `xml:"trk>trkseg"`
}

type gpxSegment struct {
	Points []gpxPoint `xml:"trkpt"`
}

type gpxPoint struct {
	Lat         string `xml:"lat,attr"`
	Lng         string `xml:"lon,attr"`
	Elevation   string `xml:"ele,omitempty"`
	Time        string `xml:"time,omitempty"`
	Name        string `xml:"name,omitempty"`
	Description string `xml:"desc,omitempty"`
	Satellites  int    `xml:"sat,omitempty"`
}

func writeGPX(w io.Writer, t *record.Track) error {
	file := gpxFile{Version: "1.1", Creator: "skyagent", Name: title(t)}
	for _, m := range marks(t) {
		point := gpxPointAt(t.Positions[m.position])
		point.Time, point.Name, point.Description = stamp(m.Time), m.label(), m.Detail
		file.Waypoints = append(file.Waypoints, point)
	}
	for _, run := range split(t.Positions, acrossGap) {
		var segment gpxSegment
		for _, p := range run {
			segment.Points = append(segment.Points, gpxPointAt(p))
		}
		file.Segments = append(file.Segments, segment)
	}
	return writeXML(w, file)
}

func gpxPointAt(p record.Position) gpxPoint {
	if p.Lng == 180 {
		p.Lng = -180 // the schema allows only this name for that meridian
	}
	point := gpxPoint{Lat: number(p.Lat), Lng: number(p.Lng), Time: stamp(p.Time)}
	if !p.Bare {
		point.Elevation, point.Satellites = number(p.AltitudeM), max(p.Satellites, 0)
	}
	return point
}
