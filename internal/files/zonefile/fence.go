package zonefile

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
)

// The MAV_CMD numbers of fence items.
const (
	fenceInclusionVertex = 5001 // 5002 is an exclusion vertex
	fenceInclusionCircle = 5003
	fenceExclusionCircle = 5004
)

var (
	errInclusionFence = errors.New("an inclusion fence marks where to stay, not where to keep out")
	errNoFence        = errors.New("no zones in the file: it is a mission with no exclusion fence")
	errFenceSwapped   = errors.New("the coordinates look swapped: a fence has latitude first, then longitude")
)

// readPlanFence reads the geoFence of a QGroundControl plan.
func (f *findings) readPlanFence(fence any) error {
	var file struct {
		GeoFence struct {
			Polygon  []position // version 1 has only this, an inclusion fence
			Polygons []struct {
				Inclusion bool
				Polygon   []position
			}
			Circles []struct {
				Inclusion bool
				Circle    struct {
					Center position
					Radius float64
				}
			}
		}
	}
	if err := convert(fence, &file.GeoFence); err != nil {
		return fmt.Errorf("the plan's fence: %w", wrongShape(err))
	}
	if len(file.GeoFence.Polygon) > 0 {
		f.addFence(true, nil, nil)
	}
	for _, p := range file.GeoFence.Polygons {
		f.addFence(p.Inclusion, p.Polygon, nil)
	}
	for _, c := range file.GeoFence.Circles {
		f.addFence(c.Inclusion, []position{c.Circle.Center}, &c.Circle.Radius)
	}
	if len(f.areas) == 0 {
		return errNoFence
	}
	return nil
}

// addFence adds a polygon of [latitude, longitude] pairs, or a circle round one.
func (f *findings) addFence(inclusion bool, pairs []position, radiusM *float64) {
	a := f.newArea(properties{})
	if inclusion {
		a.pass(errInclusionFence)
		return
	}
	points := make([]geofence.Point, len(pairs))
	for i, p := range pairs {
		if !p.complete() {
			a.lose(fmt.Errorf("point %d is not [latitude, longitude]", i+1), points[:i])
			return
		}
		points[i] = geofence.Point{Lat: *p[0], Lng: *p[1]}
		if errors.Is(whyOutOfRange(points[i]), errSwapped) {
			a.lose(errFenceSwapped, nil)
			return
		}
	}
	if radiusM != nil {
		a.addCircle(points[0], *radiusM, nil)
		return
	}
	a.addPolygon([]shape{{points: points}}, nil)
}

// fenceRow is a fence item of a WPL file. size is a vertex count or a radius.
type fenceRow struct {
	line, command int
	size          float64
	at            position
}

func (f *findings) readWPLFence(text io.Reader) error {
	rows, err := f.fenceRows(text)
	if err != nil {
		return err
	}
	for len(rows) > 0 {
		first := rows[0]
		if first.command >= fenceInclusionCircle {
			f.addFence(first.command == fenceInclusionCircle, []position{first.at}, &first.size)
			rows = rows[1:]
			continue
		}
		var ring []position
		for len(rows) > 0 && float64(len(ring)) < first.size && rows[0].command == first.command && rows[0].size == first.size {
			ring, rows = append(ring, rows[0].at), rows[1:]
		}
		if len(ring) == 0 || float64(len(ring)) != first.size {
			return fmt.Errorf("line %d: the fence states a vertex count of %g and has %d", first.line, first.size, len(ring))
		}
		f.addFence(first.command == fenceInclusionVertex, ring, nil)
	}
	return nil
}

func (f *findings) fenceRows(text io.Reader) (rows []fenceRow, err error) {
	err = f.eachLine(text, func(l line) (err error) {
		content, _, _ := strings.Cut(l.text, "#")
		fields := strings.Fields(content)
		if len(fields) == 0 || fields[0] == "QGC" {
			return nil
		}
		var values [12]float64
		if len(fields) != len(values) {
			return fmt.Errorf("line %d: %s, where QGC WPL 110 has 12", l.number, words.Count(len(fields), "column"))
		}
		for i, field := range fields {
			if values[i], err = strconv.ParseFloat(field, 64); err != nil {
				return fmt.Errorf("line %d: %.40q is not a number with a decimal point", l.number, field)
			}
		}
		if command := values[3]; command >= fenceInclusionVertex && command <= fenceExclusionCircle {
			rows = append(rows, fenceRow{l.number, int(command), values[4], position{&values[8], &values[9]}})
		}
		if len(rows) > maxHeldValues {
			return errFeatureSize
		}
		return nil
	})
	if err == nil && len(rows) == 0 {
		return nil, errNoFence
	}
	return rows, err
}
