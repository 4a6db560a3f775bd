package route

import (
	"cmp"
	"math"

	"skyagent/internal/geofence"
)

// circleM is the radius that the autopilot steers for at an item, or 0 if it does not circle there.
func (w *walk) circleM(it Item) float64 {
	stated, loiters := it.radius()
	spirals := it.Command == VTOLLand && it.Params[0] == 1 || w.craft.SpiralsDown && (it.lands() || it.Command == PlacePayload)
	switch {
	case spirals && w.winged() && !w.PX4:
		return w.inThinAir(cmp.Or(w.craft.ApproachRadiusM, w.craft.LoiterRadiusM))
	case !loiters:
		return 0
	case !w.winged():
		return w.rotorCircleM(it, stated)
	case stated == 0, !w.PX4 && stated < 2, w.ArduPilot && it.Command == LoiterTime:
		// ArduPilot keeps whole metres, takes ±1 for a direction, and keeps no radius with a time.
		stated = w.craft.LoiterRadiusM
	case !w.PX4 && it.Command == LoiterTime: // either firmware may fly it
		stated = max(stated, w.craft.LoiterRadiusM)
	}
	return w.inThinAir(stated)
}

func (w *walk) rotorCircleM(it Item, stated float64) float64 {
	switch {
	case it.Command == Orbit, it.Command == FigureEight:
		return cmp.Or(stated, copterCircleM)
	case it.Command == LoiterTurns && stated < 1: // it may keep the radius of an earlier circle
		return max(cmp.Or(w.craft.CircleRadiusM, copterCircleM), w.widestTurnsM)
	case it.Command == LoiterTurns, !w.onlyRotors() && stated > 1:
		return stated
	}
	return 0
}

// inThinAir widens a circle as ArduPlane does.
func (w *walk) inThinAir(radiusM float64) float64 {
	if w.PX4 {
		return radiusM
	}
	return radiusM * w.thinness
}

// returnCircleM is 0 for what hovers at the end of a return.
func (w *walk) returnCircleM() float64 {
	if !w.winged() {
		return 0
	}
	radiusM := w.craft.ReturnRadiusM
	if radiusM <= 1 {
		if radiusM = w.craft.LoiterRadiusM; w.PX4 {
			radiusM = max(radiusM, px4LoiterM)
		}
	}
	return w.inThinAir(max(radiusM, w.craft.ApproachRadiusM))
}

// circlesToHeight reports whether a PX4 plane may reach a waypoint before its altitude, and so circle there.
func (w *walk) circlesToHeight(from geofence.Point, before Band, it Item) bool {
	const acceptedM = 10
	if !w.PX4 || !w.winged() || it.Command != Waypoint || before == onGround {
		return false
	}
	was, wanted := before.roughly(w.HomeAltM), level(it.Frame, it.AltM).roughly(w.HomeAltM)
	if !was.Known || !wanted.Known {
		return false
	}
	changeM := max(math.Abs(wanted.High-was.Low), math.Abs(was.High-wanted.Low))
	return changeM > acceptedM && (it.isHere() || changeM-acceptedM > climbGradient*geofence.Distance(from, it.At))
}

// climbToReturn adds the circle in which a PX4 plane climbs before it sets off home.
func (w *walk) climbToReturn(p *progress, it Item) {
	if w.PX4 && w.winged() && p.altitude.band.roughly(w.HomeAltM).Low < cmp.Or(w.ReturnM, highestReturnM) {
		w.circle(p, it.Label, w.returnBand(p.altitude), course{item: Item{Command: LoiterToAlt}, circleM: w.craft.LoiterRadiusM})
	}
}

// waitOnWings adds the circle that a PX4 plane flies where it has nowhere to go.
func (w *walk) waitOnWings(p *progress, label string) {
	if w.PX4 && w.winged() && p.last > 0 && w.route.Legs[p.last-1].RadiusM == 0 {
		w.circle(p, label, p.altitude.band, course{circleM: w.craft.LoiterRadiusM})
	}
}

// circle adds the disc about where the aircraft is.
func (w *walk) circle(p *progress, label string, band Band, c course) {
	if centre := (Stop{label, p.here.At}); c.circleM > 0 {
		w.follow(p, Leg{From: centre, To: centre, RadiusM: c.circleM, Kind: "orbit", Band: band}, c)
	}
}
