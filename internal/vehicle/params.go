package vehicle

import (
	"math"
	"slices"

	"skyagent/internal/mavlink/wire"
)

// Kinds is a set of the ways in which a vehicle moves.
type Kinds uint8

// The kinds. A VTOL has two.
const (
	Rotors Kinds = 1 << iota
	Wings
	Wheels
	AnyKind = Rotors | Wings | Wheels
)

// Kinds says how this vehicle moves.
func (s *State) Kinds() Kinds {
	switch {
	case slices.Contains(copterTypes, s.Type):
		return Rotors
	case isVTOL(s.Type) || s.Type == wire.TypeFixedWing && s.VTOLState != 0:
		return Rotors | Wings
	case s.Type == wire.TypeFixedWing:
		return Wings
	}
	return Wheels
}

// HasWings reports whether the vehicle is a plane or a VTOL.
func (s *State) HasWings() bool { return s.Kinds()&Wings != 0 }

// param is a meaning, which firmwares and their versions give different names and units.
type param uint8

const (
	leanDeg param = iota
	holdLeanDeg
	brakingMS2
	brakingDelayS
	jerkMS3
	missionBrakingMS2
	missionJerkMS3
	missionMS
	stickMS
	loiterRadiusM
	returnRadiusM
	approachRadiusM
	circleRadiusM
	acceptM
	steeringPeriodS
	quadOptions
	bankDeg
	cruiseMS
	returnType
	returnHeightM
	returnClimbM
	hoverReturnM
	returnByTerrain
	flightOptions
	rallyPoints
	rallyLimitM
	rallyIncludesHome
	pathPlanner
	fenceEnabled
	rollChannel
	pitchChannel
	paramCount
)

type paramName struct {
	name  string
	means param
	scale float64
	of    Kinds
}

func (s *State) paramNames() []paramName {
	switch {
	case s.Autopilot == wire.AutopilotPX4:
		return px4Params
	case s.Kinds() == Rotors:
		return copterParams
	}
	return planeAndRoverParams
}

// WantedParams names the parameters that say how this vehicle stops, turns and
// returns. Their values reach Params whoever asks for them.
func (s *State) WantedParams() (names []string) {
	for _, p := range s.paramNames() {
		if p.of&s.Kinds() != 0 {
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
		if value := math.Abs(ParamNumber(s.Autopilot, m)); value <= math.MaxFloat32 {
			s.Params.value[p.means], s.Params.heard[p.means] = value*p.scale, true
		}
	}
}

// ParamNumber undoes the encoding: PX4 puts an integer's bytes in the float,
// and ArduPilot converts it.
func ParamNumber(autopilot uint8, p *wire.ParamValue) float64 {
	if autopilot == wire.AutopilotPX4 {
		switch bits := math.Float32bits(p.Value); p.Type { // MAV_PARAM_TYPE
		case 1:
			return float64(uint8(bits))
		case 2:
			return float64(int8(bits))
		case 3:
			return float64(uint16(bits))
		case 4:
			return float64(int16(bits))
		case 5:
			return float64(bits)
		case 6:
			return float64(int32(bits))
		}
	}
	return float64(p.Value)
}

// CountsRallyPoints reports whether a parameter says how many there are.
func (s *State) CountsRallyPoints() bool { return s.Params.heard[rallyPoints] }

// RallyRule is how ArduPilot picks a rally point: the nearest, unless that is
// beyond limitM (0 for no limit), or home counts as one and is nearer.
func (s *State) RallyRule() (limitM float64, includesHome, known bool) {
	p := &s.Params
	return p.value[rallyLimitM], p.value[rallyIncludesHome] != 0, p.heard[rallyLimitM] && p.heard[rallyIncludesHome]
}

// FliesRoundFences reports whether OA_TYPE plans paths round the native fence, while that is enabled.
func (s *State) FliesRoundFences() (does, known bool) {
	return s.Params.value[pathPlanner] != 0, s.Params.heard[pathPlanner]
}
