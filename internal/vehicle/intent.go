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
	// mostPassByM is what ArduPlane can store.
	mostPassByM = 255

	cmdWaypoint, cmdLoiterForEver, cmdLoiterTime, cmdSpline, cmdDelay, cmdLastNavigation, cmdJumpToTag = 16, 17, 19, 82, 93, 95, 601
)

// Intent is where the autopilot means to fly: straight to each place in turn.
type Intent struct {
	places  [MaxPlaces]geofence.Point
	count   int
	Planned bool               // the target is an item of the mission
	RiseM   [MaxPlaces]float64 // from the present height to that of each place
	Open    bool               // it may fly through the last place, and where to cannot be told
	Circles bool               // a plane may circle the last place without flying over it
	RadiusM float64            // of that circle, if the mission gives one
}

// Places begins with the target, and is empty if there is none to go by.
func (i *Intent) Places() []geofence.Point { return i.places[:i.count] }

func (i *Intent) add(at geofence.Point, riseM float64) {
	if i.count > 0 && geofence.Distance(at, i.places[i.count-1]) <= samePlaceM {
		i.count--
	}
	i.places[i.count], i.RiseM[i.count], i.count = at, riseM, i.count+1
}

// riseTo takes a height above the terrain as one above home, for want of better.
func (s *State) riseTo(item *wire.MissionItemInt, frame *Airframe, i *Intent) float64 {
	const aboveSea, aboveSeaInt = 0, 5
	switch {
	case lands(item) && !frame.Orbits || item.Z == 0 && !lands(item): // it keeps its height on the way
		return i.RiseM[max(i.count-1, 0)]
	case item.Frame == aboveSea || item.Frame == aboveSeaInt:
		return float64(item.Z) - s.Fix.AltMSL
	}
	return float64(item.Z) - s.Fix.AltRel
}

// ReadIntent fills in an Intent without allocating. The plan may be nil.
func (s *State) ReadIntent(frame *Airframe, plan *Plan, i *Intent) {
	if *i = (Intent{}); !s.HasTarget || frame.ByHand(s.Mode) {
		return
	}
	seq, found := plan.itemAtTarget(s)
	if i.Planned = found && s.Mode == frame.mission; !i.Planned {
		i.add(s.Target, 0)
		if i.Circles = true; plan != nil && s.Mode == frame.mission && s.MissionSeq < len(plan.Mission) {
			i.RadiusM = radiusOf(&plan.Mission[s.MissionSeq]) // a loiter need not name its place
		}
		return
	}
	from := s.Fix.Place()
	for ; seq < len(plan.Mission); seq++ {
		item := &plan.Mission[seq]
		at, placed := placeOfItem(item)
		switch command := item.Command; {
		case command == wire.CmdJump || command == cmdJumpToTag || command == cmdSpline || i.count == MaxPlaces:
			i.Open = true
			return
		case command > cmdLastNavigation || command == cmdDelay:
			continue
		case !placed:
			i.RadiusM = radiusOf(item)
			return
		case command != cmdWaypoint:
			// A multirotor flies to the middle only of those loiters that are a hover.
			if i.count == 0 || frame.Orbits || lands(item) || command == cmdLoiterForEver || command == cmdLoiterTime {
				i.add(at, s.riseTo(item, frame, i))
				i.Circles, i.RadiusM = item.Command != wire.CmdLand, radiusOf(item)
			}
			return
		}
		if passByM := min(float64(item.Params[2]), mostPassByM); passByM > 0 && frame.Orbits && s.Autopilot == wire.AutopilotArduPilot {
			north, east := geofence.Displacement(from, at)
			if i.count == 0 && math.Hypot(north, east) < passByM { // it may be past the waypoint
				north, east = s.Fix.VN, s.Fix.VE
			}
			scale := passByM / max(math.Hypot(north, east), 1)
			at = geofence.Offset(at, north*scale, east*scale)
		}
		i.add(at, s.riseTo(item, frame, i))
		from = at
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
