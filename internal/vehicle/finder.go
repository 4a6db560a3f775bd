package vehicle

import (
	"time"

	"skyagent/internal/mavlink/wire"
)

// settleTime is how long a vehicle must be heard alone to be taken as ours.
const settleTime = 3 * time.Second

// finder picks the autopilot from everything that sends heartbeats.
type finder struct {
	wanted uint8 // 0 takes any

	system, component  uint8
	adoptedAt, heardAt time.Time
	armed              bool

	rival     uint8
	rivalAt   time.Time
	contested bool      // a rival spoke before ours had settled
	foreign   [256]bool // heard beside ours, so not ours under a new id
}

// IsAutopilot reports whether a heartbeat is from one that the agent knows.
func IsAutopilot(h *wire.Heartbeat) bool {
	const antennaTracker, camera, remoteID = 5, 30, 34
	switch h.Type {
	case wire.TypeGCS, wire.TypeOnboardController, wire.TypeGimbal, wire.TypeADSB, antennaTracker, camera, remoteID:
		return false
	}
	return h.Autopilot == wire.AutopilotArduPilot || h.Autopilot == wire.AutopilotPX4
}

// hear takes a heartbeat and reports whether its sender was newly adopted.
func (f *finder) hear(now time.Time, from wire.Header, h *wire.Heartbeat) (adopted bool) {
	if !IsAutopilot(h) || from.SystemID == 0 || (f.wanted != 0 && from.SystemID != f.wanted) {
		return false
	}
	if !f.follows(from) {
		if !f.mayReplace(now, from.SystemID) {
			f.noteRival(now, from.SystemID)
			return false
		}
		*f = finder{wanted: f.wanted, system: from.SystemID, component: from.ComponentID, adoptedAt: now}
		adopted = true
	}
	if rival := f.other(now); rival != 0 && !f.contested {
		f.foreign[rival] = true
	}
	f.heardAt, f.armed = now, h.BaseMode&wire.ModeFlagArmed != 0
	return adopted
}

// mayReplace allows for a vehicle that was given a new id on the ground.
func (f *finder) mayReplace(now time.Time, system uint8) bool {
	return !Fresh(now, f.heardAt, HeartbeatLife) && (f.contested || !f.armed) && !f.foreign[system]
}

func (f *finder) noteRival(now time.Time, system uint8) {
	if system == f.system {
		return
	}
	f.contested = f.undecided(now) || now.Sub(f.adoptedAt) <= settleTime
	f.rival, f.rivalAt = system, now
}

func (f *finder) follows(from wire.Header) bool {
	return f.system != 0 && from.SystemID == f.system && from.ComponentID == f.component
}

func (f *finder) other(now time.Time) uint8 {
	if Fresh(now, f.rivalAt, HeartbeatLife) {
		return f.rival
	}
	return 0
}

// undecided reports whether two vehicles have an equal claim.
func (f *finder) undecided(now time.Time) bool { return f.contested && f.other(now) != 0 }
