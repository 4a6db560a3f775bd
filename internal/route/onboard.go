package route

import (
	"fmt"
	"math"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

// OnBoard is the mission that a vehicle holds, which has no items if there is none.
// Items are numbered as a ground station shows them: from 1, after home.
func OnBoard(s *vehicle.State, plan *vehicle.Plan) Mission {
	m := Mission{PX4: s.Autopilot == wire.AutopilotPX4, ArduPilot: s.Autopilot == wire.AutopilotArduPilot, Kinds: s.Kinds()}
	items := plan.Mission
	if !m.PX4 && len(items) > 0 {
		m.Home, m.HomeAltM, items = placeOf(&items[0]), float64(items[0].Z), items[1:]
	}
	if s.HasHome {
		m.Home = geofence.Point{Lat: s.HomeLat, Lng: s.HomeLng}
	}
	if origin := s.Origin(); m.HomeAltM == 0 && origin.Known {
		m.HomeAltM = math.Round(origin.AltMSL)
	}
	for i := range items {
		it := itemOf(&items[i], fmt.Sprint("item ", i+1))
		if it.JumpID = i + 1; m.PX4 && it.Command == Jump { // it counts from 0
			it.Params[0]++
		}
		m.Items = append(m.Items, it)
	}
	for i := range plan.Rally {
		it := itemOf(&plan.Rally[i], fmt.Sprint("landing approach ", len(m.Approaches)+1))
		if it.Command == LoiterToAlt {
			m.Approaches = append(m.Approaches, it)
		} else {
			m.Rally = append(m.Rally, it.At)
		}
		m.RallyM = max(m.RallyM, level(it.Frame, it.AltM).roughly(m.HomeAltM).High)
	}
	return m
}

func itemOf(raw *wire.MissionItemInt, label string) Item {
	it := Item{Label: label, Command: int(raw.Command), Frame: int(raw.Frame), At: placeOf(raw), AltM: float64(raw.Z)}
	for n, value := range raw.Params {
		it.Params[n] = float64(value)
	}
	return it
}

// placeOf is 0,0 for a position that is left out.
func placeOf(item *wire.MissionItemInt) geofence.Point {
	const unset = 1<<31 - 1
	if item.X == unset || item.X == -unset-1 {
		return geofence.Point{}
	}
	return geofence.Point{Lat: float64(item.X) / 1e7, Lng: float64(item.Y) / 1e7}
}
