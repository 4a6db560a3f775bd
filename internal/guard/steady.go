package guard

import (
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

// What two fixes of one real flight can differ by.
const (
	slackM          = 8.0
	slackMS         = 3.0
	maxAcceleration = 15.0 // m/s²
	// newTrackTime is how long fixes that broke with the past must agree with
	// each other before anything is commanded on them.
	newTrackTime = 2 * time.Second
	// maxCoast is the longest gap across which the past still says anything.
	maxCoast = 10 * time.Second
	// maxBendM is the most that turning and braking in such a gap are allowed to explain.
	maxBendM = 30.0
	// doubtTime is how long after a jump or a glitch a breach may be the GPS's doing.
	doubtTime = 30 * time.Second

	smoothingS = 0.5
	slowingMS2 = 0.3
)

// fixKind is what a step has to go on.
type fixKind int

const (
	noFix      fixKind = iota
	coastedFix         // it continues the track, but the GPS is out
	steadyFix          // it is trusted, and continues the track
)

// steadiness is a stricter glitch filter than the link's. A warning on a glitch
// is a nuisance, but a command on one can cost the aircraft.
type steadiness struct {
	byHeight bool // a leap in the altitude counts too

	anchor     vehicle.Fix // the last fix that was believed
	coast      vehicle.Fix // the end of the estimator's track from there, GPS or none
	rival      vehicle.Fix
	rivalSince time.Time

	leapt       bool // the link has doubted a jump since the anchor
	rivalJumped bool // the rival lies elsewhere, and does not merely move otherwise
	jumpedAt    time.Time

	periodS    float64 // between fixes
	speedingUp float64 // m/s²
}

// accept takes each new fix that is a place.
func (s *steadiness) accept(fix *vehicle.Fix, doubt vehicle.Doubt) fixKind {
	switch {
	case doubt != vehicle.Trusted:
		s.leapt = s.leapt || doubt == vehicle.GPSGlitch
		if s.anchor.At.IsZero() || !s.follows(&s.coast, fix) {
			return noFix
		}
		s.coast = *fix
		return coastedFix
	case s.anchor.At.IsZero():
		s.anchor, s.coast = *fix, *fix
		return noFix
	}
	coasted := s.coast.BootMs != s.anchor.BootMs && s.follows(&s.coast, fix)
	if !coasted && !s.follows(&s.anchor, fix) || s.continuesRival(fix) {
		if s.rivalSince.IsZero() || !s.follows(&s.rival, fix) {
			s.rivalSince = fix.At
			s.rivalJumped = s.strays(&s.anchor, fix) && (s.leapt || interval(&s.anchor, fix) <= maxCoast)
		}
		if s.rival = *fix; fix.At.Sub(s.rivalSince) < newTrackTime {
			return noFix
		}
		if s.rivalJumped {
			s.jumpedAt = fix.At
		}
	} else if dt := interval(&s.anchor, fix).Seconds(); dt > 0 {
		s.learn(dt, speedOf(fix)-speedOf(&s.anchor))
	}
	s.anchor, s.coast, s.rivalSince, s.leapt, s.rivalJumped = *fix, *fix, time.Time{}, false, false
	return steadyFix
}

// doubtful reports whether the aircraft may be elsewhere than it seems.
func (s *steadiness) doubtful(in Input) bool {
	return s.rivalJumped || !s.jumpedAt.IsZero() && in.Now.Sub(s.jumpedAt) < doubtTime || glitchedLately(in)
}

func glitchedLately(in Input) bool {
	return !in.Vehicle.GlitchAt.IsZero() && in.Now.Sub(in.Vehicle.GlitchAt) < doubtTime
}

func (s *steadiness) slowing() bool { return s.speedingUp < -slowingMS2 }

// continuesRival keeps a lasting glitch from being believed merely because the
// anchor's tolerance grows with time.
func (s *steadiness) continuesRival(fix *vehicle.Fix) bool {
	return !s.rivalSince.IsZero() && s.follows(&s.rival, fix) && velocityChange(&s.rival, fix) < velocityChange(&s.anchor, fix)
}

func velocityChange(from, to *vehicle.Fix) float64 { return math.Hypot(to.VN-from.VN, to.VE-from.VE) }

func (s *steadiness) learn(dt, gainedMS float64) {
	if s.periodS == 0 {
		s.periodS = min(dt, 1)
	}
	s.periodS += (min(dt, 1) - s.periodS) / 8
	s.speedingUp += (gainedMS - s.speedingUp*dt) / (smoothingS + dt)
}

func (s *steadiness) follows(from, to *vehicle.Fix) bool {
	elapsed := interval(from, to)
	return elapsed <= maxCoast && !s.strays(from, to) && velocityChange(from, to) <= slackMS+maxAcceleration*elapsed.Seconds()
}

// strays reports whether the velocities fail to explain the way between two fixes.
func (s *steadiness) strays(from, to *vehicle.Fix) bool {
	dt := interval(from, to).Seconds()
	north, east := geofence.Displacement(from.Place(), to.Place())
	strayM := math.Hypot(north-(from.VN+to.VN)/2*dt, east-(from.VE+to.VE)/2*dt)
	if s.byHeight {
		strayM = max(strayM, math.Abs(to.AltMSL-from.AltMSL+(from.VD+to.VD)/2*dt))
	}
	return strayM > slackM+min(to.AccuracyM, slackM)+min(dt*dt, maxBendM)
}

// interval goes by the autopilot's clock, since links deliver in bursts.
func interval(from, to *vehicle.Fix) time.Duration {
	return (time.Duration(int32(to.BootMs-from.BootMs)) * time.Millisecond).Abs()
}

func speedOf(fix *vehicle.Fix) float64 { return math.Hypot(fix.VN, fix.VE) }
