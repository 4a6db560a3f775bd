package agent

import (
	"math"
	"sync"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/vehicle"
	"skyagent/internal/web"
)

const maxTrackPoints = 1800

// recentTrack is the present or last flight's path, for the page.
type recentTrack struct {
	mu     sync.Mutex
	points [][2]float64
	last   *[2]float64
	armed  bool
}

func (t *recentTrack) note(v *vehicle.State) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if v.Armed && !t.armed {
		t.points = nil
	}
	if t.armed = v.Armed; v.Doubt != vehicle.Trusted {
		return
	}
	if t.last = &[2]float64{v.Fix.Lat, v.Fix.Lng}; v.Armed {
		t.points = append(t.points[max(len(t.points)-maxTrackPoints+1, 0):], *t.last)
	}
}

// Map gives the zones within radiusM of the last trusted position.
func (a *Agent) Map(radiusM float64) web.Map {
	a.track.mu.Lock()
	m := web.Map{Centre: a.track.last, Zones: []web.MapPiece{}, Track: append([][2]float64{}, a.track.points...)}
	a.track.mu.Unlock()
	v := a.vehicle()
	m.Mission, m.WayHome = mapLegs(a.mission(&v).Drawing), mapLegs(a.wayHome().Drawing)
	if v.Doubt == vehicle.Trusted {
		m.Centre = &[2]float64{v.Fix.Lat, v.Fix.Lng}
	}
	if m.Centre == nil {
		return m
	}
	space := a.cache.Airspace()
	index := space.Index
	var hits []geofence.Hit
	hits, m.Truncated = web.PiecesNear(index, *m.Centre, radiusM)
	utc, _ := a.Clock.UTC(time.Now())
	settings := a.Config.Geofence.Guard()
	for _, hit := range hits {
		piece := web.MapPiece{Piece: space.Piece(hit.Zone), Permitted: guard.Permitted(a.Config.Geofence.Permits, utc, index, hit.Zone)}
		var height geofence.Height
		if v.Doubt == vehicle.Trusted {
			height, _ = v.Height(hit.Point, 0, a.terrain)
		}
		wait, soon := piece.Rules.Wait(utc, 24*time.Hour, hit.Point)
		piece.Effect = effectOf(piece.Rules, soon && wait == 0, &height, settings)
		piece.RulesText, piece.BeginsInS = piece.Rules.String(), math.Ceil(wait.Seconds())
		m.Zones = append(m.Zones, piece)
	}
	return m
}

// Advisory gives the kinds of zone that only warn.
func (a *Agent) Advisory() geofence.Kinds { return a.Config.Geofence.Guard().Advisory }

// effectOf lets a zone bind within the height margin, as the guard would hold there.
func effectOf(rules *geofence.Rules, inForce bool, height *geofence.Height, settings guard.Settings) web.Effect {
	switch force, gapM := rules.Force(settings.Advisory), rules.Gap(height); {
	case force == geofence.Informative:
		return web.Informative
	case !inForce:
		return web.NotInForce
	case gapM > settings.HeightMarginM:
		return web.Above
	case force == geofence.Advisory:
		return web.Advisory
	case gapM < -settings.HeightMarginM:
		return web.Below
	}
	return web.Binds
}
