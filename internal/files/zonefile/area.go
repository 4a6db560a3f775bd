package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"

	"skyagent/internal/geofence"
)

// area is one feature of a file, in terms common to all formats.
type area struct {
	file    *findings
	number  int // its place in the file, from 1
	props   properties
	volumes []volume
	periods []period // none means always
	faults  []error  // why parts of it gave no volume
}

// volume is a polygon and the height at which it starts.
type volume struct {
	shape geofence.Zone
	floor height
}

func (a *area) name() string { return a.props.text("polygon_id", "name", "title", "designator") }

func (a *area) identifier() string {
	return a.props.text("identifier", "id", "ident", "global_id", "objectid", "fid")
}

// label is what to call the feature in a message.
func (a *area) label() string {
	id := a.identifier()
	if isSerialNumber(id) {
		id = "zone-" + id
	}
	return cmp.Or(a.name(), id, "zone-"+strconv.Itoa(a.number))
}

func isSerialNumber(id string) bool {
	_, err := strconv.ParseUint(id, 10, 64)
	return err == nil
}

// zoneID ignores what is not a number: some publishers use the key for labels.
func (a *area) zoneID() (uint64, bool) {
	id, err := strconv.ParseUint(a.props.text("zone_id"), 10, 64)
	if err != nil {
		return 0, false
	}
	return id, true
}

func (a *area) skip(why error) { a.faults = append(a.faults, why) }

// addRings adds a polygon, outer ring first. It keeps a zone whose hole is
// unusable: too large is the safe error.
func addRings[R any](a *area, rings []R, floor height, parse func(R) ([]geofence.Point, error)) {
	if len(rings) == 0 {
		a.skip(errors.New("the polygon has no ring"))
		return
	}
	var z geofence.Zone
	for i, raw := range rings {
		ring, err := parse(raw)
		if err == nil {
			err = checkRing(ring)
		}
		switch {
		case err != nil && i == 0:
			a.skip(err)
			return
		case err != nil:
			a.skip(fmt.Errorf("hole %d is left filled: %w", i, err))
			continue
		case i == 0:
			z.Ring = ring
		default:
			z.Holes = append(z.Holes, ring)
		}
		a.file.vertices += len(ring)
	}
	a.volumes = append(a.volumes, volume{z, floor})
}

func (a *area) addCircle(centre geofence.Point, radiusM float64, floor height) {
	if a.file.vertices > maxFileVertices {
		return // the file will be refused, and a few bytes of circle make many vertices
	}
	addRings(a, []float64{radiusM}, floor, func(r float64) ([]geofence.Point, error) { return circleRing(centre, r) })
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
		if cause := whyOutOfRange(p); cause != nil {
			return cause
		}
	}
	return err
}

func whyOutOfRange(p geofence.Point) error {
	switch lat, lng := math.Abs(p.Lat), math.Abs(p.Lng); {
	case lat > 1000 || lng > 1000:
		return fmt.Errorf("position [%.10g, %.10g]: %w", p.Lng, p.Lat, errProjected)
	case lat > 90 && lat <= 180 && lng <= 90:
		return fmt.Errorf("latitude %g is out of range; %w", p.Lat, errSwapped)
	}
	return nil
}
