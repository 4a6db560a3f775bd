package vehicle

import (
	"math"
	"time"

	"skyagent/internal/mavlink/wire"
)

const (
	attitudeLife = 1500 * time.Millisecond
	airspeedLife = 3 * time.Second
	windLife     = 30 * time.Second
	pushSmoothS  = 1.0
)

// Air is what the air is doing to the vehicle. What is not known is 0.
type Air struct {
	SpeedMS, WindMS float64 // a plane's true airspeed, and its estimate of the wind

	// A multirotor seldom estimates the wind, but shows it: this is the
	// acceleration that its lean does not explain, in m/s².
	HasPush      bool
	PushN, PushE float64
}

type airData struct {
	Air
	attitude                       wire.Attitude
	attitudeAt, airspeedAt, windAt time.Time
	last                           Fix

	hud     wire.VFRHUD
	wind    wire.Wind
	windCov wire.WindCov
}

// hear reports whether the frame was about the air.
func (a *airData) hear(now time.Time, f *wire.Frame) bool {
	switch {
	case f.Decode(&a.attitude):
		a.attitudeAt = now
	case f.Decode(&a.hud):
		a.SpeedMS, a.airspeedAt = plausibleSpeed(float64(a.hud.Airspeed)*math.Sqrt(Thinness(a.last.AltMSL))), now
	case f.Decode(&a.wind):
		a.WindMS, a.windAt = plausibleSpeed(float64(a.wind.Speed)), now
	case f.Decode(&a.windCov):
		a.WindMS, a.windAt = plausibleSpeed(math.Hypot(float64(a.windCov.WindX), float64(a.windCov.WindY))), now
	default:
		return false
	}
	return true
}

// plausibleSpeed also turns the NaN of a missing sensor into 0.
func plausibleSpeed(ms float64) float64 {
	if ms > 0 && ms < 150 {
		return ms
	}
	return 0
}

func (a *airData) note(fix *Fix) {
	last, dt := a.last, bootDelta(fix.BootMs, a.last.BootMs).Seconds()
	a.last = *fix
	sinR, cosR := math.Sincos(float64(a.attitude.Roll))
	sinP, cosP := math.Sincos(float64(a.attitude.Pitch))
	sinY, cosY := math.Sincos(float64(a.attitude.Yaw))
	upright := cosR*cosP > 0.2 && !math.IsNaN(sinY)
	if a.HasPush = upright && Fresh(fix.At, a.attitudeAt, attitudeLife) && dt >= 0 && dt < 2; !a.HasPush {
		a.PushN, a.PushE = 0, 0
		return
	}
	forward, right := -gravity*sinP/cosP, gravity*sinR/(cosR*cosP)
	a.PushN += (fix.VN - last.VN - (forward*cosY-right*sinY+a.PushN)*dt) / (pushSmoothS + dt)
	a.PushE += (fix.VE - last.VE - (forward*sinY+right*cosY+a.PushE)*dt) / (pushSmoothS + dt)
}

func (a *airData) at(now time.Time) Air {
	air := a.Air
	if !Fresh(now, a.airspeedAt, airspeedLife) {
		air.SpeedMS = 0
	}
	if !Fresh(now, a.windAt, windLife) {
		air.WindMS = 0
	}
	return air
}
