package vehicle

import (
	"slices"

	"skyagent/internal/mavlink/wire"
)

// Mode is a HEARTBEAT.custom_mode. The numbers collide between vehicles: 17
// brakes a copter and hands a plane's pilot the bare sticks.
type Mode = uint32

// NoMode is a mode that the vehicle lacks.
const NoMode Mode = 1<<32 - 1

// Task is something that the autopilot does by itself, and that is never
// interrupted. The values are short enough to show to the pilot.
type Task string

// The tasks.
const (
	Returning   Task = "returning"
	Landing     Task = "landing"
	TakingOff   Task = "taking off"
	Manoeuvring Task = "the autopilot is busy" // an evasion, a flip, or a failsafe's wait
)

// Airframe is how one kind of vehicle is stopped.
type Airframe struct {
	Hold, Return, Land Mode
	Orbits             bool // it cannot stop, and circles instead
	Flies              bool
	HoldObeysSticks    bool // so it stops only a pilot who lets go
	LandObeysSticks    bool
	*modeTable
}

// modeTable sorts one firmware's modes. Those in neither list are automatic.
type modeTable struct {
	sticks  []Mode
	tasks   map[Mode]Task
	mission Mode
	// Override is the mode that any stick movement selects during a hold, or NoMode.
	Override Mode
	// GoTos are flown in the hold mode, so only a pause stops them.
	GoTos bool
}

// ByHand reports whether the pilot's sticks fly the mode.
func (t *modeTable) ByHand(mode Mode) bool { return slices.Contains(t.sticks, mode) }

// Automatic reports whether the mode is a mission, a go-to, a hold or the like.
func (t *modeTable) Automatic(mode Mode) bool { return !t.ByHand(mode) && t.tasks[mode] == "" }

const vtolHovering = 3 // MAV_VTOL_STATE_MC

var copterTypes = []uint8{2, 3, 4, 13, 14, 15, 29, 35, 43}

// Airframe returns how to stop the vehicle as it is flying now, or nil for one
// that we do not know and so must not command.
func (s *State) Airframe() *Airframe {
	var ardupilot, px4 *Airframe
	// A QuadPlane usually calls itself a fixed wing, and gives itself away otherwise.
	inHoverMode := s.Autopilot == wire.AutopilotArduPilot && slices.Contains(hoverModes, s.Mode)
	vtol := isVTOL(s.Type) || (s.Type == wire.TypeFixedWing && (s.VTOLState != 0 || inHoverMode))
	switch {
	case slices.Contains(copterTypes, s.Type):
		ardupilot, px4 = &arduCopter, &px4Copter
	case vtol && (s.VTOLState == vtolHovering || inHoverMode):
		ardupilot, px4 = &quadHover, &px4Copter
	case vtol:
		ardupilot, px4 = &quadPlane, &px4VTOL
	case s.Type == wire.TypeFixedWing:
		ardupilot, px4 = &arduPlane, &px4Plane
	case s.Type == wire.TypeRover || s.Type == wire.TypeBoat:
		ardupilot, px4 = &arduRover, &px4Rover
	}
	switch s.Autopilot {
	case wire.AutopilotArduPilot:
		return ardupilot
	case wire.AutopilotPX4:
		return px4
	}
	return nil
}

func isVTOL(mavType uint8) bool { return mavType >= 19 && mavType <= 25 }

// Task returns what the autopilot is doing that must be left alone, or "". The
// plan may be nil. CRITICAL alone means nothing: ArduPilot keeps it up after
// any failsafe, even one that took no action.
func (s *State) Task(frame *Airframe, plan *Plan) Task {
	switch {
	case frame.tasks[s.Mode] != "":
		return frame.tasks[s.Mode]
	case s.LandedState == wire.LandedLanding:
		return Landing
	case s.LandedState == wire.LandedTakeOff && frame.Orbits:
		return TakingOff
	case s.SystemStatus >= wire.StateEmergency:
		return Manoeuvring
	case s.SystemStatus == wire.StateCritical && frame.GoTos && s.Mode == frame.Hold:
		// PX4 waits in Hold before a failsafe's return, and takes any command for the pilot cancelling it.
		return Manoeuvring
	case s.SystemStatus == wire.StateCritical && s.Sticks == SticksLost && frame.Orbits && frame.ByHand(s.Mode):
		return Landing // ArduPlane's failsafe glides down in FBWA
	case s.Mode == frame.mission:
		return plan.taskAt(s.MissionSeq)
	}
	return ""
}

// SetModeCommand asks for a mode; attempt counts from 0. PX4 wants its main and
// sub mode apart, and acknowledges a packed one without obeying.
func (s *State) SetModeCommand(mode Mode, attempt int) *wire.CommandLong {
	params := [7]float32{wire.ModeFlagCustom, float32(mode)}
	if s.Autopilot == wire.AutopilotPX4 {
		params[1], params[2] = float32(mode>>16&0xff), float32(mode>>24)
	}
	return s.Command(wire.CmdSetMode, attempt, params)
}

// Command addresses a command to the vehicle.
func (s *State) Command(id uint16, attempt int, params [7]float32) *wire.CommandLong {
	return &wire.CommandLong{TargetSystem: s.SystemID, TargetComponent: s.Component, Command: id, Confirmation: uint8(attempt), Params: params}
}
