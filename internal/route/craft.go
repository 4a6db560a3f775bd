package route

import (
	"cmp"
	"slices"

	"skyagent/internal/vehicle"
)

// Craft is how an aircraft flies. What is left at 0 gets a safe default, which the route's notes state.
type Craft vehicle.Guidance

// CraftOf describes a vehicle by the parameters heard from it.
func CraftOf(s *vehicle.State) Craft { return Craft(s.Guidance()) }

// The firmwares' defaults, but for the speed: theirs is slower than most planes fly.
const (
	usualCruiseMS                 = 22
	arduLoiterM, px4LoiterM       = 60, 80
	arduBankDeg, px4BankDeg       = 45, 50
	arduPeriodS, px4PeriodS       = 17, 10
	arduAcceptM, lowAcceptM       = 90, 50
	copterAcceptM, copterCircleM  = 2, 10
	steepBankDeg, arduRallyLimitM = 65, 5000
	rotorStrayM, wingStrayM       = 4, 15 // from the line that it steers for
)

func (w *walk) winged() bool { return w.craft.Kinds&vehicle.Wings != 0 }

func (w *walk) onlyRotors() bool { return w.craft.Kinds != 0 && !w.winged() }

func (it Item) isForVTOL() bool {
	return it.Command == VTOLTakeoff || it.Command == VTOLLand || it.Command == Transition
}

// suggestedKinds tells a vehicle by what only its missions hold. It is 0 if nothing does.
func (m Mission) suggestedKinds(craft Craft) (kinds vehicle.Kinds, because string) {
	if i := slices.IndexFunc(m.Items, Item.isForVTOL); i >= 0 {
		return vehicle.Wings | vehicle.Rotors, m.Items[i].Label + " is for a VTOL"
	}
	if slices.ContainsFunc(m.Items, func(it Item) bool { return it.Command == Spline }) { // which no plane accepts
		return vehicle.Rotors, ""
	}
	const surveyPitch = 20 // which Mission Planner's surveys give every vehicle
	for _, it := range m.Items {
		switch radiusM, _ := it.radius(); {
		case it.Command == Takeoff && it.Params[0] > 0 && it.Params[0] != surveyPitch:
			return vehicle.Wings, it.Label + " has a take-off pitch"
		case it.passByM() > 0:
			return vehicle.Wings, it.Label + " has a pass-by distance"
		case radiusM == 1:
			return vehicle.Wings, it.Label + " has a direction to circle in"
		}
	}
	if craft.LoiterRadiusM > 0 {
		return vehicle.Wings, "geofence.loiter_radius_m is set"
	}
	return 0, ""
}

// assume settles what flies the mission, and fills in what the craft does not say.
func (w *walk) assume() {
	c := &w.craft
	if c.Kinds = cmp.Or(c.Kinds, w.Kinds); c.Kinds == 0 {
		var because string
		if c.Kinds, because = w.suggestedKinds(*c); w.winged() {
			w.note("The file does not say what flies it. It was taken to have wings, because %s: if not, give --vehicle.", because)
		} else {
			w.note("The file does not say what flies it, so it was taken to be a multirotor: if not, give --vehicle.")
		}
	}
	if c.Kinds == vehicle.Wings && slices.ContainsFunc(w.Items, Item.isForVTOL) { // a QuadPlane calls itself a plane
		c.Kinds |= vehicle.Rotors
	}
	w.KeepsHeight = w.KeepsHeight || w.onlyRotors()
	if w.route.strayM = rotorStrayM; !w.winged() {
		return
	}
	w.route.strayM, w.thinness = wingStrayM, vehicle.Thinness(w.highestAltM())
	loiterM, bankDeg, periodS := float64(arduLoiterM), float64(arduBankDeg), float64(arduPeriodS)
	if w.PX4 {
		loiterM, bankDeg, periodS = px4LoiterM, px4BankDeg, px4PeriodS
	}
	if c.LoiterRadiusM <= 1 {
		c.LoiterRadiusM = loiterM
		w.note("A circle with no radius of its own was taken to have the default of %g m: if yours differs, set geofence.loiter_radius_m.", loiterM)
	}
	guessed, steepDeg := c.CruiseMS == 0 || c.BankDeg == 0, cmp.Or(c.BankDeg, steepBankDeg)
	c.CruiseMS = max(cmp.Or(c.CruiseMS, max(usualCruiseMS, w.CruiseMS)), w.fastestAskedMS())
	c.BankDeg, c.PeriodS = cmp.Or(c.BankDeg, bankDeg), cmp.Or(c.PeriodS, periodS)
	if guessed {
		w.note("Turns were checked for %g m/s, %g° of bank and a wind of %d m/s. A faster plane, or more wind, swings wider.", c.CruiseMS, c.BankDeg, windMS)
	}
	w.planes = w.ensemble(steepDeg)
}

func (w *walk) fastestAskedMS() (speed float64) {
	for _, it := range w.Items {
		if it.Command == ChangeSpeed && !(it.Params[0] > 1) {
			speed = max(speed, positive(it.Params[1]))
		}
	}
	return speed
}

// highestAltM is above the sea, as far as the mission says.
func (w *walk) highestAltM() float64 {
	highest := w.HomeAltM + cmp.Or(w.ReturnM, highestReturnM)
	for _, it := range w.Items {
		if it.fliesTo() {
			highest = max(highest, w.HomeAltM+level(it.Frame, it.AltM).roughly(w.HomeAltM).High)
		}
	}
	return highest
}
