package missionfile

import (
	"errors"
	"fmt"
	"strings"

	"skyagent/internal/route"
)

// takeGPX makes a path of each route and of each segment of a track, since nothing says what was flown between two segments.
func (d *drawing) takeGPX(e *element) error {
	switch e.tag {
	case "wpt":
		return d.addGPXPoint(&d.waypoints, e)
	case "rtept", "trkpt":
		return d.addGPXPoint(e.parent, e)
	case "rte":
		d.addPath("route", e.name, e.points)
	case "trkseg":
		d.addPath("track", e.parent.name, e.points)
	default:
		if len(e.points) > 0 { // some writers leave out the segment
			d.addPath("track", e.name, e.points)
		}
	}
	if e.tag == "gpx" && d.points == 0 {
		return errors.New("the GPX holds no route, track or waypoint: export it again with the route selected")
	}
	return nil
}

func (d *drawing) addGPXPoint(to, e *element) error {
	attrs := map[string]string{}
	for _, a := range e.attrs {
		attrs[strings.ToLower(a.Name.Local)] = a.Value
	}
	p, ok := parsePoint(attrs["lat"], attrs["lon"])
	if !ok {
		return fmt.Errorf("<%s> has lat=%.30q and lon=%.30q: give both in degrees, with decimal points", e.tag, attrs["lat"], attrs["lon"])
	}
	if err := route.CheckPoint(p); err != nil {
		return err
	}
	return d.addPoint(to, p)
}
