package vehicle

import (
	"cmp"
	"math"

	"skyagent/internal/mavlink/wire"
)

const px4Auto = 4

func px4Mode(main, sub uint32) Mode { return main<<16 | sub<<24 }

var (
	px4Hold, px4Return, px4Land = px4Mode(px4Auto, 3), px4Mode(px4Auto, 5), px4Mode(px4Auto, 6)
	px4Modes                    = &modeTable{
		// Manual, Altitude, Position, Position Slow, Acro, Stabilized, Rattitude, Altitude Cruise
		sticks: []Mode{px4Mode(1, 0), px4Mode(2, 0), px4Mode(3, 0), px4Mode(3, 2), px4Mode(5, 0), px4Mode(7, 0), px4Mode(8, 0), px4Mode(11, 0)},
		// The last three are precision landing, descent and termination.
		tasks:   map[Mode]Task{px4Return: Returning, px4Land: Landing, px4Mode(px4Auto, 9): Landing, px4Mode(px4Auto, 20): Landing, px4Mode(10, 0): Manoeuvring},
		mission: px4Mode(px4Auto, 4), Override: px4Mode(3, 0), GoTos: true,
	}

	px4Copter = Airframe{Hold: px4Hold, Return: px4Return, Land: px4Land, Flies: true, modeTable: px4Modes}
	px4Plane  = Airframe{Hold: px4Hold, Return: px4Return, Land: NoMode, Orbits: true, Flies: true, modeTable: px4Modes}
	px4VTOL   = Airframe{Hold: px4Hold, Return: px4Return, Land: px4Land, Orbits: true, Flies: true, modeTable: px4Modes}
	px4Rover  = Airframe{Hold: px4Hold, Return: px4Return, Land: NoMode, modeTable: px4Modes}

	px4Params = []paramName{
		{"NAV_LOITER_RAD", loiterRadiusM, 1, Wings},
		{"MPC_ACC_HOR", brakingMS2, 1, Rotors},
		{"MPC_JERK_AUTO", jerkMS3, 1, Rotors},
		{"MPC_TILTMAX_AIR", leanDeg, 1, Rotors},
		{"MPC_XY_VEL_MAX", missionMS, 1, Rotors},
		{"FW_R_LIM", bankDeg, 1, Wings},
		{"FW_AIRSPD_TRIM", cruiseMS, 1, Wings},
		{"RTL_TYPE", returnType, 1, AnyKind},
		{"RTL_RETURN_ALT", returnHeightM, 1, Rotors | Wings},
		{"RTL_LOITER_RAD", returnRadiusM, 1, Wings},
		{"NAV_ACC_RAD", acceptM, 1, AnyKind},
		{"NPFG_PERIOD", steeringPeriodS, 1, Wings},
	}
)

// asPX4Flies aims 0.6 s beyond the braking distance, and overruns that if the jerk is low.
func asPX4Flies(h Handling) Handling {
	h.JerkMS3 = cmp.Or(h.JerkMS3, 4)
	h.LagS = max(0.6, h.BrakingMS2/(2*h.JerkMS3))
	return h
}

// PauseCommand ends a go-to where it is. It names no place: the autopilot chooses where to stop.
func (s *State) PauseCommand(attempt int) *wire.CommandLong {
	const usualSpeed, changeMode = -1, 1
	unset := float32(math.NaN())
	return s.Command(wire.CmdReposition, attempt, [7]float32{usualSpeed, changeMode, 0, unset, unset, unset, unset})
}
