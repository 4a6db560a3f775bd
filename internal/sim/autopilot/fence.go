package autopilot

import (
	"cmp"
	"slices"

	"skyagent/internal/mavlink/wire"
)

const (
	missionTypeFence = 1
	geofenceSensor   = 0x100000

	missionAccepted, missionError, missionNoSpace, missionBadSequence, missionDenied = 0, 1, 4, 13, 14
)

// fenceStore is the autopilot's fence. An upload replaces it only when complete.
type fenceStore struct {
	items    []wire.MissionItemInt
	incoming []wire.MissionItemInt
	expected int // items in the upload under way; 0 for none
	maxItems int
	enabled  bool
	uploads  int
	breached bool
}

// SetFence replaces the fence, as a ground station on another port would.
func (a *Autopilot) SetFence(items []wire.MissionItemInt) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.fence.items = slices.Clone(items)
}

// Fence returns the stored fence, and how many uploads have been accepted.
func (a *Autopilot) Fence() (items []wire.MissionItemInt, uploads int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.fence.items), a.fence.uploads
}

// EnableFence switches the fence, which ArduPilot shows in SYS_STATUS.
func (a *Autopilot) EnableFence(on bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.fence.enabled = on
}

// LimitFence sets how many items fit. Zero is 70 on ArduPilot and 64 on PX4.
func (a *Autopilot) LimitFence(items int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.fence.maxItems = items
}

func (a *Autopilot) showFence(s *wire.SysStatus) {
	if a.isPX4() {
		return
	}
	s.SensorsPresent |= geofenceSensor
	s.SensorsHealth |= geofenceSensor
	if a.fence.enabled {
		s.SensorsEnabled |= geofenceSensor
	}
}

// enforceFence acts only once an exclusion polygon has been crossed: PX4 holds, and ArduPilot returns.
func (a *Autopilot) enforceFence() {
	const exclusionVertex = 5002
	inside, lat, lng := false, a.motion.Lat, a.motion.Lng
	for items := a.fence.items; len(items) > 0 && !inside; {
		ring := items[:min(max(int(items[0].Params[0]), 1), len(items))]
		if items[0].Command != exclusionVertex {
			items = items[1:]
			continue
		}
		for i := range ring {
			p, q := placeOf(ring[i]), placeOf(ring[(i+1)%len(ring)])
			if (p.Lat > lat) != (q.Lat > lat) && lng < p.Lng+(lat-p.Lat)/(q.Lat-p.Lat)*(q.Lng-p.Lng) {
				inside = !inside
			}
		}
		items = items[len(ring):]
	}
	if inside && !a.fence.breached && a.airborne() {
		if a.isPX4() && a.param("GF_ACTION") == 2 {
			a.enterMode(a.modes().goTo)
			a.startHold()
		} else if a.fence.enabled && a.param("FENCE_ACTION") == 1 {
			a.enterMode(a.modes().home[0])
		}
	}
	a.fence.breached = inside
}

func (a *Autopilot) stored(missionType uint8) []wire.MissionItemInt {
	return map[uint8][]wire.MissionItemInt{0: a.mission, missionTypeFence: a.fence.items, 2: a.rally}[missionType]
}

func (a *Autopilot) hearFence(f *wire.Frame) {
	var (
		list    wire.MissionRequestList
		request wire.MissionRequestInt
		count   wire.MissionCount
		item    wire.MissionItemInt
	)
	mine := func(missionType, system, component uint8) bool {
		return missionType == missionTypeFence && a.isTarget(system, component)
	}
	switch {
	case a.route.uploading && (f.Decode(&list) && list.MissionType == 0 || f.Decode(&request) && request.MissionType == 0):
		a.send(wire.MissionAck{TargetSystem: f.SystemID, TargetComponent: f.ComponentID, Result: missionDenied})
	case f.Decode(&list) && a.isTarget(list.TargetSystem, list.TargetComponent):
		a.send(wire.MissionCount{Count: uint16(len(a.stored(list.MissionType))), TargetSystem: f.SystemID, TargetComponent: f.ComponentID, MissionType: list.MissionType})
	case f.Decode(&request) && a.isTarget(request.TargetSystem, request.TargetComponent) && int(request.Seq) < len(a.stored(request.MissionType)):
		item = a.stored(request.MissionType)[request.Seq]
		item.Seq, item.TargetSystem, item.TargetComponent, item.MissionType = request.Seq, f.SystemID, f.ComponentID, request.MissionType
		a.send(item)
	case f.Decode(&count) && mine(count.MissionType, count.TargetSystem, count.TargetComponent):
		a.beginFence(f, int(count.Count))
	case f.Decode(&item) && mine(item.MissionType, item.TargetSystem, item.TargetComponent):
		a.takeFenceItem(f, item)
	}
}

func (a *Autopilot) beginFence(from *wire.Frame, count int) {
	usual := 70
	if a.isPX4() {
		usual = 64
	}
	if count > cmp.Or(a.fence.maxItems, usual) {
		a.ackFence(from, missionNoSpace)
		return
	}
	a.fence.incoming, a.fence.expected = nil, count
	a.continueFence(from)
}

func (a *Autopilot) takeFenceItem(from *wire.Frame, item wire.MissionItemInt) {
	switch s := &a.fence; {
	case s.expected > 0 && int(item.Seq) == len(s.incoming):
		s.incoming = append(s.incoming, item)
		a.continueFence(from)
	case s.expected > 0:
		if !a.isPX4() {
			a.ackFence(from, missionBadSequence)
		}
		a.continueFence(from) // stands in for the timer that asks again
	case !a.isPX4():
		a.ackFence(from, missionError)
	case int(item.Seq) == len(s.items)-1:
		a.ackFence(from, missionAccepted)
	}
}

func (a *Autopilot) continueFence(from *wire.Frame) {
	s := &a.fence
	request := wire.MissionRequestInt{Seq: uint16(len(s.incoming)), TargetSystem: from.SystemID, TargetComponent: from.ComponentID, MissionType: missionTypeFence}
	switch {
	case len(s.incoming) == s.expected:
		s.items, s.incoming, s.expected = s.incoming, nil, 0
		s.uploads++
		a.ackFence(from, missionAccepted)
	case a.isPX4():
		a.send(request)
	default:
		a.send(wire.MissionRequest(request))
	}
}

func (a *Autopilot) ackFence(to *wire.Frame, result uint8) {
	a.send(wire.MissionAck{TargetSystem: to.SystemID, TargetComponent: to.ComponentID, Result: result, MissionType: missionTypeFence})
}
