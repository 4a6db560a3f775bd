package vehicle

import (
	"math"
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
)

// PlanMark changes whenever the stored mission or rally points may have.
type PlanMark struct {
	total              uint16
	missionID, rallyID uint32
	turns              int
}

// mayHaveChanged is called at the moments when the plan matters. Only an
// autopilot that gives its mission no id needs to be asked again then.
func (m *PlanMark) mayHaveChanged() {
	if m.missionID == 0 {
		m.turns++
	}
}

func (v *Tracker) onMissionCurrent(c *wire.MissionCurrent) {
	s := &v.state
	s.MissionSeq, s.PlanMark = int(c.Seq), PlanMark{c.Total, c.MissionID, c.RallyID, s.PlanMark.turns}
}

func (v *Tracker) onTarget(now time.Time, t *wire.PositionTarget) {
	const positionUnused = 1 | 2
	v.boot.targetAt = time.Time{}
	if lat, lng := degrees(t.Lat), degrees(t.Lon); t.TypeMask&positionUnused == 0 && isPlace(lat, lng) {
		v.state.Target, v.boot.targetAt = geofence.Point{Lat: lat, Lng: lng}, now
	}
}

// Plan is the mission and the rally points, as downloaded. It is never altered.
type Plan struct {
	Mark           PlanMark // as it was before the download
	Mission, Rally []wire.MissionItemInt
	RallyUnknown   bool
}

// Current reports whether this is still the vehicle's plan, and all of it.
func (p *Plan) Current(s *State) bool { return p != nil && !p.RallyUnknown && p.Mark == s.PlanMark }

// Stores reports whether a mission of so many items agrees with the count that the autopilot streams, if it does.
func (s *State) Stores(items int) bool {
	total := int(s.PlanMark.total)
	if total == math.MaxUint16 {
		total = 0
	} else if total == 0 {
		return true
	}
	// ArduPilot keeps home as item 0, which some versions count.
	return items == total || items == total+1 && s.Autopilot == wire.AutopilotArduPilot
}

// LacksRallyPoints reports whether a parameter says that there are none.
func (s *State) LacksRallyPoints() bool {
	return s.CountsRallyPoints() && s.Params.value[rallyPoints] == 0
}

func startsLanding(item *wire.MissionItemInt) bool {
	return item.Command == wire.CmdLandStart || item.Command == wire.CmdReturnPathStart
}

func lands(item *wire.MissionItemInt) bool {
	return item.Command == wire.CmdLand || item.Command == wire.CmdVTOLLand
}

// taskAt finds the returns and landing sequences that are flown without leaving the mission's mode.
func (p *Plan) taskAt(seq int) Task {
	if p == nil || seq >= len(p.Mission) {
		return ""
	}
	if p.Mission[seq].Command == wire.CmdReturn {
		return Returning
	}
	for i := seq; i >= 0 && (i == seq || !lands(&p.Mission[i])); i-- {
		if startsLanding(&p.Mission[i]) {
			return Landing
		}
	}
	return ""
}

// WaysHome lists every way that a return might take, each as the places that it
// passes after this one, and the widest circle that it might fly at any of them.
// It returns no way if that cannot be told.
func (s *State) WaysHome(frame *Airframe, plan *Plan) (ways [][]geofence.Point, widestM float64) {
	if ways = s.waysHome(frame, plan); ways == nil {
		return nil, 0
	}
	widestM = s.Handling().ReturnRadiusM
	for seq, item := range slices.Concat(plan.Mission, plan.Rally) {
		if seq >= len(plan.Mission) || plan.taskAt(seq) == Landing {
			widestM = max(widestM, radiusOf(&item))
		}
	}
	return ways, widestM
}

func radiusOf(item *wire.MissionItemInt) (radiusM float64) {
	const loiterForEver, loiterTime, loiterToHeight = 17, 19, 31
	if item.Command == loiterToHeight {
		radiusM = float64(item.Params[1])
	} else if item.Command >= loiterForEver && item.Command <= loiterTime {
		radiusM = float64(item.Params[2])
	}
	if math.IsNaN(radiusM) {
		return 0
	}
	return math.Abs(radiusM)
}

func (s *State) waysHome(frame *Airframe, plan *Plan) (ways [][]geofence.Point) {
	px4, kind := s.Autopilot == wire.AutopilotPX4, s.Params.value[returnType]
	chooses := px4 || frame.Orbits
	const px4ByMission, onlyToGoAround = 2, 3
	if !s.HasHome || !plan.Current(s) || chooses && !s.Params.heard[returnType] {
		return nil
	}
	// PX4 may retrace the mission, from wherever it was left. Newer types do too.
	if px4 && (kind == px4ByMission || kind > 3) && len(plan.Mission) > 0 {
		return nil
	}
	ways = [][]geofence.Point{{{Lat: s.HomeLat, Lng: s.HomeLng}}}
	for i := range plan.Rally {
		ways = append(ways, placesOf(plan.Rally[i:i+1]))
	}
	// A PX4 VTOL can be made to use the landing whatever its RTL_TYPE.
	if px4 && kind == 0 && !isVTOL(s.Type) || !px4 && (!frame.Orbits || kind == 0 || kind == onlyToGoAround) {
		return ways
	}
	landings, ok := plan.landings(px4)
	if !ok {
		return nil
	}
	// ArduPlane may go home first, and only then to the landing.
	for _, first := range slices.Clone(ways) {
		for _, landing := range landings {
			if !px4 && kind == 1 {
				ways = append(ways, slices.Concat(first, landing))
			}
		}
	}
	return append(ways, landings...)
}

// landings returns the landing sequences, unless one jumps or does not end.
func (p *Plan) landings(needsNoMarker bool) (ways [][]geofence.Point, ok bool) {
	marked := slices.ContainsFunc(p.Mission, func(item wire.MissionItemInt) bool { return startsLanding(&item) })
	for start := range p.Mission {
		if item := &p.Mission[start]; !startsLanding(item) && (marked || !needsNoMarker || !lands(item)) {
			continue
		}
		end := start
		for ; end < len(p.Mission) && !lands(&p.Mission[end]) && p.Mission[end].Command != wire.CmdJump; end++ {
		}
		if end == len(p.Mission) || !lands(&p.Mission[end]) {
			return nil, false
		}
		// A return path is joined at its nearest point, so each tail is a way too.
		places := placesOf(p.Mission[start : end+1])
		for i := range places {
			if i == 0 || p.Mission[start].Command == wire.CmdReturnPathStart {
				ways = append(ways, places[i:])
			}
		}
	}
	return ways, true
}

// placesOf keeps the items that are flown to.
func placesOf(items []wire.MissionItemInt) (places []geofence.Point) {
	const lastNavigation, rallyPoint = 95, 5100
	for _, item := range items {
		if lat, lng := degrees(item.X), degrees(item.Y); isPlace(lat, lng) && (item.Command <= lastNavigation || item.Command == rallyPoint) {
			places = append(places, geofence.Point{Lat: lat, Lng: lng})
		}
	}
	return places
}
