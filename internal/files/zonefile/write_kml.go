package zonefile

import (
	"bufio"
	"cmp"
	"encoding/xml"
	"fmt"
	"html"
	"io"
	"iter"
	"strconv"
	"strings"

	"skyagent/internal/files/kmz"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
)

// zonePlacemark has its fields in the order that the KML 2.2 schema requires. It holds one Polygon,
// since Mission Planner draws those of a MultiGeometry twice.
type zonePlacemark struct {
	XMLName     xml.Name      `xml:"Placemark"`
	Name        string        `xml:"name"`
	Description string        `xml:"description"`
	Style       string        `xml:"styleUrl"`
	Data        []kmlDatum    `xml:"ExtendedData>Data"`
	Outline     kmlBoundary   `xml:"Polygon>outerBoundaryIs"`
	Holes       []kmlBoundary `xml:"Polygon>innerBoundaryIs"`
}

type kmlDatum struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value"`
}

type kmlBoundary struct {
	Coordinates string `xml:"LinearRing>coordinates"`
}

const (
	kmlOpening = xml.Header + `<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>No-fly zones</name>` +
		`<Style id="zone"><LineStyle><color>ff0000ff</color></LineStyle><PolyStyle><color>400000ff</color></PolyStyle></Style>` + "\n"
	kmlClosing = "</Document></kml>\n"
)

// WriteKMZ streams zones as a KMZ for Mission Planner's NoFly folder, which reads only the KML
// files at the top of an archive, and draws only their outer rings.
func WriteKMZ(w io.Writer, zones iter.Seq[geofence.Zone]) error {
	return kmz.Write(w, func(doc io.Writer) error { return WriteKML(doc, zones) })
}

// WriteKML streams zones as one Placemark each.
func WriteKML(w io.Writer, zones iter.Seq[geofence.Zone]) error {
	out := bufio.NewWriter(w)
	_, _ = out.WriteString(kmlOpening) // a later write repeats any error
	for z := range zones {
		placemark, err := xml.MarshalIndent(placemarkOf(z), "", " ")
		if err == nil {
			_, err = fmt.Fprintf(out, "%s\n", words.EscapeXML(placemark))
		}
		if err != nil {
			return fmt.Errorf("writing zone %q: %w", z.ID, err)
		}
	}
	_, _ = out.WriteString(kmlClosing)
	return out.Flush()
}

func placemarkOf(z geofence.Zone) zonePlacemark {
	p := zonePlacemark{
		Name: geofence.Name(z.ID), Style: "#zone", Outline: boundaryOf(z.Ring, true),
		Data: []kmlDatum{{"polygon_id", z.ID}, {"zone_id", strconv.FormatUint(z.ZoneID, 10)}},
	}
	if quoted := quotedID(z.ID); quoted != "" {
		p.Data = append(p.Data, kmlDatum{"polygon_id_quoted", quoted})
	}
	if !z.Rules.Equal(nil) {
		p.Data = append(p.Data, kmlDatum{"rules", textOf(z.Rules)})
	}
	description := "Holds: " + cmp.Or(z.Rules.String(), "every height, always") + "."
	for _, hole := range z.Holes {
		p.Holes = append(p.Holes, boundaryOf(hole, false))
	}
	if len(z.Holes) > 0 {
		description += fmt.Sprintf(" Holes, which Mission Planner draws as part of the zone: %d.", len(z.Holes))
	}
	p.Description = html.EscapeString(description) // viewers take it for HTML once the XML is decoded
	return p
}

func boundaryOf(ring []geofence.Point, anticlockwise bool) kmlBoundary {
	var tuples []string
	for _, p := range closedRing(ring, anticlockwise) {
		tuples = append(tuples, strconv.FormatFloat(p[0], 'f', -1, 64)+","+strconv.FormatFloat(p[1], 'f', -1, 64))
	}
	return kmlBoundary{strings.Join(tuples, " ")}
}
