package vehicle

import (
	"slices"

	"skyagent/internal/mavlink/wire"
)

// The lists of a plan: MAV_MISSION_TYPE.
const (
	MissionList = 0
	RallyList   = 2
)

// Overheard gathers the plan from the transfers in a recording, whoever began them. The zero value is ready.
type Overheard struct {
	transfers      map[transferKey]*storedList
	mission, rally *storedList
	plan           *Plan
	edited         bool // since plan was made
}

// transferKey keeps apart the transfers that go on at once.
type transferKey struct {
	system, component, list uint8 // of the other party
	upload                  bool
}

type storedList struct {
	count int
	id    uint32
	items []wire.MissionItemInt
}

// Hear takes any frame, in either direction.
func (o *Overheard) Hear(f *wire.Frame, s *State) {
	var (
		count wire.MissionCount
		item  wire.MissionItemInt
		ack   wire.MissionAck
	)
	fromAutopilot := f.SystemID == s.SystemID && f.ComponentID == s.Component
	key := func(system, component, list uint8) transferKey {
		if fromAutopilot {
			return transferKey{system, component, list, false}
		}
		return transferKey{f.SystemID, f.ComponentID, list, true}
	}
	switch {
	case f.Decode(&count) && (fromAutopilot || count.TargetSystem == s.SystemID):
		if o.transfers == nil {
			o.transfers = map[transferKey]*storedList{}
		}
		k := key(count.TargetSystem, count.TargetComponent, count.MissionType)
		o.transfers[k] = &storedList{count: int(count.Count), id: count.OpaqueID}
		o.finish(k, fromAutopilot)
	case f.Decode(&item) && (fromAutopilot || item.TargetSystem == s.SystemID):
		k := key(item.TargetSystem, item.TargetComponent, item.MissionType)
		if t := o.transfers[k]; t != nil && int(item.Seq) == len(t.items) {
			t.items = append(t.items, item)
			o.finish(k, fromAutopilot)
		}
	case fromAutopilot && f.Decode(&ack) && ack.Result == 0:
		// Whatever was accepted replaced the list, even if the recording lacks some of it.
		o.store(ack.MissionType, nil)
		k := transferKey{ack.TargetSystem, ack.TargetComponent, ack.MissionType, true}
		if t := o.transfers[k]; t != nil {
			t.id = ack.OpaqueID
			o.finish(k, true)
		}
	}
}

func (o *Overheard) finish(k transferKey, confirmed bool) {
	if t := o.transfers[k]; confirmed && len(t.items) == t.count {
		o.store(k.list, t)
	}
}

func (o *Overheard) store(list uint8, t *storedList) {
	switch list {
	case MissionList:
		o.mission, o.edited = t, true
	case RallyList:
		o.rally, o.edited = t, true
	}
}

// Plan is the last one seen whole, or nil if there is none or the autopilot has since shown another.
// A recording cannot be asked again, so arming does not put it in doubt.
func (o *Overheard) Plan(s *State) *Plan {
	if o.mission == nil || !s.Stores(o.mission.count) || differ(o.mission.id, s.PlanMark.missionID) {
		return nil
	}
	hasRally := o.rally != nil && !differ(o.rally.id, s.PlanMark.rallyID)
	unknown := !hasRally && !s.LacksRallyPoints()
	if o.edited || o.plan.Mark != s.PlanMark || o.plan.RallyUnknown != unknown {
		o.plan, o.edited = &Plan{Mark: s.PlanMark, Mission: slices.Clip(o.mission.items), RallyUnknown: unknown}, false
		if hasRally {
			o.plan.Rally = slices.Clip(o.rally.items)
		}
	}
	return o.plan
}

func differ(id, other uint32) bool { return id != 0 && other != 0 && id != other }
