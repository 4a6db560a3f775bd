package autopilot

import "math"

const (
	gravity  = 9.81
	dragPerS = 0.3 // a multirotor's, in m/s² for each m/s of airspeed
)

// Motion is a point mass that chases a velocity and a height. It reads no clock.
type Motion struct {
	Lat, Lng   float64 // degrees
	Height     float64 // metres above home
	VN, VE, VD float64 // metres per second

	WantVN, WantVE float64 // followed only off the ground
	WantHeight     float64
	ClimbRate      float64 // m/s, up or down
	Acceleration   float64 // m/s², horizontal
	LeanMS2        float64 // the most that a multirotor's tilt gives, drag to be overcome included; 0 is no limit
	WindN, WindE   float64

	hold         holding
	leanN, leanE float64
}

// Step moves on by dt seconds.
func (m *Motion) Step(dt float64) {
	if dt <= 0 {
		return
	}
	before := m.Height
	m.Height = min(max(m.WantHeight, before-m.ClimbRate*dt), before+m.ClimbRate*dt)
	m.VD = (before - m.Height) / dt
	if m.Height <= 0 {
		m.VN, m.VE = 0, 0
		return
	}
	if m.hold.RadiusM != 0 {
		m.orbit(dt)
		return
	}
	wantN, wantE, ms2 := m.wanted(dt)
	dn, de := wantN-m.VN, wantE-m.VE
	if need, most := math.Hypot(dn, de), ms2*dt; need > most {
		dn, de = dn*most/need, de*most/need
	}
	dragN, dragE := dragPerS*(m.WindN-m.VN), dragPerS*(m.WindE-m.VE)
	m.leanN, m.leanE = dn/dt-dragN, de/dt-dragE
	if lean := math.Hypot(m.leanN, m.leanE); m.LeanMS2 > 0 && lean > m.LeanMS2 {
		m.leanN, m.leanE = m.leanN*m.LeanMS2/lean, m.leanE*m.LeanMS2/lean
		dn, de = (m.leanN+dragN)*dt, (m.leanE+dragE)*dt
	}
	m.move((m.VN+dn/2)*dt, (m.VE+de/2)*dt)
	m.VN += dn
	m.VE += de
}

// move shifts the position by metres on WGS84.
func (m *Motion) move(north, east float64) {
	const radius, eccentricity2, degree = 6378137, 6.69437999014e-3, math.Pi / 180
	sin, cos := math.Sincos(m.Lat * degree)
	w := 1 - eccentricity2*sin*sin
	primeVertical := radius / math.Sqrt(w)
	m.Lat += north / (primeVertical * (1 - eccentricity2) / w) / degree
	m.Lng = math.Remainder(m.Lng+east/(primeVertical*cos)/degree, 360)
}
