package mavlink

import (
	"math"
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

func px4Mode(main, sub uint32) Mode { return main<<16 | sub<<24 }

const (
	vtolHovering = 3 // MAV_VTOL_STATE_MC
	px4Auto      = 4
)

var (
	copterTypes = []uint8{2, 3, 4, 13, 14, 15, 29, 35, 43}
	// QSTABILIZE, QHOVER, QLOITER, QAUTOTUNE, QACRO
	hoverModes = []Mode{17, 18, 19, 22, 23}

	copterModes = &modeTable{
		// STABILIZE, ACRO, ALT_HOLD, LOITER, DRIFT, SPORT, AUTOTUNE, POSHOLD, FLOWHOLD, ZIGZAG, SYSTEMID
		sticks: []Mode{0, 1, 2, 5, 11, 13, 15, 16, 22, 24, 25},
		// RTL, SMART_RTL, AUTO_RTL; LAND, AUTOROTATE; THROW; FLIP, AVOID_ADSB
		tasks:   map[Mode]Task{6: Returning, 21: Returning, 27: Returning, 9: Landing, 26: Landing, 18: TakingOff, 14: Manoeuvring, 19: Manoeuvring},
		mission: 3, Override: NoMode,
	}
	planeModes = &modeTable{
		// MANUAL, STABILIZE, TRAINING, ACRO, FBWA, FBWB, CRUISE, AUTOTUNE
		sticks: append([]Mode{0, 2, 3, 4, 5, 6, 7, 8}, hoverModes...),
		// RTL, QRTL; QLAND, LOITER_ALT_QLAND, AUTOLAND; TAKEOFF; CIRCLE (the short failsafe), AVOID_ADSB, INITIALISING
		tasks: map[Mode]Task{
			11: Returning, 21: Returning, 20: Landing, 25: Landing, 26: Landing, 13: TakingOff, 1: Manoeuvring, 14: Manoeuvring, 16: Manoeuvring,
		},
		mission: 10, Override: NoMode,
	}
	roverModes = &modeTable{
		// MANUAL, ACRO, STEERING, SIMPLE
		sticks: []Mode{0, 1, 3, 7},
		// RTL, SMART_RTL, DOCK; INITIALISING
		tasks:   map[Mode]Task{11: Returning, 12: Returning, 8: Returning, 16: Manoeuvring},
		mission: 10, Override: NoMode,
	}
	px4Hold, px4Return, px4Land = px4Mode(px4Auto, 3), px4Mode(px4Auto, 5), px4Mode(px4Auto, 6)
	px4Modes                    = &modeTable{
		// Manual, Altitude, Position, Position Slow, Acro, Stabilized, Rattitude, Altitude Cruise
		sticks: []Mode{px4Mode(1, 0), px4Mode(2, 0), px4Mode(3, 0), px4Mode(3, 2), px4Mode(5, 0), px4Mode(7, 0), px4Mode(8, 0), px4Mode(11, 0)},
		// The last three are precision landing, descent and termination.
		tasks:   map[Mode]Task{px4Return: Returning, px4Land: Landing, px4Mode(px4Auto, 9): Landing, px4Mode(px4Auto, 20): Landing, px4Mode(10, 0): Manoeuvring},
		mission: px4Mode(px4Auto, 4), Override: px4Mode(3, 0), GoTos: true,
	}

	// Hold is BRAKE, because LOITER follows the sticks.
	arduCopter = Airframe{Hold: 17, Return: 6, Land: 9, Flies: true, LandObeysSticks: true, modeTable: copterModes}
	arduPlane  = Airframe{Hold: 12, Return: 11, Land: NoMode, Orbits: true, Flies: true, modeTable: planeModes}
	quadPlane  = Airframe{Hold: 12, Return: 11, Land: 20, Orbits: true, Flies: true, modeTable: planeModes}
	// In a hover, LOITER and RTL would start a transition to forward flight: QLOITER and QRTL do not.
	quadHover = Airframe{Hold: 19, Return: 21, Land: 20, Flies: true, HoldObeysSticks: true, modeTable: planeModes}
	arduRover = Airframe{Hold: 4, Return: 11, Land: NoMode, modeTable: roverModes}

	px4Copter = Airframe{Hold: px4Hold, Return: px4Return, Land: px4Land, Flies: true, modeTable: px4Modes}
	px4Plane  = Airframe{Hold: px4Hold, Return: px4Return, Land: NoMode, Orbits: true, Flies: true, modeTable: px4Modes}
	px4VTOL   = Airframe{Hold: px4Hold, Return: px4Return, Land: px4Land, Orbits: true, Flies: true, modeTable: px4Modes}
	px4Rover  = Airframe{Hold: px4Hold, Return: px4Return, Land: NoMode, modeTable: px4Modes}
)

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

// PauseCommand ends a go-to where it is. It names no place: the autopilot chooses where to stop.
func (s *State) PauseCommand(attempt int) *wire.CommandLong {
	const usualSpeed, changeMode = -1, 1
	unset := float32(math.NaN())
	return s.command(wire.CmdReposition, attempt, [7]float32{usualSpeed, changeMode, 0, unset, unset, unset, unset})
}

// SetModeCommand asks for a mode; attempt counts from 0. PX4 wants its main and
// sub mode apart, and acknowledges a packed one without obeying.
func (s *State) SetModeCommand(mode Mode, attempt int) *wire.CommandLong {
	params := [7]float32{wire.ModeFlagCustom, float32(mode)}
	if s.Autopilot == wire.AutopilotPX4 {
		params[1], params[2] = float32(mode>>16&0xff), float32(mode>>24)
	}
	return s.command(wire.CmdSetMode, attempt, params)
}

func (s *State) command(id uint16, attempt int, params [7]float32) *wire.CommandLong {
	return &wire.CommandLong{TargetSystem: s.SystemID, TargetComponent: s.Component, Command: id, Confirmation: uint8(attempt), Params: params}
}
