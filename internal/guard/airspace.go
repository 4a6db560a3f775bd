package guard

import (
	"math"
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

// airspace is the zones that bind the aircraft: at its height, now, and under no valid permit.
type airspace struct {
	index *geofence.Index
	// skip is the rest, as a filter that is made once so that queries do not allocate.
	skip geofence.Skip

	settings *Settings
	valid    []bool // of each permit
	reach    reach

	// These follow the fixes, if any zone has rules.
	utc    time.Time
	here   geofence.Point
	height geofence.Height
	source vehicle.GroundSource
	column []layer
}

// layer is a zone with rules that holds the aircraft's place, and would bind it at some height and time.
type layer struct {
	zone    int
	rules   *geofence.Rules
	gapM    float64
	inForce bool
}

// reach also counts the zones that bind so much higher, lower or later. Those with the rules
// of a layer are spared unless it says otherwise: no turn or stop could avoid them.
type reach struct {
	upM, downM float64
	lead       time.Duration

	layersByHeight, layersByTime bool
}

var anyHeight = math.Inf(1)

func newAirspace(s *Settings) *airspace {
	a := &airspace{settings: s, valid: make([]bool, len(s.Permits)), column: make([]layer, 0, 16)}
	a.skip = func(zone int) bool { return !a.binds(a.index.Rules(zone)) || a.permitFor(zone) != nil }
	return a
}

func (a *airspace) binds(rules *geofence.Rules) bool {
	if rules == nil {
		return true
	}
	r := a.reach
	if slices.ContainsFunc(a.column, func(l layer) bool { return l.rules == rules }) {
		if !r.layersByHeight {
			r.upM, r.downM = 0, 0
		}
		if !r.layersByTime {
			r.lead = 0
		}
	}
	gapM := rules.Gap(&a.height)
	return gapM <= r.upM && -gapM <= r.downM && rules.Force(a.settings.Advisory) == geofence.Binding && a.inForce(rules, r.lead)
}

func (a *airspace) inForce(rules *geofence.Rules, within time.Duration) bool {
	_, holds := rules.Wait(a.utc, within, a.here)
	return holds
}

// extend sets the reach and returns the last, to be set again afterwards.
func (a *airspace) extend(r reach) (before reach) {
	before, a.reach = a.reach, r
	return before
}

// towards is the reach of a flight to within radiusM of a place that climbs by riseM, with the margin.
func (a *airspace) towards(in Input, to geofence.Point, radiusM, riseM float64) reach {
	marginM := a.settings.HeightMarginM
	r := reach{upM: marginM + max(riseM, 0), downM: marginM + max(-riseM, 0), lead: holdLead}
	if here := a.height.Ground; here.Known {
		there, _ := in.Vehicle.Height(to, radiusM, in.Terrain)
		if !there.Ground.Known {
			there.Ground = geofence.Between(-anyHeight, anyHeight)
		}
		r.upM, r.downM = r.upM+max(there.Ground.High-here.High, 0), r.downM+max(here.Low-there.Ground.Low, 0)
	}
	return r
}

// update reports whether the forbidden space may have changed, other than by the aircraft's own motion.
func (a *airspace) update(in Input, moved bool) (changed bool) {
	changed, a.index = a.index != in.Zones.Index, in.Zones.Index
	for i := range a.valid {
		valid := a.settings.Permits[i].ValidAt(in.UTC)
		changed, a.valid[i] = changed || valid != a.valid[i], valid
	}
	if !a.index.HasRules() || !onEarth(in.Vehicle.Fix) {
		a.column, a.height = a.column[:0], geofence.Height{}
	} else if moved || changed {
		changed = a.observe(in) || changed
	}
	return changed
}

// observe reports whether a zone has begun here, or what is known of the time or the height has changed.
func (a *airspace) observe(in Input) (changed bool) {
	source := a.source
	changed = a.index.HasTimes() && a.utc.IsZero() != in.UTC.IsZero()
	a.utc, a.here = in.UTC, position(in.Vehicle.Fix)
	a.height, a.source = in.Vehicle.Height(a.here, 0, in.Terrain)
	changed = changed || a.source != source || slices.ContainsFunc(a.column, func(l layer) bool { return !l.inForce && a.inForce(l.rules, 0) })
	a.column = a.column[:0]
	a.index.VisitContaining(a.here, nil, func(zone int) bool {
		if r := a.index.Rules(zone); r != nil && r.Force(a.settings.Advisory) == geofence.Binding && a.permitFor(zone) == nil {
			a.column = append(a.column, layer{zone, r, r.Gap(&a.height), a.inForce(r, 0)})
		}
		return true
	})
	return changed
}

// nearestLayer returns the zone in force whose floor is next above, for side 1, or whose ceiling is next below, for -1.
func (a *airspace) nearestLayer(side float64) (name string, gapM float64) {
	for _, l := range a.column {
		if m := side * l.gapM; l.inForce && m > 0 && (gapM == 0 || m < gapM) {
			name, gapM = a.name(l.zone), m
		}
	}
	return name, gapM
}

// lack says what must be known to judge a zone that may hold the aircraft, or "".
func (a *airspace) lack() (what string) {
	for _, l := range a.column {
		if l.inForce && l.gapM == 0 && what == "" {
			what = l.rules.Lacks(&a.height, a.utc)
		}
	}
	return what
}

// doubt says why a zone that holds the aircraft may not really.
func (a *airspace) doubt(name string) (why string) {
	for _, l := range a.column {
		if l.inForce && l.gapM == 0 && a.name(l.zone) == name {
			if why = l.rules.InDoubt(&a.height, a.utc); why == "" {
				break
			}
		}
	}
	return why
}

func (a *airspace) permitFor(zone int) *Permit {
	for i, valid := range a.valid {
		if permit := &a.settings.Permits[i]; valid && permit.Covers(a.index.ID(zone), a.index.ZoneID(zone)) {
			return permit
		}
	}
	return nil
}

func (a *airspace) name(zone int) string { return geofence.Name(a.index.ID(zone)) }

// forbidden returns the name of a zone that binds at p.
func (a *airspace) forbidden(p geofence.Point) (name string, inside bool) {
	zone, inside := a.index.Containing(p, a.skip)
	if !inside {
		return "", false
	}
	return a.name(zone), true
}

// clearance is the distance from p to the nearest zone, or limitM if none is nearer.
func (a *airspace) clearance(p geofence.Point, limitM float64) (distanceM float64, zone int) {
	if hit, ok := a.index.Nearest(p, limitM, a.skip); ok {
		return hit.DistanceM, hit.Zone
	}
	return limitM, -1
}
