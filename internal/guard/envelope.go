package guard

import (
	"cmp"
	"math"
	"time"

	"skyagent/internal/vehicle"
)

const (
	// responseS is from the autopilot's taking a mode to its braking in earnest.
	responseS = 0.3
	// overrideS is the braking that is lost when a stick ends a hold and it is given again.
	overrideS = 0.5
	// The margin for position error is twice the reported accuracy, plus this.
	baseErrorM       = 4.0
	assumedAccuracyM = 1.5
	// resumeM is kept in hand for a companion's set-points, which show only as motion each time that they resume.
	resumeM = 6.0
	// aboutTurnS is twice the driving that it took a simulated car to turn round.
	aboutTurnS = 5.0
	// creepMS is the speed below which the course is only noise.
	creepMS = 0.3
	// levellingMS2 is the least with which the autopilots, as they come, end a climb or a descent.
	levellingMS2 = 2.5

	// These stand in for what is neither configured, nor read or measured yet.
	assumedBrakingMS2 = 2.5
	assumedDelay      = 600 * time.Millisecond
	assumedCircleM    = 200.0

	// reserve is the share of a limit that an aircraft is trusted to reach.
	reserve         = 0.9
	leastBrakingMS2 = 0.5
	// dragPerS is the most that drag changes with speed, in m/s² for each m/s.
	dragPerS = 0.5
	// mostTurnMS2 is that of a 40° bank: a hold seldom asks for more, whatever the limit.
	mostTurnMS2 = 8.2
)

// envelope is the room that stopping would take, if it were decided now.
type envelope struct {
	course
	moving     bool
	delay      time.Duration // of the link, there and back
	errorM     float64
	runM       float64 // along the course, until it has stopped or begins its orbit
	climbing   bool    // or descending
	riseM      float64 // until it has levelled; negative in a descent
	stopTime   time.Duration
	aboutTurnM float64 // that a rover or boat drives on as it turns for home

	// These are 0 but for a plane.
	circleM    float64 // the radius that it settles on
	orbitM     float64 // the furthest that it strays from the centre
	turnM      float64 // the radius of its turns, in the air
	driftM     float64 // that the wind carries it in one
	airspeedMS float64
}

func newEnvelope(s *Settings, v *vehicle.State, frame *vehicle.Airframe, steady *steadiness) envelope {
	speed, h := speedOf(&v.Fix), v.Handling()
	e := envelope{course: courseOf(&v.Fix), moving: speed >= creepMS, delay: s.delay(v), errorM: baseErrorM + 2*accuracyOf(&v.Fix)}
	// One period to see the threat, and those that confirm it.
	reactionS := e.delay.Seconds() + responseS + steady.periodS + max(confirmTime.Seconds(), (confirmFixes-1)*steady.periodS)
	speedingUp := min(max(steady.speedingUp, 0), 5)
	braking, lagS := s.braking(v, &h, &e)
	if frame.Flies && !frame.Orbits && v.Mode == frame.Override {
		reactionS += overrideS + v.RoundTrip.Seconds()
	}
	climbMS := -v.Fix.VD
	e.climbing, e.riseM = math.Abs(climbMS) >= climbMinMS, climbMS*(reactionS+math.Abs(climbMS)/(2*levellingMS2))
	if !frame.Orbits && s.BrakingMS2 == 0 && h.JerkMS3 > 0 {
		reactionS += speedingUp / h.JerkMS3 / 2 // it must first stop gaining
	}
	top := speed + speedingUp*reactionS
	e.runM = (speed + top) / 2 * reactionS
	if frame.Orbits {
		e.planOrbit(s, v, &h)
		return e
	}
	e.runM += top*lagS + top*top/(2*braking)
	if !frame.Flies && s.Action == Return {
		e.aboutTurnM = aboutTurnS * max(h.TopMS, 4)
		e.runM += e.aboutTurnM
	}
	if frame.Flies && frame.Automatic(v.Mode) && !v.HasTarget && s.BrakingMS2 == 0 && h.BrakingMS2 > 0 {
		e.runM += resumeM
	}
	e.stopTime = seconds(1.5*max(top/braking, math.Abs(climbMS)/levellingMS2) + 4*lagS + 2)
	return e
}

func accuracyOf(fix *vehicle.Fix) float64 { return min(cmp.Or(fix.AccuracyM, assumedAccuracyM), 50) }

// delay allows for one lost command on a link that has been measured.
func (s *Settings) delay(v *vehicle.State) time.Duration {
	if s.LinkDelay == 0 && v.RoundTrip > 0 {
		return v.RoundTrip + minAnswerWait
	}
	return cmp.Or(s.LinkDelay, assumedDelay)
}

func (s *Settings) braking(v *vehicle.State, h *vehicle.Handling, e *envelope) (ms2, lagS float64) {
	switch {
	case s.BrakingMS2 > 0:
		return s.BrakingMS2, 0
	case h.BrakingMS2 == 0:
		return assumedBrakingMS2, responseS
	}
	ms2 = reserve * h.BrakingMS2
	if h.LeanMS2 > 0 {
		// The wind pushes harder as the aircraft slows. On average over the way, a third of its speed is gone.
		var pushMS2 float64
		if air := &v.Air; air.HasPush {
			pushMS2 = max(air.PushN*e.north+air.PushE*e.east+dragPerS*speedOf(&v.Fix)/3, 0)
		}
		ms2 = min(ms2, max(reserve*h.LeanMS2-pushMS2, leastBrakingMS2))
	}
	return ms2, h.LagS
}

// planOrbit sizes the turn on airspeed: into wind, ground speed says little of it.
func (e *envelope) planOrbit(s *Settings, v *vehicle.State, h *vehicle.Handling) {
	speed := speedOf(&v.Fix)
	e.airspeedMS = cmp.Or(max(v.Air.SpeedMS, h.CruiseMS), speed+v.Air.WindMS)
	windMS := max(v.Air.WindMS, math.Abs(cmp.Or(v.Air.SpeedMS, e.airspeedMS)-speed))
	turnMS2 := max(min(mostTurnMS2, reserve*cmp.Or(h.TurnMS2, math.Inf(1))), leastBrakingMS2)
	e.turnM, e.driftM = e.airspeedMS*e.airspeedMS/turnMS2, 2*windMS*e.airspeedMS/turnMS2
	e.circleM = cmp.Or(s.LoiterRadiusM, h.LoiterRadiusM, assumedCircleM)
	// It flies out from the centre and overshoots as it turns onto the circle, or
	// cannot turn that tightly at all. Meanwhile the wind carries it.
	e.orbitM = max(e.circleM+e.turnM/2, 2*e.turnM) + e.driftM
	e.stopTime = seconds(3*e.orbitM/max(speed, 10) + 2)
}

// Guesses reports whether the room to stop an aircraft rests on an assumed figure.
func (s Settings) Guesses(v *vehicle.State) bool {
	switch frame, h := v.Airframe(), v.Handling(); {
	case frame == nil || !frame.Flies:
		return false
	case frame.Orbits:
		return s.LoiterRadiusM+h.LoiterRadiusM == 0
	default:
		return s.BrakingMS2+h.BrakingMS2 == 0
	}
}

// Overrun is how far past its own fence an autopilot may carry the vehicle, from
// the top speed that its parameters allow, in still air.
func (s Settings) Overrun(v vehicle.State) float64 {
	const assumedMS, assumedAirspeedMS, noticeS = 15, 25, 1.5
	h := v.Handling()
	if v.HasWings() {
		speed := cmp.Or(h.CruiseMS, assumedAirspeedMS)
		v.Fix.VN, v.Fix.VE, v.Air = speed, 0, vehicle.Air{SpeedMS: speed}
		var e envelope
		e.planOrbit(&s, &v, &h)
		return baseErrorM + speed*noticeS + e.orbitM
	}
	// A fence's return brakes as gently as a mission does.
	speed := cmp.Or(h.TopMS, assumedMS)
	return baseErrorM + speed*noticeS + speed*speed/(2*cmp.Or(s.BrakingMS2, h.MissionBrakingMS2, h.BrakingMS2, assumedBrakingMS2))
}
