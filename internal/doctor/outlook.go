package doctor

import (
	"context"
	"slices"

	"skyagent/internal/guard"
	"skyagent/internal/lookout"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// checkOutlook asks the daemon about the mission and the way home, and waits out a download.
func checkOutlook(ctx context.Context, daemon daemonAnswer, seen func() sighting) []Check {
	if daemon.denied {
		return []Check{skip("mission", "cache"), skip("way_home", "cache")}
	}
	link := seen()
	s := status.Status{Vehicle: link.vehicle, Mission: status.UncheckedMission("only the daemon reads the mission on board, and none answers")}
	for daemon.client != nil {
		latest, err := daemon.client.Status(ctx)
		if err != nil {
			break
		}
		s = latest
		unchecked := slices.ContainsFunc(s.Health, func(p health.Problem) bool { return p.Code == health.MissionUnchecked })
		passing := s.Mission.Reason == lookout.Reading || s.Mission.Reason == lookout.Checking
		if !unchecked || !passing || backoff.Sleep(ctx, pollEvery) != nil {
			break
		}
	}
	return []Check{judgeMission(&s), judgeWayHome(&s)}
}

func judgeMission(s *status.Status) Check {
	if check, failed := failOn("mission", s.Health, health.MissionConflict, health.MissionUnchecked); failed {
		return check
	}
	return pass("mission", "%s", s.Mission.String())
}

func judgeWayHome(s *status.Status) Check {
	if check, failed := failOn("way_home", s.Health, health.WayHomeBlocked); failed {
		check.Message += ". " + detour(s)
		return check
	}
	if s.WayHome.State == guard.Clear || s.WayHome.State == guard.Warning {
		return pass("way_home", "a return would now meet no zone. %s", detour(s))
	}
	if s.WayHome.State == guard.Unknown {
		return pass("way_home", "%s. %s", &s.WayHome, detour(s))
	}
	return pass("way_home", "the daemon watches it in flight. %s", detour(s))
}

// detour says what would make this autopilot fly round a zone on its way home.
func detour(s *status.Status) string {
	const rally = "place rally points so that the straight way is clear"
	v := vehicle.State{Autopilot: s.Vehicle.Autopilot, Type: s.Vehicle.Type}
	planned := s.Vehicle.PathPlanner
	switch {
	case !s.Vehicle.Linked:
		return "Only ArduCopter and Rover can fly round a zone, with OA_TYPE = 2 and an uploaded, enabled fence"
	case v.Autopilot == wire.AutopilotPX4:
		return "PX4 up to 1.16 returns straight, and has no setting that flies round a fence: " + rally + ", or set RTL_TYPE = 2 to return along the mission"
	case v.HasWings():
		return "ArduPlane returns straight, and has no setting that flies round a fence: " + rally + ", or set RTL_AUTOLAND = 4 to return along a path in the mission"
	case planned != nil && *planned && s.Fence.State == status.FenceEnforced:
		return "OA_TYPE is set and the native fence is enforced, so a return flies round the zones in that fence"
	case planned != nil && *planned:
		return "OA_TYPE is set, but a return flies round only an uploaded, enabled fence: set geofence.upload_fence and FENCE_ENABLE = 1"
	}
	return "A return flies straight, even through a fence. To fly round, set OA_TYPE = 2 and reboot, with geofence.upload_fence and FENCE_ENABLE = 1"
}
