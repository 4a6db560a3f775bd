package agent

import (
	"context"
	"time"

	"skyagent/internal/files/terrain"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// newTerrain returns nil without a terrain_dir.
func newTerrain(dir string) geofence.Terrain {
	if dir == "" {
		return nil
	}
	return terrain.NewNearby(dir)
}

// keepTerrain does the reading, so that the flight path finds the ground in memory.
func (a *Agent) keepTerrain(ctx context.Context) {
	nearby, ok := a.terrain.(*terrain.Nearby)
	if !ok {
		return
	}
	var places []geofence.Point // they outlast a lost position
	for {
		if v := a.vehicle(); v.Doubt == vehicle.Trusted {
			places = append(places[:0], v.Fix.Place())
			if origin := v.Origin(); origin.Known {
				places = append(places, origin.At)
			}
		}
		err := nearby.Load(places...)
		a.health.SetIf(err != nil, health.TerrainMissing, "%v", err)
		if backoff.Sleep(ctx, time.Second) != nil {
			return
		}
	}
}
