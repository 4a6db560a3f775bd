package autopilot

import (
	"cmp"
	"math"
	"slices"

	"skyagent/internal/mavlink/wire"
)

const (
	metresPerDegree = 111_200
	returnMS        = 10.0
	// landingStickMS is the fastest that a stick moves an ArduCopter in LAND.
	landingStickMS = 5.0
	cmdWaypoint    = 16
)

// Place is a latitude and a longitude, in degrees.
type Place struct{ Lat, Lng float64 }

// route is the way that an automatic mode is flying.
type route struct {
	places []Place
	speed  float64 // through the air, for a plane
	seq    int     // the mission's item

	uploading bool
}

// SetMission stores a mission, as a ground station on another port would.
func (a *Autopilot) SetMission(items []wire.MissionItemInt) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.mission, a.route.seq = slices.Clone(items), 0
}

// SetUploading denies downloads of the mission, as ArduPilot does during a ground station's upload.
func (a *Autopilot) SetUploading(on bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.route.uploading = on
}

// SetRallyPoints stores rally points likewise.
func (a *Autopilot) SetRallyPoints(places ...Place) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.rally = nil
	for _, p := range places {
		a.rally = append(a.rally, wire.MissionItemInt{Command: 5100, X: e7(p.Lat), Y: e7(p.Lng)})
	}
	a.setParam("RALLY_TOTAL", float64(len(places)))
}

// FlyMission starts or resumes the mission.
func (a *Autopilot) FlyMission(speed float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.route.speed = speed
	a.enterMode(a.modes().mission)
}

// GoTo flies to a place: ArduPilot in GUIDED, and PX4 in its hold mode.
func (a *Autopilot) GoTo(p Place, speed float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.enterMode(a.modes().goTo)
	a.motion.EndHold()
	a.route.places, a.route.speed = []Place{p}, speed
}

func (a *Autopilot) toward(p Place) (north, east float64) {
	m := &a.motion
	return (p.Lat - m.Lat) * metresPerDegree, math.Remainder(p.Lng-m.Lng, 360) * metresPerDegree * math.Cos(m.Lat*math.Pi/180)
}

func placeOf(item wire.MissionItemInt) Place {
	return Place{float64(item.X) / 1e7, float64(item.Y) / 1e7}
}

func isFlownTo(item wire.MissionItemInt) bool {
	return item.Command == cmdWaypoint || item.Command == wire.CmdLand
}

// wayHome is the mission's landing if the parameters say so, and else the nearest of home and the rally points.
func (a *Autopilot) wayHome() (places []Place) {
	start := slices.IndexFunc(a.mission, func(item wire.MissionItemInt) bool { return item.Command == wire.CmdLandStart })
	if start >= 0 && (a.param("RTL_TYPE") == 1 || a.param("RTL_AUTOLAND") == 2) {
		for _, item := range a.mission[start:] {
			if isFlownTo(item) {
				places = append(places, placeOf(item))
			}
		}
		return places
	}
	places = []Place{{a.home.Lat, a.home.Lng}}
	for _, item := range a.rally {
		places = append(places, placeOf(item))
	}
	return []Place{slices.MinFunc(places, func(p, q Place) int { return cmp.Compare(math.Hypot(a.toward(p)), math.Hypot(a.toward(q))) })}
}

// target is where the mode is steering, if anywhere.
func (a *Autopilot) target() (Place, bool) {
	for r := &a.route; a.mode == a.modes().mission && r.seq < len(a.mission); r.seq++ {
		if isFlownTo(a.mission[r.seq]) {
			return placeOf(a.mission[r.seq]), true
		}
	}
	if len(a.route.places) > 0 {
		return a.route.places[0], true
	}
	return a.holdAt, a.motion.hold.active && (a.isPX4() || a.circles())
}

// steer flies the mode's route. At its end a plane circles, and the rest stop, or land after a return.
func (a *Autopilot) steer() {
	m, r := &a.motion, &a.route
	if !a.isPX4() && slices.Contains(a.modes().land, a.mode) && !a.circles() {
		share := min(landingStickMS/math.Hypot(a.stickN, a.stickE), 1)
		m.WantVN, m.WantVE = a.stickN*share, a.stickE*share
	}
	to, ok := a.target()
	if m.hold.active || !ok {
		return
	}
	north, east := a.toward(to)
	away, speed := math.Hypot(north, east), cmp.Or(r.speed, returnMS)
	if away > max(math.Abs(a.holdStyle().RadiusM)/4, 1) {
		if a.circles() {
			speed += (m.WindN*north + m.WindE*east) / away
		} else {
			speed = min(speed, math.Sqrt(m.Acceleration*away))
		}
		m.WantVN, m.WantVE = north/away*speed, east/away*speed
		return
	}
	if a.mode == a.modes().mission {
		r.seq++
	} else {
		r.places = r.places[1:]
	}
	if _, more := a.target(); !more {
		if a.startHold(); slices.Contains(a.modes().home, a.mode) && !a.circles() {
			a.climbTo(0)
		}
	}
}
