package guard

import (
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink"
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
	maxCoast = 3 * time.Second

	smoothingS = 0.5
)

// steadiness is a stricter glitch filter than the link's. A warning on a glitch
// is a nuisance, but a command on one can cost the aircraft.
type steadiness struct {
	anchor     mavlink.Fix // the last fix that was believed
	rival      mavlink.Fix
	rivalSince time.Time

	periodS    float64 // between fixes
	speedingUp float64 // m/s²
}

// accept reports whether a trusted fix continues the flight so far.
func (s *steadiness) accept(fix *mavlink.Fix) bool {
	if s.anchor.At.IsZero() {
		s.anchor = *fix
		return false
	}
	if !follows(&s.anchor, fix) || s.continuesRival(fix) {
		if s.rivalSince.IsZero() || !follows(&s.rival, fix) {
			s.rivalSince = fix.At
		}
		if s.rival = *fix; fix.At.Sub(s.rivalSince) < newTrackTime {
			return false
		}
	} else if dt := interval(&s.anchor, fix).Seconds(); dt > 0 {
		s.learn(dt, speedOf(fix)-speedOf(&s.anchor))
	}
	s.anchor, s.rivalSince = *fix, time.Time{}
	return true
}

// continuesRival keeps a lasting glitch from being believed merely because the
// anchor's tolerance grows with time.
func (s *steadiness) continuesRival(fix *mavlink.Fix) bool {
	return !s.rivalSince.IsZero() && follows(&s.rival, fix) && velocityChange(&s.rival, fix) < velocityChange(&s.anchor, fix)
}

func velocityChange(from, to *mavlink.Fix) float64 { return math.Hypot(to.VN-from.VN, to.VE-from.VE) }

func (s *steadiness) learn(dt, gainedMS float64) {
	if s.periodS == 0 {
		s.periodS = min(dt, 1)
	}
	s.periodS += (min(dt, 1) - s.periodS) / 8
	s.speedingUp += (gainedMS - s.speedingUp*dt) / (smoothingS + dt)
}

func follows(from, to *mavlink.Fix) bool {
	elapsed := interval(from, to)
	if elapsed > maxCoast {
		return false
	}
	dt := elapsed.Seconds()
	north, east := geofence.Displacement(position(*from), position(*to))
	strayM := math.Hypot(north-(from.VN+to.VN)/2*dt, east-(from.VE+to.VE)/2*dt)
	return strayM <= slackM+min(to.AccuracyM, slackM)+dt*dt &&
		velocityChange(from, to) <= slackMS+maxAcceleration*dt
}

// interval goes by the autopilot's clock, since links deliver in bursts.
func interval(from, to *mavlink.Fix) time.Duration {
	return (time.Duration(int32(to.BootMs-from.BootMs)) * time.Millisecond).Abs()
}

func speedOf(fix *mavlink.Fix) float64 { return math.Hypot(fix.VN, fix.VE) }
