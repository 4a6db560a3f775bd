package vehicle

import (
	"math"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
)

const (
	// MaxPlaces is how much of a mission an Intent holds.
	MaxPlaces = 12
	// samePlaceM is more than a target loses on its way through the autopilot's own frame.
	samePlaceM = 2.0

	cmdWaypoint, cmdLoiterForEver, cmdLoiterTime, cmdSpline, cmdDelay, cmdLastNavigation, cmdJumpToTag = 16, 17, 19, 82, 93, 95, 601
)

// Intent is where the autopilot means to fly: straight to each place in turn. At the last it
// stops or circles, or does what cannot be told.
type Intent struct {
	places  [MaxPlaces]geofence.Point
	count   int
	Planned bool    // the target is an item of the mission
	RadiusM float64 // of the last place's circle, if the mission gives one
}

// Places begins with the target, and is empty if there is none to go by.
func (i *Intent) Places() []geofence.Point { return i.places[:i.count] }

// ReadIntent fills in an Intent without allocating. The plan may be nil.
func (s *State) ReadIntent(frame *Airframe, plan *Plan, i *Intent) {
	if i.count, i.Planned, i.RadiusM = 0, false, 0; !s.HasTarget || frame.ByHand(s.Mode) {
		return
	}
	i.places[0], i.count = s.Target, 1
	seq, found := plan.itemAtTarget(s)
	if i.Planned = found && s.Mode == frame.mission; !i.Planned {
		return
	}
	from := s.Fix.Place()
	for i.count = 0; seq < len(plan.Mission) && i.count < MaxPlaces; seq++ {
		item := &plan.Mission[seq]
		at, placed := placeOfItem(item)
		switch command := item.Command; {
		case command == wire.CmdJump || command == cmdJumpToTag:
			return
		case command > cmdLastNavigation || command == cmdDelay:
			continue
		case !placed || command == cmdSpline:
			return
		case command != cmdWaypoint:
			// A multirotor flies to the middle only of those loiters that are a hover.
			if i.count == 0 || frame.Orbits || lands(item) || command == cmdLoiterForEver || command == cmdLoiterTime {
				i.places[i.count], i.count, i.RadiusM = at, i.count+1, radiusOf(item)
			}
			return
		}
		if passByM := float64(item.Params[2]); frame.Orbits && passByM > 0 {
			north, east := geofence.Displacement(from, at)
			scale := passByM / max(math.Hypot(north, east), 1)
			at = geofence.Offset(at, north*scale, east*scale)
		}
		i.places[i.count], i.count, from = at, i.count+1, at
	}
}

// itemAtTarget looks near the reported item, since that is sent less often than the target.
func (p *Plan) itemAtTarget(s *State) (seq int, found bool) {
	if p == nil || p.Mark.total != s.PlanMark.total || p.Mark.missionID != s.PlanMark.missionID {
		return 0, false
	}
	for _, step := range [...]int{0, 1, 2, 3, 4, 5, 6, -1, -2} {
		if seq = s.MissionSeq + step; seq >= 0 && seq < len(p.Mission) {
			if at, placed := placeOfItem(&p.Mission[seq]); placed && geofence.Distance(at, s.Target) <= samePlaceM {
				return seq, true
			}
		}
	}
	return 0, false
}

func placeOfItem(item *wire.MissionItemInt) (at geofence.Point, placed bool) {
	at = geofence.Point{Lat: degrees(item.X), Lng: degrees(item.Y)}
	return at, item.Command <= cmdLastNavigation && isPlace(at.Lat, at.Lng)
}
