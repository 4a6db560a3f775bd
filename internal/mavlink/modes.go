package mavlink

import (
	"slices"

	"skyagent/internal/mavlink/wire"
)

// Mode is a HEARTBEAT.custom_mode. The numbers collide between vehicles: 17
// brakes a copter and hands a plane's pilot the bare sticks.
type Mode = uint32

// NoMode is a mode that the vehicle lacks.
const NoMode Mode = 1<<32 - 1

// Airframe is how one kind of vehicle is stopped.
type Airframe struct {
	Hold, Return, Land Mode
	Orbits             bool // it cannot stop, and circles instead
	Flies              bool
	// busy modes are returns, landings, take-offs and the autopilot's own
	// evasions, which are never interrupted.
	busy []Mode
}

// Busy reports whether the mode must be left alone.
func (a *Airframe) Busy(mode Mode) bool { return slices.Contains(a.busy, mode) }

func px4Mode(main, sub uint32) Mode { return main<<16 | sub<<24 }

const (
	vtolHovering = 3 // MAV_VTOL_STATE_MC
	px4Auto      = 4
)

var (
	copterTypes = []uint8{2, 3, 4, 13, 14, 15, 29, 35, 43}
	// QSTABILIZE, QHOVER, QLOITER, QAUTOTUNE, QACRO
	hoverModes = []Mode{17, 18, 19, 22, 23}
	// CIRCLE (the short failsafe), RTL, TAKEOFF, AVOID_ADSB, INITIALISING, QLAND, QRTL, LOITER_ALT_QLAND, AUTOLAND
	planeBusy = []Mode{1, 11, 13, 14, 16, 20, 21, 25, 26}
	// Return, land, precision land, descend, termination
	px4Busy = []Mode{px4Mode(px4Auto, 5), px4Mode(px4Auto, 6), px4Mode(px4Auto, 9), px4Mode(px4Auto, 20), px4Mode(10, 0)}

	// Hold is BRAKE, because LOITER follows the sticks. Busy: RTL, LAND, FLIP, THROW, AVOID_ADSB, SMART_RTL, AUTOROTATE, AUTO_RTL.
	arduCopter = Airframe{Hold: 17, Return: 6, Land: 9, Flies: true, busy: []Mode{6, 9, 14, 18, 19, 21, 26, 27}}
	arduPlane  = Airframe{Hold: 12, Return: 11, Land: NoMode, Orbits: true, Flies: true, busy: planeBusy}
	quadPlane  = Airframe{Hold: 12, Return: 11, Land: 20, Orbits: true, Flies: true, busy: planeBusy}
	// In a hover, LOITER and RTL would start a transition to forward flight: QLOITER and QRTL do not.
	quadHover = Airframe{Hold: 19, Return: 21, Land: 20, Flies: true, busy: planeBusy}
	// Busy: DOCK, RTL, SMART_RTL, INITIALISING.
	arduRover = Airframe{Hold: 4, Return: 11, Land: NoMode, busy: []Mode{8, 11, 12, 16}}

	px4Hold, px4Return = px4Mode(px4Auto, 3), px4Mode(px4Auto, 5)
	px4Copter          = Airframe{Hold: px4Hold, Return: px4Return, Land: px4Mode(px4Auto, 6), Flies: true, busy: px4Busy}
	px4Plane           = Airframe{Hold: px4Hold, Return: px4Return, Land: NoMode, Orbits: true, Flies: true, busy: px4Busy}
	px4VTOL            = Airframe{Hold: px4Hold, Return: px4Return, Land: px4Copter.Land, Orbits: true, Flies: true, busy: px4Busy}
	px4Rover           = Airframe{Hold: px4Hold, Return: px4Return, Land: NoMode, busy: px4Busy}
)

// Airframe returns how to stop the vehicle as it is flying now, or nil for one
// that we do not know and so must not command.
func (s *State) Airframe() *Airframe {
	var ardupilot, px4 *Airframe
	// A QuadPlane usually calls itself a fixed wing, and gives itself away otherwise.
	inHoverMode := s.Autopilot == wire.AutopilotArduPilot && slices.Contains(hoverModes, s.Mode)
	vtol := (s.Type >= 19 && s.Type <= 25) || (s.Type == wire.TypeFixedWing && (s.VTOLState != 0 || inHoverMode))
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

// SetModeCommand asks for a mode; attempt counts from 0. PX4 wants its main and
// sub mode apart, and acknowledges a packed one without obeying.
func (s *State) SetModeCommand(mode Mode, attempt int) *wire.CommandLong {
	params := [7]float32{wire.ModeFlagCustom, float32(mode)}
	if s.Autopilot == wire.AutopilotPX4 {
		params[1], params[2] = float32(mode>>16&0xff), float32(mode>>24)
	}
	return &wire.CommandLong{
		TargetSystem: s.SystemID, TargetComponent: s.Component,
		Command: wire.CmdSetMode, Confirmation: uint8(attempt), Params: params,
	}
}
