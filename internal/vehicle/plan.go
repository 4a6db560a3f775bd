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
// autopilot that gives no id, and may hold a mission, needs to be asked again then.
func (m *PlanMark) mayHaveChanged() {
	if m.missionID == 0 && m.total != math.MaxUint16 {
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
	Outdated       bool // something other than the mark has put it in doubt
}

// Fresh reports whether the mission is still the vehicle's.
func (p *Plan) Fresh(s *State) bool { return p != nil && !p.Outdated && p.Mark == s.PlanMark }

// Current reports whether this is still the vehicle's plan, and all of it.
func (p *Plan) Current(s *State) bool { return p.Fresh(s) && !p.RallyUnknown }

// Superseded reports whether there is a sign that the plan has changed, and not only a chance.
func (p *Plan) Superseded(s *State) bool {
	mark := s.PlanMark
	mark.turns = p.Mark.turns
	return p.Outdated || p.Mark != mark
}

// Same reports whether a new download tells nothing new.
func (p *Plan) Same(q *Plan) bool {
	return p != nil && p.Mark == q.Mark && p.Outdated == q.Outdated && p.RallyUnknown == q.RallyUnknown &&
		slices.EqualFunc(p.Mission, q.Mission, SameItem) && slices.EqualFunc(p.Rally, q.Rally, SameItem)
}

// Matches reports whether the start of a download announces this mission.
func (p *Plan) Matches(count *wire.MissionCount) bool {
	return int(count.Count) == len(p.Mission) && !differ(count.OpaqueID, p.Mark.missionID)
}

// Contradicts reports whether the vehicle flies to a waypoint that is not where the plan has it.
func (p *Plan) Contradicts(s *State) bool {
	const waypoint, sameM = 16, 5
	if !s.Airborne || !s.HasTarget || !s.InMission() || s.MissionSeq >= len(p.Mission) {
		return false
	}
	stop, placed := stopAt(&p.Mission[s.MissionSeq], "")
	return placed && stop.Item.Command == waypoint && geofence.Distance(stop.At, s.Target) > sameM
}

// SameItem compares what two items command, whoever they were sent to.
func SameItem(a, b wire.MissionItemInt) bool {
	same := func(x, y float32) bool { return math.Float32bits(x) == math.Float32bits(y) } // NaN means "left out"
	return a.Command == b.Command && a.Frame == b.Frame && a.X == b.X && a.Y == b.Y && same(a.Z, b.Z) && slices.EqualFunc(a.Params[:], b.Params[:], same)
}

// ShowsEdits reports whether every change to the plan changes the mark, as it does on PX4 from 1.15.
func (s *State) ShowsEdits() bool {
	return s.PlanMark.missionID != 0 || s.Autopilot == wire.AutopilotPX4 && s.PlanMark.total == math.MaxUint16
}

// CountsMissionItems reports whether the autopilot says that it holds a mission.
func (s *State) CountsMissionItems() bool {
	return s.PlanMark.total != 0 && s.PlanMark.total != math.MaxUint16
}

// Stores reports whether a mission of so many items agrees with the count that the autopilot streams, if it does.
func (s *State) Stores(items int) bool {
	total := int(s.PlanMark.total)
	switch total {
	case 0: // empty, or not said
		return true
	case math.MaxUint16:
		total = 0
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

const loiterToHeight = 31

func isLoiter(item *wire.MissionItemInt) bool {
	const loiterForEver, loiterTime = 17, 19
	return item.Command == loiterToHeight || item.Command >= loiterForEver && item.Command <= loiterTime
}

func radiusOf(item *wire.MissionItemInt) (radiusM float64) {
	if item.Command == loiterToHeight {
		radiusM = float64(item.Params[1])
	} else if isLoiter(item) {
		radiusM = float64(item.Params[2])
	}
	if math.IsNaN(radiusM) {
		return 0
	}
	return math.Abs(radiusM)
}
