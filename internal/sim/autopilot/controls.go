package autopilot

import (
	"math"
	"slices"
	"time"

	"skyagent/internal/mavlink/wire"
)

// Arm starts the motors and sets home.
func (a *Autopilot) Arm() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.armed {
		a.armed, a.home = true, a.motion
		a.sendSoon(wire.IDHeartbeat)
	}
}

// Disarm stops the motors. A vehicle in the air drops to the ground.
func (a *Autopilot) Disarm() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.stopMotors()
	a.sendSoon(wire.IDHeartbeat)
}

func (a *Autopilot) stopMotors() {
	a.armed = false
	m := &a.motion
	*m = Motion{Lat: m.Lat, Lng: m.Lng, Acceleration: m.Acceleration, LeanMS2: m.LeanMS2, WindN: m.WindN, WindE: m.WindE}
}

// TakeOff starts a climb to this height. It does nothing while disarmed.
func (a *Autopilot) TakeOff(heightM float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.armed {
		a.climbTo(max(heightM, 0))
	}
}

// Land starts to brake and descend. The vehicle stays armed.
func (a *Autopilot) Land() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.motion.WantVN, a.motion.WantVE, a.stickN, a.stickE = 0, 0, 0, 0
	a.climbTo(0)
}

func (a *Autopilot) climbTo(height float64) {
	a.motion.WantHeight = height
	a.motion.ClimbRate = math.Abs(height-a.motion.Height) / a.opts.ClimbTime.Seconds()
}

// SetVelocity moves the sticks, or a companion's set-point, to ask for this speed
// in metres per second. A PX4 multirotor leaves any automatic mode when they move.
func (a *Autopilot) SetVelocity(north, east float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if moved := north != a.stickN || east != a.stickE; moved && a.isPX4() && !a.circles() && a.mode>>16&0xff == px4Auto {
		a.enterMode(px4Modes.first)
	}
	a.motion.WantVN, a.motion.WantVE, a.stickN, a.stickE = north, east, north, east
}

// SetGPSFix sets the GPS_FIX_TYPE. Below 3 ArduPilot coasts, then repeats its
// last position, or sends 0,0 if it never had one. PX4 sends none.
func (a *Autopilot) SetGPSFix(fixType uint8) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.fixType, a.gpsLostAt = fixType, time.Now()
	a.sendSoon(wire.IDGPSRawInt)
}

// SetRate changes a stream as a ground station might. Zero stops it.
func (a *Autopilot) SetRate(messageID uint32, hz float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if s := a.stream(messageID); s != nil {
		s.setRate(hz)
	}
}

// Reboot disarms, restarts the uptime and forgets the streams that were asked for.
func (a *Autopilot) Reboot() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.stopMotors()
	a.bootedAt, a.seq, a.estimate = time.Now(), 0, Motion{}
	a.mode = a.modes().first
	a.resetStreams()
}

// Position returns where the vehicle truly is.
func (a *Autopilot) Position() (lat, lng float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.motion.Lat, a.motion.Lng
}

// Airborne reports whether the vehicle is off the ground.
func (a *Autopilot) Airborne() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.airborne()
}

// Texts returns every STATUSTEXT heard.
func (a *Autopilot) Texts() []Text {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.texts)
}

// Track returns every position sent.
func (a *Autopilot) Track() []Sample {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.track)
}

// Received returns every frame heard.
func (a *Autopilot) Received() []wire.Frame {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.received)
}
