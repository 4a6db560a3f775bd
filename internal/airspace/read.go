// Package airspace reads and writes files of zones.
package airspace

import (
	"errors"
	"fmt"
	"math"
	"os"

	"skyagent/internal/geofence"
)

// Skipped is a part of a file that gave no zone.
type Skipped struct {
	Name   string `json:"name"` // as in the file, so it may hold control characters
	Reason string `json:"reason"`
}

// ReadZones reads a GeoJSON file. The parts of a feature with several polygons
// are named NAME#1, NAME#2 and so on. Every zone returned is one that
// geofence.Builder accepts; the rest are returned as skipped, and the caller
// must show them. A file with no usable zone is an error.
func ReadZones(path string) ([]geofence.Zone, []Skipped, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, fmt.Errorf("reading zones: %w", err)
	}
	var found findings
	text, err := decodeText(data)
	if err == nil {
		err = found.readGeoJSON(text)
	}
	if err == nil {
		err = found.check()
	}
	if err != nil {
		return nil, found.skipped, fmt.Errorf("%s: %w", path, err)
	}
	return found.zones, found.skipped, nil
}

// findings is what a file has yielded so far.
type findings struct {
	zones   []geofence.Zone
	skipped []Skipped
	swapped error // the first sign that the file has its axes the wrong way round
}

func (f *findings) skip(name string, why error) {
	f.skipped = append(f.skipped, Skipped{name, why.Error()})
	if f.swapped == nil && errors.Is(why, errSwapped) {
		f.swapped = fmt.Errorf("%q: %w", name, why)
	}
}

func (f *findings) check() error {
	switch {
	case f.swapped != nil && !f.provesAxisOrder():
		// The zones that look fine are then in the wrong place too.
		return f.swapped
	case len(f.zones) > 0:
		return nil
	case len(f.skipped) > 0:
		return fmt.Errorf("no usable zone (%d skipped); %q: %s", len(f.skipped), f.skipped[0].Name, f.skipped[0].Reason)
	}
	return errors.New("no zones in the file: it needs at least one Polygon or MultiPolygon")
}

// provesAxisOrder reports whether some longitude could not be a latitude.
func (f *findings) provesAxisOrder() bool {
	for _, z := range f.zones {
		if math.Abs(z.Ring[0].Lng) > 90 {
			return true
		}
	}
	return false
}

var (
	errSwapped   = errors.New("the coordinates look swapped: write longitude first, then latitude")
	errProjected = errors.New("the coordinates are not WGS84 degrees: convert with ogr2ogr -t_srs EPSG:4326")
)

// checkRing is geofence.Validate with the likely cause of a value out of range.
func checkRing(ring []geofence.Point) error {
	err := geofence.Validate(ring)
	if err == nil {
		return nil
	}
	for _, p := range ring {
		switch lat, lng := math.Abs(p.Lat), math.Abs(p.Lng); {
		case lat > 1000 || lng > 1000:
			return fmt.Errorf("position [%.10g, %.10g]: %w", p.Lng, p.Lat, errProjected)
		case lat > 90 && lat <= 180 && lng <= 90:
			return fmt.Errorf("latitude %g is out of range; %w", p.Lat, errSwapped)
		}
	}
	return err
}
