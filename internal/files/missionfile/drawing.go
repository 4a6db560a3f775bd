package missionfile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
	"skyagent/internal/route"
)

const (
	maxPathPoints = 250_000 // seven hours at 10 Hz
	maxNesting    = 64
)

// drawing gathers the paths of GPX and KML documents.
type drawing struct {
	paths     [][]route.Stop
	waypoints element        // GPX's loose points
	leftOut   map[string]int // by what they are
	numbers   map[string]int // of the paths so far, by their kind
	points    int
}

// element is an XML element that is being read.
type element struct {
	tag    string // in lower case, with no namespace
	attrs  []xml.Attr
	text   []byte
	parent *element

	name   string
	points []geofence.Point
}

func newDrawing() *drawing { return &drawing{leftOut: map[string]int{}, numbers: map[string]int{}} }

func parseDrawing(text []byte) (route.Mission, error) {
	d := newDrawing()
	if err := d.read(text); err != nil {
		return route.Mission{}, err
	}
	return d.mission()
}

// read hands each element, as it ends, to the format that the root names. The text is already UTF-8.
func (d *drawing) read(text []byte) error {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	var take func(*element) error
	for open, depth := new(element), 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%w: the file is damaged or cut short, so export it again", err)
		}
		switch t := token.(type) {
		case xml.StartElement:
			open = &element{tag: strings.ToLower(t.Name.Local), attrs: t.Attr, parent: open}
			switch depth++; {
			case depth > maxNesting:
				return fmt.Errorf("the XML is nested deeper than the limit of %d levels", maxNesting)
			case depth == 1 && open.tag == "gpx":
				take = d.takeGPX
			case depth == 1:
				take = d.takeKML
			}
		case xml.CharData:
			open.text = append(open.text, t...)
		case xml.EndElement:
			if open.tag == "name" {
				open.parent.name = strings.Join(strings.Fields(fmt.Sprintf("%.60s", bytes.TrimSpace(open.text))), " ")
			}
			if err := take(open); err != nil {
				line, _ := decoder.InputPos()
				return fmt.Errorf("line %d: %w", line, err)
			}
			open, depth = open.parent, depth-1
		}
	}
}

func (d *drawing) addPoint(to *element, p geofence.Point) error {
	if d.points++; d.points > maxPathPoints {
		return fmt.Errorf("the file is over the limit of %d points: simplify or split it", maxPathPoints)
	}
	if p == (geofence.Point{}) {
		d.leftOut["Points at 0,0"]++
	} else {
		to.points = append(to.points, p)
	}
	return nil
}

// addPath labels the points, as in `track 2 "Survey" point 7`.
func (d *drawing) addPath(kind, name string, points []geofence.Point) {
	d.numbers[kind]++
	if len(points) == 0 {
		d.leftOut["Paths with no point"]++
		return
	}
	label := fmt.Sprint(kind, " ", d.numbers[kind])
	if name != "" {
		label += fmt.Sprintf(" %q", name)
	}
	d.paths = append(d.paths, stops(label+" point", points))
}

func stops(label string, points []geofence.Point) []route.Stop {
	path := make([]route.Stop, len(points))
	for i, p := range points {
		path[i] = route.Stop{Label: fmt.Sprint(label, " ", i+1), At: p}
	}
	return path
}

func (d *drawing) mission() (route.Mission, error) {
	m := route.Mission{Paths: d.paths}
	switch loose := d.waypoints.points; {
	case len(loose) > 0 && len(d.paths) > 0:
		d.leftOut["Waypoints beside the routes and tracks"] = len(loose)
	case len(loose) > 0:
		m.Paths = append(m.Paths, stops("waypoint", loose))
		m.Notes = append(m.Notes, "The file has no route or track, so its waypoints were joined in the order of the file.")
	case len(d.paths) > 0:
	case d.leftOut[kmlPolygons] > 0:
		return m, errors.New("the file holds polygons and no path; a file of zones goes after --zones")
	case d.leftOut[kmlLinks] > 0:
		return m, errors.New("the file holds no path, and a NetworkLink is not followed: check the file that it links to")
	case len(d.leftOut) > 0:
		return m, errors.New("the file holds no path to fly: draw the route as a line, and export that")
	default:
		return m, errNotPlan
	}
	for _, what := range slices.Sorted(maps.Keys(d.leftOut)) {
		m.Notes = append(m.Notes, fmt.Sprintf("%s were not checked: %d.", what, d.leftOut[what]))
	}
	return m, nil
}

func parsePoint(lat, lng string) (p geofence.Point, ok bool) {
	number := func(text string) (float64, error) {
		return strconv.ParseFloat(strings.ReplaceAll(strings.TrimSpace(text), "\u2212", "-"), 64)
	}
	var latErr, lngErr error
	p.Lat, latErr = number(lat)
	p.Lng, lngErr = number(lng)
	return p, latErr == nil && lngErr == nil
}
