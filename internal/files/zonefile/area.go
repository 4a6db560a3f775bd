package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"skyagent/internal/geofence"
)

// area is one feature of a file, in terms common to all formats.
type area struct {
	file *findings
	// props go when the next feature is read: a large file's would not fit in memory.
	props properties

	title      string // of the zone that it belongs to
	site       string // tells it from other zones of that title, if there are any
	identifier string // the publisher's own, which lasts from one download to the next
	volumes    []volume
	earlier    int32 // volumes of its zone in the features before it
	formal     bool  // the identifier is a zone's, and not merely a feature's
	shared     bool  // its zone has other features
	byFile     bool  // it has no name, and takes the file's
	selected   bool
	*seldom
}

// seldom is what most features lack. They share one empty value, so write to it through own.
type seldom struct {
	otherLabel string // for a message, where the title would not say which feature
	pieceID    string // its polygon_id, as in an export
	zoneID     ownID
	former     former
	faults     []fault // why parts of it gave no volume
}

var nothingSeldom seldom

func (a *area) own() *seldom {
	if a.seldom == &nothingSeldom {
		a.seldom = new(seldom)
	}
	return a.seldom
}

func (a *area) label() string { return cmp.Or(a.otherLabel, a.title) }

// volume is a polygon and the heights and times at which it holds.
type volume struct {
	ring  []geofence.Point
	holes [][]geofence.Point
	rules *geofence.Rules // shared with others
}

func (v volume) zone() geofence.Zone {
	return geofence.Zone{Ring: v.ring, Holes: v.holes, Filled: true, Rules: v.rules}
}

// ownID is the zone_id that a file gives, if any.
type ownID struct {
	value uint64
	given bool
}

// lowest does not depend on the order of the features.
func (id ownID) lowest(other ownID) ownID {
	if other.given && (!id.given || other.value < id.value) {
		return other
	}
	return id
}

func (id ownID) or(name string) uint64 {
	if id.given {
		return id.value
	}
	return derivedZoneID(name)
}

func (f *findings) newArea(props properties) *area {
	if n := len(f.areas); n > 0 {
		f.areas[n-1].props = nil
	}
	a := &area{file: f, props: props, selected: f.selects(props), seldom: &nothingSeldom}
	a.identify()
	if text := props.text("zoneid"); isSerialNumber(text) { // some publishers use the key for labels
		id, _ := strconv.ParseUint(text, 10, 64)
		a.own().zoneID = ownID{id, true}
	}
	f.areas = append(f.areas, a)
	f.charge(0, 0)
	return a
}

func (f *findings) newNamedArea(name string) *area {
	props := properties{}
	props.add("name", name)
	return f.newArea(props)
}

// shape is a ring, line or point as a reader found it. With err, points are those that could be read.
type shape struct {
	points []geofence.Point
	err    error
}

func pointsOf(shapes []shape) (all []geofence.Point) {
	for _, s := range shapes {
		all = append(all, s.points...)
	}
	return all
}

// addPolygon adds rings of which the first is said to be the outer one. It
// keeps a zone whose hole is unusable: too large is the safe error.
func (a *area) addPolygon(rings []shape, rules *geofence.Rules) {
	if len(rings) == 0 {
		a.lose(errors.New("the polygon has no ring"), nil)
		return
	}
	if err := rings[0].check(); err != nil && !errors.Is(err, errWorldMask) {
		a.lose(err, pointsOf(rings))
		return
	}
	for i := 1; i < len(rings); i++ {
		if err := rings[i].check(); err != nil && !errors.Is(err, errWorldMask) {
			a.loseHole(fmt.Errorf("hole %d is left filled: %w", i, err), rings[i].points)
			rings[i] = shape{}
		}
	}
	a.addRings(slices.DeleteFunc(rings, func(s shape) bool { return s.points == nil }), rules, false)
}

// loseHole is harmless unless the ring turns out to lie outside its zone, and so to be an outline.
func (a *area) loseHole(why error, points []geofence.Point) {
	if points = slices.DeleteFunc(points, offEarth); len(points) == 0 {
		a.pass(why)
		return
	}
	a.lose(why, points)
	a.faults[len(a.faults)-1].points = points
}

// addRings adds rings in any order. If wound, a hole must run against the ring round it.
func (a *area) addRings(shapes []shape, rules *geofence.Rules, wound bool) {
	var rings [][]geofence.Point
	masked, broken := false, false
	for _, s := range shapes {
		switch err := s.check(); {
		case errors.Is(err, errWorldMask):
			masked = true
		case err != nil:
			a.lose(err, s.points)
			broken = broken || !errors.Is(err, errNoArea)
		case cap(s.points) > len(s.points):
			rings = append(rings, slices.Clone(s.points))
		default:
			rings = append(rings, s.points)
		}
		a.file.charge(0, len(s.points))
	}
	if masked {
		a.addFault(fault{error: errWorldMask, ring: wholeWorld, holes: rings})
		return
	}
	for _, v := range arrange(rings, wound) {
		if wound && broken && signedArea(v.ring) > 0 {
			a.lose(errors.New("it is a hole in a ring that could not be read"), v.ring)
			continue
		}
		v.rules = rules
		a.volumes = append(a.volumes, v)
		a.file.charge(1, 0)
	}
}

// addLine takes a line that closes as the outline that it draws.
func (a *area) addLine(line shape, rules *geofence.Rules) {
	if n := len(line.points); line.err != nil || n >= 4 && geofence.Distance(line.points[0], line.points[n-1]) <= touchM {
		a.addPolygon([]shape{line}, rules)
		return
	}
	a.lose(errOpenLine, line.points)
}

func (a *area) addCircle(centre geofence.Point, radiusM float64, rules *geofence.Rules) {
	if a.file.err != nil {
		return // the file will be refused, and a few bytes of circle make many vertices
	}
	if ring, err := circleRing(centre, radiusM); err != nil {
		a.loseWithin(err, []geofence.Point{centre}, math.Abs(radiusM))
	} else {
		a.addPolygon([]shape{{points: ring}}, rules)
	}
}

var (
	errSwapped   = errors.New("the coordinates look swapped: write longitude first, then latitude")
	errProjected = errors.New("the coordinates are not WGS84 degrees: convert them to EPSG:4326 with ogr2ogr")
	errWorldMask = errors.New("it masks the whole world but for its holes, so it marks where the file has no data")
	errNoArea    = errors.New("it encloses no area")
	errOpenLine  = fmt.Errorf("it is a line that does not close, so %w", errNoArea)
)

// check is geofence.Validate with the likely cause.
func (s shape) check() error {
	if s.err != nil {
		return s.err
	}
	err := geofence.Validate(s.points)
	for i := 0; err != nil && i < len(s.points); i++ {
		if cause := whyOutOfRange(s.points[i]); cause != nil {
			return cause
		}
	}
	switch {
	case isWorld(s.points):
		return errWorldMask
	case err != nil && len(s.points) > 0 && !slices.ContainsFunc(s.points, offEarth) && boundsOf(s.points).width() < 360:
		return fmt.Errorf("%w, so %w", err, errNoArea)
	}
	return err
}

func offEarth(p geofence.Point) bool { return !(math.Abs(p.Lat) <= 90 && math.Abs(p.Lng) <= 360) }

func whyOutOfRange(p geofence.Point) error {
	switch lat, lng := math.Abs(p.Lat), math.Abs(p.Lng); {
	case lat > 1000 || lng > 1000:
		return fmt.Errorf("position [%.10g, %.10g]: %w", p.Lng, p.Lat, errProjected)
	case lat > 90 && lat <= 180 && lng <= 90:
		return fmt.Errorf("latitude %g is out of range; %w", p.Lat, errSwapped)
	}
	return nil
}
