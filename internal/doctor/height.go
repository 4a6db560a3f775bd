package doctor

import (
	"fmt"

	"skyagent/internal/config"
	"skyagent/internal/files/terrain"
	"skyagent/internal/geofence"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// checkHeight gives the check of terrain_dir, if there is one, and that of the height.
func (e *exam) checkHeight(seen sighting) (checks []Check) {
	var model geofence.Terrain
	if dir := e.Config.Geofence.TerrainDir; dir != "" {
		tiles, err := terrain.Open(dir)
		if err == nil {
			model = tiles
		}
		checks = append(checks, e.judgeTerrain(tiles, err, &seen))
	}
	if !seen.trusted {
		return append(checks, skip("height", "fix"))
	}
	if !seen.byDaemon {
		seen.height = status.NewHeight(seen.state.Height(seen.at, 0, model))
	}
	return append(checks, pass("height", "%s", describeHeight(seen.height)))
}

func (e *exam) judgeTerrain(tiles *terrain.Disk, err error, seen *sighting) Check {
	const fix = "Put whole, unpacked SRTM tiles of this place in zones.terrain_dir, or remove that setting."
	dir := e.Config.Geofence.TerrainDir
	if err != nil {
		return fail("terrain", fix, "%v", err)
	}
	if service := e.Host.Service; service != nil && (config.HiddenFromService(dir) || service.barrier(dir, mayRead|mayEnter) != "") {
		return fail("terrain", "Move it into "+config.SystemDir+", readable by all, and give that path in zones.terrain_dir.", "the service cannot read %s", dir)
	}
	if check, failed := failOn("terrain", seen.problems, health.TerrainMissing); failed {
		return check
	}
	if !seen.trusted {
		return pass("terrain", "the tiles in %s (%d) are whole; with no position, which is needed is unknown", dir, tiles.Tiles())
	}
	// The daemon's own loader, so that both name the same faults.
	if err := terrain.NewNearby(dir).Load(seen.at); err != nil {
		return fail("terrain", fix, "%v", err)
	}
	return pass("terrain", "the tiles in %s (%d) are whole, and put the ground here %.0f m above the sea", dir, tiles.Tiles(), tiles.Ground(seen.at, 0).Middle())
}

func describeHeight(h *status.Height) string {
	if h == nil || h.AboveGround == nil {
		return "unknown above the ground: there is no terrain, and no home yet. Until there is, zones with such a floor hold from the ground up"
	}
	text := fmt.Sprintf("%s: an interval %.0f m wide here", h, h.AboveGround[1]-h.AboveGround[0])
	if h.Source == vehicle.ByHome {
		text += fmt.Sprintf(", and %.0f m more each way for each km from home. Where the ground is steeper than that, set zones.terrain_dir", 1000*vehicle.HomeSlope)
	}
	return text
}
