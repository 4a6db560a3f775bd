package autopilot

import (
	"cmp"
	"math"
)

// Hold is how a vehicle answers an order to stay where it is.
type Hold struct {
	LagS       float64 // until it begins to brake, or to roll in earnest
	RadiusM    float64 // of a plane's orbit, negative for anticlockwise; 0 brakes to a stop
	BrakingMS2 float64 // 0 is the vehicle's Acceleration
	EaseS      float64 // the speed dies away over this long; 0 is abrupt
}

// holding is a Hold in progress.
type holding struct {
	Hold
	active      bool
	north, east float64 // from the orbit's centre
	turning     float64 // m/s² to the right
}

// StartHold brakes, or begins an orbit round the present position.
func (m *Motion) StartHold(h Hold) { m.hold = holding{Hold: h, active: true} }

// EndHold goes back to following the wanted velocity.
func (m *Motion) EndHold() { m.hold = holding{} }

// wanted is the velocity to chase for the next dt seconds, and how hard.
func (m *Motion) wanted(dt float64) (north, east, ms2 float64) {
	h := &m.hold
	if !h.active {
		return m.WantVN, m.WantVE, m.Acceleration
	}
	if h.LagS > 0 {
		h.LagS -= dt
		return m.VN, m.VE, 0
	}
	ms2 = cmp.Or(h.BrakingMS2, m.Acceleration)
	if h.EaseS > 0 {
		ms2 = min(ms2, math.Hypot(m.VN, m.VE)/h.EaseS+0.1)
	}
	return 0, 0, ms2
}

// orbit turns at constant airspeed, within a bank of 45°.
func (m *Motion) orbit(dt float64) {
	h, airN, airE := &m.hold, m.VN-m.WindN, m.VE-m.WindE
	speed := math.Hypot(airN, airE)
	if speed == 0 {
		return
	}
	demand := min(max(h.demand(m.VN, m.VE), -gravity), gravity)
	h.turning += (demand - h.turning) * dt / (h.LagS + dt)
	sin, cos := math.Sincos(h.turning / speed * dt)
	vn, ve := airN*cos-airE*sin+m.WindN, airN*sin+airE*cos+m.WindE
	north, east := (m.VN+vn)/2*dt, (m.VE+ve)/2*dt
	m.move(north, east)
	m.VN, m.VE, h.north, h.east = vn, ve, h.north+north, h.east+east
}

// demand is the turn that the circle needs, plus a damped spring towards it.
func (h *holding) demand(vn, ve float64) float64 {
	const omega, damping = 2 * math.Pi / 17, 0.75
	radius, side := math.Abs(h.RadiusM), math.Copysign(1, h.RadiusM)
	out := math.Hypot(h.north, h.east)
	if out < 0.1 {
		return 0
	}
	outward := (h.north*vn + h.east*ve) / out
	around := side * (h.north*ve - h.east*vn) / out
	spring := (out-radius)*omega*omega + outward*2*damping*omega
	if around < 0 && outward > 0 { // leaving the wrong way round
		spring = max(spring, 0)
	}
	return side * (spring + around*around/max(radius/2, out))
}
