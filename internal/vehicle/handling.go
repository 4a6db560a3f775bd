package vehicle

import (
	"math"

	"skyagent/internal/mavlink/wire"
)

const gravity = 9.81

// Handling is how a vehicle stops or turns, by its parameters. What they do not say is 0.
type Handling struct {
	BrakingMS2 float64 // that its hold plans for
	LagS       float64 // it runs on for as far as if it began to brake this much later
	JerkMS3    float64
	LeanMS2    float64 // the most that tilting gives, to brake with and to stand against the wind

	LoiterRadiusM, ReturnRadiusM float64
	TurnMS2                      float64 // at its steepest bank
	CruiseMS                     float64 // true airspeed

	// The fastest that missions and sticks fly it, and how a mission brakes.
	TopMS, MissionBrakingMS2, MissionJerkMS3 float64
}

// Handling describes the vehicle as it is flying now.
func (s *State) Handling() Handling {
	p := &s.Params.value
	h := Handling{
		BrakingMS2: p[brakingMS2], LagS: p[brakingDelayS], JerkMS3: p[jerkMS3], LeanMS2: tilted(p[leanDeg]),
		LoiterRadiusM: p[loiterRadiusM], ReturnRadiusM: p[returnRadiusM],
		TurnMS2: tilted(p[bankDeg]), CruiseMS: p[cruiseMS] * math.Sqrt(Thinness(s.Fix.AltMSL)),
		TopMS: max(p[missionMS], p[stickMS]), MissionBrakingMS2: p[missionBrakingMS2], MissionJerkMS3: p[missionJerkMS3],
	}
	if s.Autopilot == wire.AutopilotPX4 {
		return asPX4Flies(h)
	}
	return s.asArduPilotFlies(h)
}

func tilted(degrees float64) float64 { return gravity * math.Tan(min(degrees, 80)*math.Pi/180) }

// Thinness is the standard atmosphere's density at sea level over that at a height. A plane's turns widen by it.
func Thinness(altM float64) float64 { return math.Pow(1-2.256e-5*min(max(altM, 0), 11_000), -4.256) }
