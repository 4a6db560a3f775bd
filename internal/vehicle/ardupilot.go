package vehicle

import "cmp"

var (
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

	// Hold is BRAKE, because LOITER follows the sticks.
	arduCopter = Airframe{Hold: 17, Return: 6, Land: 9, Flies: true, LandObeysSticks: true, modeTable: copterModes}
	arduPlane  = Airframe{Hold: 12, Return: 11, Land: NoMode, Orbits: true, Flies: true, modeTable: planeModes}
	quadPlane  = Airframe{Hold: 12, Return: 11, Land: 20, Orbits: true, Flies: true, modeTable: planeModes}
	// In a hover, LOITER and RTL would start a transition to forward flight: QLOITER and QRTL do not.
	quadHover = Airframe{Hold: 19, Return: 21, Land: 20, Flies: true, HoldObeysSticks: true, modeTable: planeModes}
	arduRover = Airframe{Hold: 4, Return: 11, Land: NoMode, modeTable: roverModes}

	// Each table has the names of several versions, and a firmware answers to those that it has.
	copterParams = []paramName{
		{"ANGLE_MAX", leanDeg, 0.01, Rotors},
		{"PSC_ANGLE_MAX", holdLeanDeg, 1, Rotors},
		{"PSC_JERK_XY", jerkMS3, 1, Rotors},
		{"WPNAV_ACCEL", missionBrakingMS2, 0.01, Rotors},
		{"WPNAV_JERK", missionJerkMS3, 1, Rotors},
		{"WPNAV_SPEED", missionMS, 0.01, Rotors},
		{"LOIT_SPEED", stickMS, 0.01, Rotors},
		{"RCMAP_ROLL", rollChannel, 1, Rotors},
		{"RCMAP_PITCH", pitchChannel, 1, Rotors},
		{"RALLY_TOTAL", rallyPoints, 1, Rotors},
		{"RALLY_LIMIT_KM", rallyLimitM, 1000, Rotors},
		{"RALLY_INCL_HOME", rallyIncludesHome, 1, Rotors},
		{"OA_TYPE", pathPlanner, 1, Rotors},
		{"FENCE_ENABLE", fenceEnabled, 1, Rotors},
		{"RTL_ALT", returnHeightM, 0.01, Rotors},
		{"RTL_CLIMB_MIN", returnClimbM, 0.01, Rotors},
		{"RTL_ALT_TYPE", returnByTerrain, 1, Rotors},
		{"WPNAV_RADIUS", acceptM, 0.01, Rotors},
		{"CIRCLE_RADIUS", circleRadiusM, 0.01, Rotors},
		{"WP_RADIUS_M", acceptM, 1, Rotors},
		{"CIRCLE_RADIUS_M", circleRadiusM, 1, Rotors},
		{"RTL_ALT_M", returnHeightM, 1, Rotors},
		{"RTL_CLIMB_MIN_M", returnClimbM, 1, Rotors},
		{"ATC_ANGLE_MAX", leanDeg, 1, Rotors},
		{"PSC_NE_JERK", jerkMS3, 1, Rotors},
		{"PSC_JERK_NE", jerkMS3, 1, Rotors},
		{"WP_ACC", missionBrakingMS2, 1, Rotors},
		{"WP_JERK", missionJerkMS3, 1, Rotors},
		{"WP_SPD", missionMS, 1, Rotors},
		{"LOIT_SPEED_MS", stickMS, 1, Rotors},
	}
	planeAndRoverParams = []paramName{
		{"WP_LOITER_RAD", loiterRadiusM, 1, Wings},
		{"ROLL_LIMIT_DEG", bankDeg, 1, Wings},
		{"AIRSPEED_CRUISE", cruiseMS, 1, Wings},
		{"RTL_RADIUS", returnRadiusM, 1, Wings},
		{"RTL_AUTOLAND", returnType, 1, Wings},
		{"RALLY_TOTAL", rallyPoints, 1, AnyKind},
		{"RALLY_LIMIT_KM", rallyLimitM, 1000, AnyKind},
		{"RALLY_INCL_HOME", rallyIncludesHome, 1, AnyKind},
		{"OA_TYPE", pathPlanner, 1, Wheels},
		{"RTL_ALTITUDE", returnHeightM, 1, Wings},
		{"RTL_CLIMB_MIN", returnClimbM, 1, Wings},
		{"FLIGHT_OPTIONS", flightOptions, 1, Wings},
		{"TERRAIN_FOLLOW", returnByTerrain, 1, Wings},
		{"Q_RTL_ALT", hoverReturnM, 1, Rotors},
		{"Q_LOIT_BRK_ACCEL", brakingMS2, 0.01, Rotors},
		{"Q_LOIT_BRK_DELAY", brakingDelayS, 1, Rotors},
		{"WP_SPEED", missionMS, 1, Wheels},
		{"WP_RADIUS", acceptM, 1, AnyKind},
		{"NAVL1_PERIOD", steeringPeriodS, 1, Wings},
		{"Q_FW_LND_APR_RAD", approachRadiusM, 1, Rotors},
		{"Q_OPTIONS", quadOptions, 1, Rotors},
		{"Q_LOIT_BRK_ACC_M", brakingMS2, 1, Rotors},
		{"LIM_ROLL_CD", bankDeg, 0.01, Wings},
		{"ALT_HOLD_RTL", returnHeightM, 0.01, Wings},
		{"TRIM_ARSPD_CM", cruiseMS, 0.01, Wings},
	}
)

func (s *State) asArduPilotFlies(h Handling) Handling {
	// ArduPlane widens its circles in thin air.
	h.LoiterRadiusM *= Thinness(s.Fix.AltMSL)
	h.ReturnRadiusM *= Thinness(s.Fix.AltMSL)
	if p := &s.Params.value; s.Kinds() == Rotors && (h.LeanMS2 > 0 || h.JerkMS3 > 0) {
		// BRAKE's rate is built in. It eases off over the time that the jerk limit takes to reach it.
		const brakeMS2, stockJerk, stockLeanDeg = 7.5, 5, 30
		h.JerkMS3 = cmp.Or(h.JerkMS3, stockJerk)
		h.LeanMS2 = tilted(min(cmp.Or(p[leanDeg], stockLeanDeg), cmp.Or(p[holdLeanDeg], 90)))
		h.BrakingMS2, h.LagS = brakeMS2, brakeMS2/h.JerkMS3
	}
	return h
}
