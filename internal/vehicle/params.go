package mavlink

import (
	"math"
	"slices"

	"skyagent/internal/mavlink/wire"
)

// kinds is a set of the ways in which a vehicle moves.
type kinds uint8

const (
	rotors kinds = 1 << iota
	wings
	wheels
	anyKind = rotors | wings | wheels
)

func (s *State) kinds() kinds {
	switch {
	case slices.Contains(copterTypes, s.Type):
		return rotors
	case isVTOL(s.Type) || s.Type == wire.TypeFixedWing && s.VTOLState != 0:
		return rotors | wings
	case s.Type == wire.TypeFixedWing:
		return wings
	}
	return wheels
}

// HasWings reports whether the vehicle is a plane or a VTOL.
func (s *State) HasWings() bool { return s.kinds()&wings != 0 }

// param is a meaning, which firmwares and their versions give different names and units.
type param uint8

const (
	leanDeg param = iota
	holdLeanDeg
	brakingMS2
	brakingDelayS
	jerkMS3
	missionBrakingMS2
	missionMS
	stickMS
	loiterRadiusM
	returnRadiusM
	bankDeg
	cruiseMS
	returnType
	rallyPoints
	rollChannel
	pitchChannel
	paramCount
)

type paramName struct {
	name  string
	means param
	scale float64
	of    kinds
}

// The tables are by firmware, since one name can mean two things. Each
// lists the names of several versions, and a firmware answers to those that it has.
var (
	copterParams = []paramName{
		{"ANGLE_MAX", leanDeg, 0.01, rotors},
		{"PSC_ANGLE_MAX", holdLeanDeg, 1, rotors},
		{"PSC_JERK_XY", jerkMS3, 1, rotors},
		{"WPNAV_ACCEL", missionBrakingMS2, 0.01, rotors},
		{"WPNAV_SPEED", missionMS, 0.01, rotors},
		{"LOIT_SPEED", stickMS, 0.01, rotors},
		{"RCMAP_ROLL", rollChannel, 1, rotors},
		{"RCMAP_PITCH", pitchChannel, 1, rotors},
		{"RALLY_TOTAL", rallyPoints, 1, rotors},
		{"ATC_ANGLE_MAX", leanDeg, 1, rotors},
		{"PSC_NE_JERK", jerkMS3, 1, rotors},
		{"PSC_JERK_NE", jerkMS3, 1, rotors},
		{"WP_ACC", missionBrakingMS2, 1, rotors},
		{"WP_SPD", missionMS, 1, rotors},
		{"LOIT_SPEED_MS", stickMS, 1, rotors},
	}
	planeAndRoverParams = []paramName{
		{"WP_LOITER_RAD", loiterRadiusM, 1, wings},
		{"ROLL_LIMIT_DEG", bankDeg, 1, wings},
		{"AIRSPEED_CRUISE", cruiseMS, 1, wings},
		{"RTL_RADIUS", returnRadiusM, 1, wings},
		{"RTL_AUTOLAND", returnType, 1, wings},
		{"RALLY_TOTAL", rallyPoints, 1, anyKind},
		{"Q_LOIT_BRK_ACCEL", brakingMS2, 0.01, rotors},
		{"Q_LOIT_BRK_DELAY", brakingDelayS, 1, rotors},
		{"WP_SPEED", missionMS, 1, wheels},
		{"Q_LOIT_BRK_ACC_M", brakingMS2, 1, rotors},
		{"LIM_ROLL_CD", bankDeg, 0.01, wings},
		{"TRIM_ARSPD_CM", cruiseMS, 0.01, wings},
	}
	px4Params = []paramName{
		{"NAV_LOITER_RAD", loiterRadiusM, 1, wings},
		{"MPC_ACC_HOR", brakingMS2, 1, rotors},
		{"MPC_JERK_AUTO", jerkMS3, 1, rotors},
		{"MPC_TILTMAX_AIR", leanDeg, 1, rotors},
		{"MPC_XY_VEL_MAX", missionMS, 1, rotors},
		{"FW_R_LIM", bankDeg, 1, wings},
		{"FW_AIRSPD_TRIM", cruiseMS, 1, wings},
		{"RTL_TYPE", returnType, 1, anyKind},
		{"RTL_LOITER_RAD", returnRadiusM, 1, wings},
	}
)

func (s *State) paramNames() []paramName {
	switch {
	case s.Autopilot == wire.AutopilotPX4:
		return px4Params
	case s.kinds() == rotors:
		return copterParams
	}
	return planeAndRoverParams
}

// WantedParams names the parameters that say how this vehicle stops, turns and
// returns. Their values reach Params whoever asks for them.
func (s *State) WantedParams() (names []string) {
	for _, p := range s.paramNames() {
		if p.of&s.kinds() != 0 {
			names = append(names, p.name)
		}
	}
	return names
}

// Params holds what has been heard of the wanted parameters. An unheard one is 0.
type Params struct {
	value [paramCount]float64
	heard [paramCount]bool
}

func (s *State) onParam(m *wire.ParamValue) {
	for _, p := range s.paramNames() {
		if m.Name != wire.ParamName(p.name) {
			continue
		}
		// A radius has the direction of the turn for its sign. NaN fails the comparison.
		if value := math.Abs(paramNumber(s.Autopilot, m)); value <= math.MaxFloat32 {
			s.Params.value[p.means], s.Params.heard[p.means] = value*p.scale, true
		}
	}
}
