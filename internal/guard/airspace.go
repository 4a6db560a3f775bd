package guard

import (
	"math"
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

	// For the first moments of a position the time, home and the terrain may still be on their way. To judge
	// a layer without them would put a breach at the start of every flight under a floor.
	patient  bool
	placedAt time.Time
	reboots  int

	// These follow the fixes, if any zone has rules.
	utc    time.Time
	here   geofence.Point
	height geofence.Height
	source vehicle.GroundSource
	column []layer

	hasTerrain bool
}

// reach also counts the zones that bind so much higher, lower or later. Unless it says otherwise, it spares
// those that no stop could avoid: with the rules of a layer, or beginning no sooner than one that the aircraft is in.
// Beyond holdLead there is time to avoid all but that one itself.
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
	for _, l := range a.column {
		if l.rules == rules && !r.layersByHeight {
			r.upM, r.downM = 0, 0
		}
		if l.gapM == 0 && !l.inForce() && !r.layersByTime && (l.rules == rules || r.lead <= holdLead) {
			r.lead = min(r.lead, max(l.wait-time.Second, 0))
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
func (a *airspace) update(in Input, placed, moved bool) (changed bool) {
	changed, a.index = a.index != in.Zones.Index, in.Zones.Index
	for i := range a.valid {
		valid := a.settings.Permits[i].ValidAt(in.UTC)
		changed, a.valid[i] = changed || valid != a.valid[i], valid
	}
	const patience = 4 * time.Second
	if placed && (a.placedAt.IsZero() || a.reboots != in.Vehicle.Reboots) {
		a.placedAt, a.reboots = in.Now, in.Vehicle.Reboots
	}
	patient := a.placedAt.IsZero() || in.Now.Sub(a.placedAt) < patience
	changed, a.patient = changed || patient != a.patient && a.index.HasRules(), patient
	if !a.index.HasRules() || !onEarth(in.Vehicle.Fix) {
		a.column, a.height = a.column[:0], geofence.Height{}
	} else if moved || changed {
		changed = a.observe(in) || changed
	}
	return changed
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
