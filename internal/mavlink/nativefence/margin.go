package nativefence

import (
	"cmp"
	"math"
	"slices"

	clipper "github.com/ctessum/go.clipper"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
)

const (
	// Margins come in steps, so that small changes rewrite no fence.
	marginStepM = 5.0
	// A margin that is stored already may come this near, before noise counts as a move.
	storedClearM = 3
)

// withMargin grows a zone by the distance that the vehicle would overrun its fence.
// An autopilot will not arm inside a polygon, or drops it, so a zone near the
// aircraft or its home gets the most margin that leaves those outside.
func (p *planner) withMargin(zone shape, stored []string) (grown shape, marginM float64) {
	for marginM = p.fullMarginM(); marginM > 0; marginM -= marginStepM {
		ring := zone.grow(marginM)
		grown, err := exclusion(ring)
		if err != nil {
			continue
		}
		clearM := float64(homeMarginM)
		if slices.Contains(stored, grown.fingerprint()) {
			clearM = storedClearM
		}
		if min(p.distancesTo(ring)) > clearM {
			return grown, marginM
		}
	}
	return zone, 0
}

func (in *Input) fullMarginM() float64 { return marginStepM * math.Ceil(in.OverrunM/marginStepM) }

// grow moves each edge outwards, with mitred corners, since vertices are scarce.
// It returns nil if that would close a bay into a hole.
func (s shape) grow(marginM float64) (ring []geofence.Point) {
	const e7, shortestDegreeM = 1e7, 110_574
	eastScale := 1.0 // where a degree of longitude is shortest, so that no side gets too little
	for _, item := range s {
		eastScale = min(eastScale, math.Cos(float64(item.X)/e7*math.Pi/180))
	}
	var path clipper.Path
	for _, item := range s {
		path = append(path, &clipper.IntPoint{X: clipper.CInt(item.X - s[0].X), Y: clipper.CInt(math.Round((float64(item.Y) - float64(s[0].Y)) * eastScale))})
	}
	offset := clipper.NewClipperOffset()
	offset.AddPath(path, clipper.JtMiter, clipper.EtClosedPolygon)
	paths := offset.Execute(marginM / shortestDegreeM * e7)
	if len(paths) != 1 {
		return nil
	}
	for _, p := range paths[0] {
		ring = append(ring, geofence.Point{Lat: (float64(s[0].X) + float64(p.X)) / e7, Lng: (float64(s[0].Y) + float64(p.Y)/eastScale) / e7})
	}
	return ring
}

// isGrown reports whether s is the zone with some margin, or none.
func (s shape) isGrown(zone shape) bool {
	if zone == nil {
		return false
	}
	// Each side moves out by the margin, or at a corner by up to twice that.
	const unitM, widestM = 0.0110574, 1000
	byLat := func(a, b wire.MissionItemInt) int { return cmp.Compare(a.X, b.X) }
	northM := unitM * float64(slices.MaxFunc(s, byLat).X-slices.MaxFunc(zone, byLat).X)
	southM := unitM * float64(slices.MinFunc(zone, byLat).X-slices.MinFunc(s, byLat).X)
	for marginM := marginStepM; marginM <= min(northM, southM, widestM)+1; marginM += marginStepM {
		if max(northM, southM) > 2*marginM+1 {
			continue
		}
		if grown, _ := exclusion(zone.grow(marginM)); grown.fingerprint() == s.fingerprint() {
			return true
		}
	}
	return northM == 0 && zone.fingerprint() == s.fingerprint()
}
