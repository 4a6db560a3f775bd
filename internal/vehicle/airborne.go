package vehicle

import (
	"math"
	"time"

	"skyagent/internal/mavlink/wire"
)

// Signs of flight and of rest, for firmware that sends no landed state.
const (
	flyingHeightM, flyingSpeed   = 2, 3
	restingHeightM, restingSpeed = 1, 0.5
	restingTime                  = 2 * time.Second
)

// motionLatch guesses from an armed vehicle's positions whether it is flying.
type motionLatch struct {
	flying  bool
	movedAt time.Time
}

func (m *motionLatch) note(fix *Fix) {
	height := math.Abs(fix.AltRel) // barometric, so it outlives the GPS
	speed := math.Hypot(math.Hypot(fix.VN, fix.VE), fix.VD)
	switch {
	case height > flyingHeightM || (speed > flyingSpeed && fix.Doubt == Trusted):
		m.flying, m.movedAt = true, fix.At
	case height > restingHeightM || speed > restingSpeed:
		m.movedAt = fix.At
	case fix.At.Sub(m.movedAt) >= restingTime:
		m.flying = false
	}
}

func (b *sinceBoot) airborne(s *State) bool {
	switch {
	case !s.Armed:
		return false
	case s.Type == wire.TypeRover || s.Type == wire.TypeBoat || s.Type == wire.TypeSubmarine:
		return true
	case s.LandedState != 0:
		return s.LandedState != wire.LandedOnGround
	case s.Autopilot == wire.AutopilotArduPilot && s.SystemStatus == wire.StateStandby:
		return false // its own landing detector
	}
	return b.motion.flying
}
