package route

import (
	"cmp"
	"math"

	"skyagent/internal/geofence"
)

const (
	// highestReturnM is a plane's default return height, the highest of any vehicle's.
	highestReturnM = 100
	samePlaceM     = 50
)

// altitude is how high the aircraft may be between two items.
type altitude struct {
	band     Band
	cruise   Band // before the last item
	diverted bool // a command may take it off the next waypoint's altitude
	rehomed  bool // so that heights above home count from an unknown one
}

func (a altitude) level(frame int, metres float64) Band {
	if b := level(frame, metres); !a.rehomed || !b.home.Known {
		return b
	}
	return Band{}
}

// target is where an item's own altitude leads. Zero keeps the present one on a copter, and is meant on a plane.
func (a altitude) target(it Item) Band {
	own := a.level(it.Frame, it.AltM)
	switch {
	case it.AltM != 0 && !math.IsNaN(it.AltM):
		return own
	case level(it.Frame, 0).fixed() && a.band.terrain.Known, level(it.Frame, 0).terrain.Known && a.band.fixed():
		return Band{} // kept in another frame, from a place that later legs do not know
	case it.AltM == 0:
		return a.band.with(own)
	}
	return a.band
}

// fly returns the band of the way to an item, on which the autopilot may climb first or last.
func (a *altitude) fly(it Item, px4 bool) Band {
	from, to := a.band, a.target(it)
	switch it.Command {
	case Land, VTOLLand, PlacePayload:
		if it.AltM == 0 {
			to = from
		}
		to = to.with(from).with(onGround)
	case Takeoff, VTOLTakeoff:
		// ArduPilot adds a VTOL take-off's altitude to the present one, whatever its frame.
		if it.Command == VTOLTakeoff && !px4 && (from != onGround || to.sea.Known) {
			to = Band{}
		} else if from != onGround {
			to = to.with(from) // it does not descend to a take-off's altitude
		}
	}
	if a.diverted {
		to = to.with(from)
	}
	a.band, a.cruise, a.diverted = to, from, false
	return from.with(to)
}

// divert takes in a command that changes the altitude and names no place.
func (a *altitude) divert(it Item) bool {
	var to Band
	switch it.Command {
	case ClimbOnward, ConditionAltitude, GuidedAltitude:
		to = a.target(it)
	case ChangeAltitude: // its frame is a parameter, which planners often leave at 0
		if frame := it.Params[1]; frame == math.Trunc(frame) {
			to = a.level(int(frame), it.Params[0]).with(a.level(FrameHome, it.Params[0]))
		}
	case AltitudeWait, GuidedEnable, GoAround, ScriptTime, AttitudeTime:
	default:
		return false
	}
	a.band, a.diverted = a.band.with(to), true
	return true
}

// returnBand takes in the present height and the return's own.
func (w *walk) returnBand(a altitude) Band {
	metres := cmp.Or(w.ReturnM, highestReturnM)
	if w.craft.ReturnM == 0 {
		w.noteHeight("A return's height is not in the file, so it was taken to be %g m above home: if yours differs, give --return-height.", metres)
	}
	own := a.level(FrameHome, metres)
	if now := a.band.roughly(w.HomeAltM); !own.anywhere() && (w.ReturnM == 0 && now.High < metres || w.KeepsHeight && now.Low > metres) {
		own = Band{guess: own.home, levels: true}
	}
	if w.craft.ReturnsByTerrain {
		own = own.with(level(FrameTerrain, metres))
	}
	return a.band.with(own).with(w.leastClimb(a.band))
}

// leastClimb is the band after the climb that every return begins with. It is taken from the mission's own heights, or returns in a loop would climb for ever.
func (w *walk) leastClimb(now Band) Band {
	if w.craft.ReturnClimbM == 0 {
		return now
	}
	return level(FrameHome, w.highestAltM()-w.HomeAltM+w.craft.ReturnClimbM)
}

// climb adds a change of height on the spot, which is no leg.
func (w *walk) climb(it Item, at geofence.Point, band Band) {
	stop := Stop{it.Label, at}
	w.merge(&w.route.Climbs, Leg{From: stop, To: stop, Kind: "climb", Band: band, next: len(w.route.Legs)})
}

func (w *walk) leaveGround(p *progress) {
	if p.landed && geofence.Distance(p.here.At, w.route.home) > samePlaceM {
		p.altitude.rehomed = true // as it arms again
	}
	p.landed = false
}

// rise takes the aircraft to an item's altitude, and returns the band of the way there.
func (w *walk) rise(p *progress, it Item) Band {
	w.leaveGround(p)
	p.landed = it.lands()
	return p.altitude.fly(it, w.PX4)
}
