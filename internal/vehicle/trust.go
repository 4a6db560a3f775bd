package vehicle

import (
	"math"
	"time"

	"skyagent/internal/mavlink/wire"
)

// doubt judges the latest position by everything but jumps.
func (v *Tracker) doubt(now time.Time) Doubt {
	fix, b := &v.state.Fix, &v.boot
	switch {
	case v.finder.undecided(now):
		return TwoVehicles
	case !Fresh(now, v.state.HeartbeatAt, HeartbeatLife) && !Fresh(now, fix.At, PositionLife):
		// Lost heartbeats alone must not silence the warnings on a lossy link.
		return NoLink
	case fix.At.IsZero():
		return NoPosition
	case !Fresh(now, b.positionUptime.advancedAt, PositionLife):
		return StalePosition
	case !b.hasGPSFix(now):
		return NoGPSFix
	case !isPlace(fix.Lat, fix.Lng):
		return NoPosition
	case b.ekfHeard && !b.ekfRan && b.receiverAgrees(fix):
		// ArduPilot can fly with no EKF, and then reports no flags at all.
		return Trusted
	}
	return b.estimate
}

func (v *Tracker) onEKFFlags(now time.Time, flags uint16) {
	v.boot.ekfHeard, v.boot.ekfRan = true, v.boot.ekfRan || flags != 0
	v.onEstimate(now, judgeEstimate(flags, wire.EKFUninitialised, wire.EKFGPSGlitch))
}

func (v *Tracker) onEstimatorFlags(now time.Time, flags uint16) {
	// From 1.16, PX4 also raises this flag whenever it stands still on the ground.
	if s := v.State(now); s.Autopilot == wire.AutopilotPX4 && !s.Airborne {
		flags &^= wire.EstimateConstantPosition
	}
	v.onEstimate(now, judgeEstimate(flags, 0, wire.EstimatorGPSGlitch))
}

func (v *Tracker) onEstimate(now time.Time, doubt Doubt) {
	if v.boot.estimate = doubt; doubt == GPSGlitch {
		v.state.GlitchAt = now
	}
}

// receiverAgrees reports whether the GPS receiver's own position bears fix out.
func (b *sinceBoot) receiverAgrees(fix *Fix) bool {
	age := uint32(fix.At.Sub(b.gpsAt).Milliseconds())
	return reachable(&Fix{Lat: degrees(b.gps.Lat), Lng: degrees(b.gps.Lon), BootMs: fix.BootMs - age}, fix)
}

func (b *sinceBoot) hasGPSFix(now time.Time) bool {
	return Fresh(now, b.gpsAt, gpsLife) && b.gps.FixType >= wire.Fix3D
}

// isPlace refuses 0,0, which ArduPilot sends before its first fix.
func isPlace(lat, lng float64) bool {
	return (lat != 0 || lng != 0) && math.Abs(lat) <= 90 && math.Abs(lng) <= 180
}

func judgeEstimate(flags, unusable, glitch uint16) Doubt {
	switch {
	case flags&wire.EstimateAbsolutePosition == 0 || flags&(unusable|wire.EstimateConstantPosition) != 0:
		return BadEstimate
	case flags&glitch != 0:
		return GPSGlitch
	}
	return Trusted
}

// What a real vehicle can do between two positions, with room to spare.
const (
	jumpSlackM       = 30 // estimator corrections
	jumpSlackSpeed   = 15 // m/s beyond the reported speed
	jumpAcceleration = 10 // m/s²

	confirmSamples = 3
	confirmTime    = time.Second
)

// jumpFilter doubts an impossible move until the new place has held for a while.
type jumpFilter struct {
	trusted      Fix
	suspect      Fix
	suspectSince uint32
	suspects     int
}

func (j *jumpFilter) accept(fix *Fix) bool {
	if !j.trusted.At.IsZero() && !reachable(&j.trusted, fix) {
		if j.suspects == 0 || !reachable(&j.suspect, fix) {
			j.suspects, j.suspectSince = 0, fix.BootMs
		}
		j.suspect = *fix
		j.suspects++
		if j.suspects < confirmSamples || bootDelta(fix.BootMs, j.suspectSince) < confirmTime {
			return false
		}
	}
	j.trusted, j.suspects = *fix, 0
	return true
}

func reachable(from, to *Fix) bool {
	const metresPerDegree = 111_320
	north := (to.Lat - from.Lat) * metresPerDegree
	east := math.Remainder(to.Lng-from.Lng, 360) * metresPerDegree * math.Cos(from.Lat*math.Pi/180)
	dt := bootDelta(to.BootMs, from.BootMs).Abs().Seconds()
	speed := max(math.Hypot(from.VN, from.VE), math.Hypot(to.VN, to.VE)) + jumpSlackSpeed
	return math.Hypot(north, east) <= jumpSlackM+speed*dt+jumpAcceleration*dt*dt/2
}
