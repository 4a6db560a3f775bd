package guard

import (
	"cmp"
	"math"
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

// layer is a zone with rules that holds the aircraft's place, and would bind it at some height and time.
type layer struct {
	zone  int
	rules *geofence.Rules
	gapM  float64
	wait  time.Duration // until it is in force, if that is within returnLead; else more
}

func (l layer) inForce() bool { return l.wait == 0 }
func (l layer) soon() bool    { return l.wait <= holdLead }

// left is the gap after a climb.
func (l layer) left(riseM float64) float64 { return math.Copysign(1, l.gapM) * (l.gapM - riseM) }

// byGround reports whether the limit that faces the aircraft follows the ground.
func (l layer) byGround() bool {
	return l.gapM > 0 && l.rules.Floor.Datum == geofence.Ground || l.gapM < 0 && l.rules.Ceiling.Datum == geofence.Ground
}

// observe reports whether a zone has begun here, or what is known of the time or the height has changed.
func (a *airspace) observe(in Input) (changed bool) {
	const leapM = 5
	source, before := a.source, a.height
	changed = a.index.HasTimes() && a.utc.IsZero() != in.UTC.IsZero()
	a.utc, a.here, a.hasTerrain = in.UTC, in.Vehicle.Fix.Place(), in.Terrain != nil
	a.height, a.source = in.Vehicle.Height(a.here, 0, in.Terrain)
	widened := func(was, is geofence.Span) bool { return is.High-is.Low > was.High-was.Low+leapM }
	changed = changed || a.source != source || widened(before.Sea, a.height.Sea) || widened(before.Pressure, a.height.Pressure) ||
		slices.ContainsFunc(a.column, func(l layer) bool { return !l.inForce() && a.inForce(l.rules, 0) })
	a.column = a.column[:0]
	a.index.VisitContaining(a.here, nil, func(zone int) bool {
		if r := a.index.Rules(zone); r != nil && r.Force(a.settings.Advisory) == geofence.Binding && a.permitFor(zone) == nil {
			wait, begins := r.Wait(a.utc, returnLead, a.here)
			if !begins {
				wait = math.MaxInt64
			}
			a.column = append(a.column, layer{zone, r, r.Gap(&a.height), wait})
		}
		return true
	})
	return changed
}

// groundRise is how much higher the ground is at a place than here, as far as that is known.
func (a *airspace) groundRise(in Input, at geofence.Point) float64 {
	if there, _ := in.Vehicle.Height(at, 0, in.Terrain); there.Ground.Known && a.height.Ground.Known {
		return a.height.Ground.Middle() - there.Ground.Middle()
	}
	return 0
}

// nearestLayer returns the zone in force whose floor is next above, for side 1, or whose ceiling is next below, for -1.
func (a *airspace) nearestLayer(side float64) (name string, gapM float64) {
	for _, l := range a.column {
		if m := side * l.gapM; l.inForce() && m > 0 && (gapM == 0 || m < gapM) {
			name, gapM = a.name(l.zone), m
		}
	}
	return name, gapM
}

func (a *airspace) isLayer(zone int) bool {
	return slices.ContainsFunc(a.column, func(l layer) bool { return l.zone == zone })
}

// overAZone reports whether a landing here would pass through one.
func (a *airspace) overAZone() bool {
	return slices.ContainsFunc(a.column, func(l layer) bool { return l.gapM < 0 && l.wait <= noticeLead })
}

// closesOn reports whether a zone holds the aircraft, or is about to.
func (a *airspace) closesOn(name string) bool {
	return slices.ContainsFunc(a.column, func(l layer) bool { return l.soon() && l.gapM == 0 && a.name(l.zone) == name })
}

// lack says what a layer that may hold the aircraft still waits for, or "".
func (a *airspace) lack(l layer) string {
	switch {
	case !a.patient || !l.inForce() || l.gapM != 0:
		return ""
	case a.hasTerrain && a.source != vehicle.ByTerrain && l.rules.InDoubt(&a.height, a.utc) != l.rules.Doubt:
		return cmp.Or(l.rules.Lacks(&a.height, a.utc), "the terrain is not loaded")
	}
	return l.rules.Lacks(&a.height, a.utc)
}

// awaited is the first such lack.
func (a *airspace) awaited() (what string) {
	for _, l := range a.column {
		what = cmp.Or(what, a.lack(l))
	}
	return what
}

// awaits reports whether a zone has the rules of a layer with a lack.
func (a *airspace) awaits(zone int) bool {
	return a.patient && slices.ContainsFunc(a.column, func(l layer) bool { return l.rules == a.index.Rules(zone) && a.lack(l) != "" })
}

// doubt says why a zone that holds the aircraft may not really.
func (a *airspace) doubt(name string) (why string) {
	for _, l := range a.column {
		if l.inForce() && l.gapM == 0 && a.name(l.zone) == name {
			if why = l.rules.InDoubt(&a.height, a.utc); why == "" {
				break
			}
		}
	}
	return why
}
