package mavlink

import (
	"cmp"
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
	TopMS, MissionBrakingMS2 float64
}

// Handling describes the vehicle as it is flying now.
func (s *State) Handling() Handling {
	p := &s.Params.value
	h := Handling{
		BrakingMS2: p[brakingMS2], LagS: p[brakingDelayS], JerkMS3: p[jerkMS3], LeanMS2: tilted(p[leanDeg]),
		LoiterRadiusM: p[loiterRadiusM], ReturnRadiusM: p[returnRadiusM],
		TurnMS2: tilted(p[bankDeg]), CruiseMS: p[cruiseMS] * math.Sqrt(thinness(s.Fix.AltMSL)),
		TopMS: max(p[missionMS], p[stickMS]), MissionBrakingMS2: p[missionBrakingMS2],
	}
	if s.Autopilot == wire.AutopilotPX4 {
		// It aims at a point 0.6 s beyond the braking distance, and overruns that if its jerk is low.
		h.JerkMS3 = cmp.Or(h.JerkMS3, 4)
		h.LagS = max(0.6, h.BrakingMS2/(2*h.JerkMS3))
		return h
	}
	// ArduPlane widens its circles in thin air.
	h.LoiterRadiusM *= thinness(s.Fix.AltMSL)
	h.ReturnRadiusM *= thinness(s.Fix.AltMSL)
	if s.kinds() == rotors && (h.LeanMS2 > 0 || h.JerkMS3 > 0) {
		// BRAKE's rate is built in. It eases off over the time that the jerk limit takes to reach it.
		const brakeMS2, stockJerk, stockLeanDeg = 7.5, 5, 30
		h.JerkMS3 = cmp.Or(h.JerkMS3, stockJerk)
		h.LeanMS2 = tilted(min(cmp.Or(p[leanDeg], stockLeanDeg), cmp.Or(p[holdLeanDeg], 90)))
		h.BrakingMS2, h.LagS = brakeMS2, brakeMS2/h.JerkMS3
	}
	return h
}

func tilted(degrees float64) float64 { return gravity * math.Tan(min(degrees, 80)*math.Pi/180) }

// thinness is the standard atmosphere's density at sea level over that at a height.
func thinness(altM float64) float64 { return math.Pow(1-2.256e-5*min(max(altM, 0), 11_000), -4.256) }
