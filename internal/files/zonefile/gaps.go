package zonefile

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"skyagent/internal/geofence"
)

const (
	// unreadReachM is how far a zone may reach from what could be read of it: the usual ring round an airfield.
	unreadReachM = 5000
	// maxGaps bounds their memory. Past it, the file is in doubt everywhere.
	maxGaps = 10_000
)

// CutShort stands, as a feature, for the part that a download lacks.
const CutShort = "cut-short"

// ErrCutShort marks a file that stops before its end.
var ErrCutShort = errors.New("the file is cut short: get the whole of it")

// fault is a part of a feature that gave no volume.
type fault struct {
	error
	harmless bool             // it hides no zone
	points   []geofence.Point // of a point or a line, which may only label a zone
	ring     []geofence.Point // where a zone may be missing; none is anywhere
	holes    [][]geofence.Point
}

func (f fault) Unwrap() error { return f.error }

func (a *area) addFault(f fault) {
	a.own().faults = append(a.faults, f)
	a.file.charge(1, len(f.points))
}

// pass notes a part that hides no zone.
func (a *area) pass(why error) { a.addFault(fault{error: why, harmless: true}) }

// lose notes a part that could not be read, but for these points.
func (a *area) lose(why error, points []geofence.Point) {
	a.loseWithin(why, points, a.props.widestBufferM())
}

func (a *area) loseWithin(why error, points []geofence.Point, reachM float64) {
	f := fault{error: why}
	placed := slices.DeleteFunc(slices.Clone(points), offEarth)
	if len(placed) == 0 || errors.Is(why, errSwapped) || !(reachM < maxCircleRadiusM*10) {
		a.addFault(f)
		return
	}
	if errors.Is(why, errNoArea) && reachM == 0 {
		f.points = placed
	}
	const degreeM = 110_500 // at its shortest
	b, margin := boundsOf(unwrapped(placed)), (reachM+unreadReachM)/degreeM
	if !errors.Is(why, errNoArea) { // the vertex that is missing may be the furthest
		margin += max(b.north-b.south, b.width()*math.Cos(b.north*perDegree))
	}
	b.south, b.north = max(b.south-margin, -90), min(b.north+margin, 90)
	margin /= math.Cos(max(-b.south, b.north) * perDegree)
	if b.west, b.east = b.west-margin, b.east+margin; b.width() < 180 {
		f.ring = []geofence.Point{{Lat: b.south, Lng: b.west}, {Lat: b.south, Lng: b.east}, {Lat: b.north, Lng: b.east}, {Lat: b.north, Lng: b.west}}
	}
	a.addFault(f)
}

// loseUnseen notes features whose properties are unknown too, so that a selection cannot tell that none is wanted.
func (a *area) loseUnseen(why error) {
	a.selected = !slices.ContainsFunc(a.file.selectors, func(s selector) bool { return s.negated && !s.isUnread() && !s.holds(a.props) })
	a.lose(why, nil)
}

// cutShort notes that the file says it holds only a part of what was asked for.
func (f *findings) cutShort(how string) {
	a := f.newArea(properties{})
	a.own().otherLabel, a.title, a.selected = CutShort, CutShort, true // no selection can tell what is missing
	a.lose(fmt.Errorf("the download was cut short (%s): get the whole of it", how), nil)
}

// counts reports whether a feature's faults are of interest: it is selected, and they are not left out on purpose.
func (f *findings) counts(a *area) bool {
	asUnread := properties{}
	asUnread.add(unreadKey, a.label())
	return a.selected && !slices.ContainsFunc(f.selectors, func(s selector) bool { return s.isUnread() && !s.holds(asUnread) })
}

func (f *findings) gaps() (all []geofence.Gap) {
	file := filepath.Base(f.path)
	for _, a := range f.areas {
		for _, fault := range a.faults {
			if fault.harmless || !f.counts(a) {
				continue
			}
			if len(all) == maxGaps {
				return []geofence.Gap{{Reason: "zone file is unread", Message: fmt.Sprintf(
					`%s: over %d features could not be read, such as %q: %v. To leave them all out on purpose, add "%s=" to where`, file, maxGaps, a.label(), fault, unreadKey)}}
			}
			gap := geofence.Gap{Reason: "unread zone " + a.label(), Feature: TitleOf(a.title + "#1"), Ring: fault.ring, Holes: fault.holes}
			what := fmt.Sprintf("%q could not be read: %v", a.label(), fault)
			switch {
			case a.label() == CutShort:
				gap.Reason, what = "zone file was cut short", fault.Error()
			case errors.Is(fault, errWorldMask):
				gap.Reason, what = "outside the zone file's area", fmt.Sprintf("%q lies here: %v", a.label(), fault)
			}
			gap.Message = fmt.Sprintf("%s: %s. To leave it out on purpose, add %q to where", file, strings.TrimSuffix(what, "."), unreadKey+"!="+a.label())
			all = append(all, gap)
		}
	}
	return all
}
