package route

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

// doubts names the zones that the aircraft meets only if an assumption is wrong.
func (c *checker) doubts(ctx context.Context) (notes []string) {
	const planeReachM, mostNamed = 1000, 3
	planeMayMeet := c.way.unsettled != nil && c.nearestM < planeReachM
	c.nearestM, c.WarnM = 0, 0 // only what is met matters now
	note := func(format string, legs []Leg) {
		met := map[string]bool{}
		for n := 0; n < len(legs) && ctx.Err() == nil; n++ {
			c.visit(&legs[n], func(zone string, _ geofence.Point, _ string) { met[zone] = true })
		}
		names := slices.Sorted(maps.Keys(met))
		if len(names) > mostNamed {
			names = append(names[:mostNamed], fmt.Sprintf("and %d more", len(names)-mostNamed))
		}
		if len(names) > 0 {
			notes = append(notes, fmt.Sprintf(format, strings.Join(names, ", ")))
		}
	}
	note("A take-off in another direction could meet %s.", c.way.takeOffs)
	if planeMayMeet {
		if asPlane, err := c.way.unsettled.Route(Craft{Kinds: vehicle.Wings}); err == nil {
			note("If a plane flies this, it could meet %s: give --vehicle to settle that.", asPlane.Legs)
		}
	}
	return notes
}
