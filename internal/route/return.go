package route

import (
	"cmp"
	"math"
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

// These stand in for what a plane's parameters have not said.
const (
	returnCircleM, returnTurnMS2 = 200, 5
	// rollInS is from the start of a return to the full bank.
	rollInS = 1.5
	// slowClimbMS is well under what a plane climbs at.
	slowClimbMS = 2
)

// Return is the route of a return from where the vehicle is now, by each of these ways. One that is
// underway has done its first climb, and gainedM is the height gained since it began.
// circleM is the radius of a plane's circles, or 0 for that of its parameters.
func Return(v *vehicle.State, frame *vehicle.Airframe, ways []vehicle.Way, underway bool, gainedM, circleM float64) Route {
	r := homeward{v: v, underway: underway, lateS: v.ClimbBeforeTurn(gainedM) / slowClimbMS, frame: frame, here: Stop{"here", v.Fix.Place()}}
	r.route.home = geofence.Point{Lat: v.HomeLat, Lng: v.HomeLng}
	r.route.homeAlt = exactly(v.Fix.AltMSL - v.Fix.AltRel)
	if h := v.Handling(); frame.Orbits {
		r.speedMS = max(math.Hypot(v.Fix.VN, v.Fix.VE), h.CruiseMS)
		r.turnM = r.speedMS * r.speedMS / min(cmp.Or(h.TurnMS2, returnTurnMS2), gravity)
		r.loiterM = cmp.Or(circleM, h.LoiterRadiusM, returnCircleM)
		r.circleM = max(cmp.Or(h.ReturnRadiusM, r.loiterM), circleM)
	}
	for _, way := range ways {
		r.follow(way)
	}
	return r.route
}

type homeward struct {
	v     *vehicle.State
	frame *vehicle.Airframe
	here  Stop
	route Route

	underway bool
	lateS    float64 // that a plane climbs before it turns

	speedMS, turnM, loiterM, circleM float64 // of a plane
}

func (r *homeward) follow(way vehicle.Way) {
	px4 := r.v.Autopilot == wire.AutopilotPX4
	band, climbs := r.band(&way[0])
	// PX4 circles where it is to climb, and ArduPlane climbs on the way.
	if r.frame.Orbits && px4 && climbs && !r.underway {
		r.circle(r.here, r.loiterM, band)
	} else if !r.frame.Orbits {
		r.add(Leg{From: r.here, To: r.here, Kind: "climb", Band: band})
	}
	inLanding := r.underway && r.v.InMission()
	if r.lateS > 0 && r.frame.Orbits && !inLanding {
		r.add(Leg{From: r.turn(way[0].At, band, rollInS+r.lateS), To: Stop{way[0].Label, way[0].At}, Kind: "return", Band: band})
	}
	from, lengthM := r.turn(way[0].At, band, rollInS), 0.0
	for i := range way {
		stop := &way[i]
		to, last := Stop{stop.Label, stop.At}, i == len(way)-1
		if stop.Item != nil && !stop.Rally {
			band = band.with(level(int(stop.Item.Frame), float64(stop.Item.Z)))
		}
		radiusM, circles := stop.RadiusM()
		switch {
		case stop.Item == nil || stop.Rally:
			radiusM, circles = r.circleM, true
		case last: // a glide to the runway
			band = band.with(onGround)
		}
		r.add(Leg{From: from, To: to, Kind: "return", Band: band})
		// Only an ArduPlane with no rotors stays up at the end.
		if last && (px4 || r.v.Kinds() != vehicle.Wings) {
			band = band.with(onGround)
		}
		if circles && r.frame.Orbits {
			r.circle(to, cmp.Or(radiusM, r.loiterM), band)
		} else if last {
			r.add(Leg{From: to, To: to, Kind: "climb", Band: band})
		}
		lengthM, from = lengthM+geofence.Distance(from.At, to.At), to
	}
	const climbAndLandS = 120
	seconds := climbAndLandS + generosity*lengthM/max(r.speedMS/2, slowSpeed)
	r.route.Duration = max(r.route.Duration, time.Duration(min(seconds, dayS))*time.Second)
}

// band runs from the present height to the return's own, since a fence or a short way may cut the climb short.
func (r *homeward) band(first *vehicle.Stop) (band Band, climbs bool) {
	climbM, known := r.v.ReturnClimb()
	nowM := r.v.Fix.AltRel
	switch {
	case !r.frame.Flies:
		return onGround, false
	case !known:
		return Band{}, true
	}
	band = level(FrameHome, nowM).with(level(FrameHome, nowM+climbM))
	px4 := r.v.Autopilot == wire.AutopilotPX4
	if r.v.HasWings() && !px4 { // it also descends to it
		band = band.with(level(FrameHome, r.v.ReturnHeight()))
	}
	if item := first.Item; item != nil && (first.Rally || px4) {
		ownM := float64(item.Z)
		if px4 && first.Rally {
			ownM += r.v.ReturnHeight()
		}
		own := level(int(item.Frame), ownM)
		// A multirotor that is already higher stays there.
		if higher := own.anywhere() || own.roughly(r.route.homeAlt.Low).High > nowM; higher || r.frame.Orbits && !px4 {
			return band.with(own), higher || climbM > vehicle.DriftM
		}
	}
	return band, climbM > vehicle.DriftM
}

// turn adds a plane's turn towards a place, begun after delayS, and returns where that ends. From dead astern it may go either way.
func (r *homeward) turn(to geofence.Point, band Band, delayS float64) Stop {
	const step, astern = math.Pi / 6, math.Pi * 8 / 9
	fix := &r.v.Fix
	if !r.v.Airframe().Orbits || delayS <= rollInS && geofence.Distance(r.here.At, to) < r.circleM+r.turnM {
		return r.here
	}
	offCourse := func(at geofence.Point, course float64) float64 {
		north, east := geofence.Displacement(at, to)
		return math.Remainder(math.Atan2(east, north)-course, 2*math.Pi)
	}
	course := math.Atan2(fix.VE, fix.VN)
	off := offCourse(r.here.At, course)
	if math.Abs(off) <= step && geofence.Distance(r.here.At, to) >= r.speedMS*delayS {
		return r.here
	}
	fly := func(side float64) Stop {
		at, heading := r.here, course
		ahead := func(metres float64) {
			next := Stop{"the turn", geofence.Offset(at.At, metres*math.Cos(heading), metres*math.Sin(heading))}
			r.add(Leg{From: at, To: next, Kind: "return", Band: band})
			at = next
		}
		sideM := 2 * r.turnM * math.Tan(step/2) // of the polygon round the turn's circle
		ahead(r.speedMS*delayS + sideM/2)
		for n := 0; n < 12 && math.Abs(offCourse(at.At, heading)) > step; n++ {
			heading += side * step
			ahead(sideM)
		}
		return at
	}
	side := math.Copysign(1, off)
	if math.Abs(off) > astern {
		r.add(Leg{From: fly(-side), To: Stop{"the other side of the turn", to}, Kind: "return", Band: band})
	}
	return fly(side)
}

// circle allows for the overshoot of joining one, and for one too tight to fly.
func (r *homeward) circle(at Stop, radiusM float64, band Band) {
	r.add(Leg{From: at, To: at, RadiusM: max(radiusM, r.turnM) + r.turnM/2, Kind: "orbit", Band: band})
}

func (r *homeward) add(leg Leg) {
	if !slices.ContainsFunc(r.route.Legs, func(l Leg) bool { return l.key() == leg.key() && l.Band == leg.Band }) {
		r.route.Legs = append(r.route.Legs, leg)
	}
}
