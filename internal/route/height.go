package route

import (
	"cmp"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

// strayM is how far from its line the ground under a mission is looked at.
const strayM = 30

// ground is the height of the ground near a place, and whether a model gave it. A model's own error is left out.
func (c *checker) ground(at geofence.Point, radiusM float64) (span geofence.Span, modelled bool) {
	if c.Terrain != nil {
		if span = c.Terrain.Ground(at, radiusM); span.Known {
			return span, true
		}
	}
	return geofence.GroundRange(geofence.Offset(at, -radiusM, -radiusM), geofence.Offset(at, radiusM, radiusM)), false
}

func withError(ground geofence.Span, modelled bool) geofence.Span {
	if modelled {
		return ground.Widened(geofence.TerrainErrorM)
	}
	return ground
}

// height bounds the aircraft's on the part of a leg that is within radiusM of a place, with the errors that it has in flight.
func (c *checker) height(leg *Leg, at geofence.Point, radiusM float64) (all geofence.Height) {
	band := leg.Band
	if band.anywhere() {
		return all
	}
	if leg.Kind != "point" {
		radiusM += max(strayM, leg.WidthM)
	}
	under, modelled := c.ground(at, radiusM)
	ground, first := withError(under, modelled), true
	add := func(h geofence.Height) {
		if !first {
			h = geofence.Height{Ground: h.Ground.Union(all.Ground), Sea: h.Sea.Union(all.Sea), Pressure: h.Pressure.Union(all.Pressure)}
		}
		all, first = h, false
	}
	slope := func(from geofence.Point) float64 { return vehicle.HomeSlope * (geofence.Distance(from, at) + radiusM) }
	// above adds level flight at a height over the ground of another place.
	above := func(place geofence.Point, span geofence.Span) {
		span = span.Widened(vehicle.DriftM)
		start, startModelled := c.ground(place, 0)
		h := geofence.AboveGround(span, withError(start, startModelled))
		if h.Ground = span.Widened(slope(place)); modelled && startModelled {
			h.Ground = span.Plus(start).Minus(under).Widened(geofence.TerrainSlipM)
		}
		add(h)
	}
	if band.toGround {
		add(geofence.AboveGround(exactly(0), ground))
	}
	if band.stated.Known {
		add(geofence.AboveGround(band.stated, ground))
	}
	if band.home.Known {
		above(c.way.home, band.home)
	}
	if band.sea.Known {
		h := geofence.AboveSea(band.sea.Widened(vehicle.SeaErrorM), ground)
		if !modelled && c.way.homeAlt.Known {
			h.Ground = h.Sea.Minus(c.way.homeAlt).Widened(slope(c.way.home))
		}
		add(h)
	}
	if band.terrain.Known {
		span := band.terrain.Widened(geofence.TerrainSlipM)
		add(geofence.AboveGround(span.Widened(vehicle.DriftM), ground))
		if band.fixed() || band.levels && modelled { // between two frames it may hold the altitude of either end
			whole := cmp.Or(leg.parent, leg)
			above(whole.From.At, span)
			above(whole.To.At, span)
		}
	}
	return all
}
