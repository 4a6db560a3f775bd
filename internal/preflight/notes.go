package preflight

import (
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/route"
)

// noteRules says what was assumed of heights and times, where a listed zone has any.
func (p *Report) noteRules(way Flight) {
	listed := func(has func(z route.Nearby) bool) bool {
		return slices.ContainsFunc(p.Zones, func(z route.Nearby) bool { return z.Rules != nil && z.WhyNot != route.NoRestriction && has(z) })
	}
	if listed(func(z route.Nearby) bool { return z.HasHeights() }) {
		p.Notes = append(p.Notes, way.HeightNotes...)
		if tiles, ok := way.Terrain.(interface{ Err() error }); ok && tiles.Err() != nil {
			p.note("Some heights were judged without terrain: %v.", tiles.Err())
		}
	}
	if way.Terrain == nil && way.HasHeights() && listed(bindsByAltitude) {
		ground := geofence.GroundRange(way.Legs[0].From.At)
		p.note("The ground here was taken to be anywhere from %.0f to %.0f m above the sea: set zones.terrain_dir to judge such limits closely.", ground.Low, ground.High)
	}
	if listed(func(z route.Nearby) bool { return len(z.Rules.Times) > 0 }) {
		if p.Notes = append(p.Notes, way.TimeNotes...); way.When.IsZero() {
			p.note("Zones with times were taken to be in force, because this computer's clock is not known to be synchronised: give --when.")
		}
	}
	for _, z := range p.Zones {
		if !z.Begins.IsZero() {
			p.note("%s comes into force soon after, at %s.", z.Name, z.Begins.Format(time.RFC3339))
		}
	}
}

// bindsByAltitude reports whether a better knowledge of the ground might lift a zone.
func bindsByAltitude(z route.Nearby) bool {
	return z.WhyNot == "" && z.Doubt != z.Rules.Doubt && (z.Rules.Floor.Datum > geofence.Ground || z.Rules.Ceiling.Datum > geofence.Ground)
}
