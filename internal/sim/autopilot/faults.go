package autopilot

import (
	"math/rand/v2"
	"time"
)

// coastTime is how long an estimator flies on without its GPS, or against one that has jumped.
const coastTime = 8 * time.Second

// faults are what goes wrong around the autopilot.
type faults struct {
	gpsLostAt, glitchAt time.Time
	glitch              Place // degrees of error

	handset, station contact
	sticksHidden     bool

	delay  time.Duration
	loss   float64
	chance *rand.Rand
}

// contact is whether someone has been in touch, and still is.
type contact struct{ ever, now bool }

// SetWind sets the way that the air moves, in metres per second.
func (a *Autopilot) SetWind(north, east float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.motion.WindN, a.motion.WindE = north, east
}

// GlitchGPS moves the receiver's position north. The estimator reports a glitch,
// and after a while follows it. Zero ends it at once.
func (a *Autopilot) GlitchGPS(northM float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.glitch, a.glitchAt = Place{Lat: northM / metresPerDegree}, time.Now()
}

func (a *Autopilot) glitching(now time.Time) bool {
	return a.glitch != Place{} && now.Sub(a.glitchAt) < coastTime
}

// SetContact says whether the handset and a ground station are in touch.
func (a *Autopilot) SetContact(handset, station bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.handset, a.station = contact{a.handset.ever || handset, handset}, contact{a.station.ever || station, station}
}

// HideSticks withholds RC_CHANNELS, as when the sticks are a ground station's joystick.
func (a *Autopilot) HideSticks() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.sticksHidden = true
}

// ImpairLink delays what the autopilot hears, and loses a seeded share of the frames each way.
func (a *Autopilot) ImpairLink(delay time.Duration, loss float64, seed uint64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.delay, a.loss, a.chance = delay, loss, rand.New(rand.NewPCG(seed, 0))
}

func (a *Autopilot) lost() bool { return a.loss > 0 && a.chance.Float64() < a.loss }

// estimateAt moves the estimate on. It outlives the GPS for a while in flight.
func (a *Autopilot) estimateAt(now time.Time) {
	if !a.hasFix() && (!a.airborne() || now.Sub(a.gpsLostAt) >= coastTime) {
		a.estimate.Height, a.estimate.VN, a.estimate.VE = a.motion.Height, 0, 0
		return
	}
	if a.estimate = a.motion; !a.glitching(now) {
		a.estimate.Lat += a.glitch.Lat
	}
}
