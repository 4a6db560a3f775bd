package route

import (
	"cmp"
	"math"
	"time"

	"skyagent/internal/geofence"
)

// The makings of a generous duration, in metres and seconds.
const (
	slowSpeed, slowClimb = 5, 1
	stopS, spareS        = 5, 300 // at each waypoint; for the start and the landing
	generosity           = 1.5
	planeRadiusM         = 100
	endlessS             = 2 * 60 * 60
	dayS                 = 24 * 60 * 60
	longestS             = 30 * dayS
)

func generous(seconds float64) time.Duration {
	return time.Duration(math.Ceil(min(generosity*seconds+spareS, longestS)/60)) * time.Minute
}

// positive is 0 for what is negative or left out.
func positive(v float64) float64 {
	if v > 0 {
		return min(v, math.MaxInt32)
	}
	return 0
}

func (w *walk) slowestSpeeds() (level, vertical float64) {
	level, vertical = cmp.Or(w.SpeedMS, slowSpeed), slowClimb
	for _, it := range w.Items {
		switch {
		case it.Command != ChangeSpeed || !(it.Params[1] > 0):
		case it.Params[0] > 1:
			vertical = min(vertical, it.Params[1])
		default:
			level = min(level, it.Params[1])
		}
	}
	return max(level, 0.01), max(vertical, 0.01)
}

// duration takes every item in turn, and every loop as often as it may repeat.
func (w *walk) duration(home geofence.Point) time.Duration {
	type moment struct {
		seconds float64
		at      geofence.Point
	}
	speed, climb := w.slowestSpeeds()
	endless := false
	now, before := moment{at: home}, make([]moment, len(w.Items))
	var heightM float64
	moveTo := func(at geofence.Point, toM float64) {
		now = moment{now.seconds + stopS + geofence.Distance(now.at, at)/speed + math.Abs(toM-heightM)/climb, at}
		heightM = toM
	}
	for i, it := range w.Items {
		before[i] = now
		if it.fliesTo() {
			at, toM := it.At, heightM
			if it.isHere() {
				at = now.at
			}
			if exactly(it.AltM).Known {
				if toM = it.AltM; level(it.Frame, 0).sea.Known && toM != 0 {
					toM -= w.HomeAltM
				}
			}
			moveTo(at, toM)
		}
		switch first := positive(it.Params[0]); it.Command {
		case Waypoint, Spline, LoiterTime, ConditionDelay, AttitudeTime:
			now.seconds += first
		case Delay:
			if now.seconds += first; first == 0 { // until a time of day
				now.seconds += dayS / generosity
			}
		case LoiterTurns:
			metres, _ := it.radius()
			now.seconds += (first + 1) * 2 * math.Pi * cmp.Or(max(metres, w.circleM(it)), planeRadiusM) / speed
		case LoiterUnlim, Orbit, FigureEight, GuidedEnable, AltitudeWait, ScriptTime:
			endless = true
		case ReturnHome:
			moveTo(home, 0)
		case SetHome:
			if it.Params[0] != 1 && !it.isHere() {
				now.seconds += geofence.Distance(home, it.At) / speed
			}
		case Jump, JumpToTag:
			for _, target := range w.targets[jumpTarget{it.Command, it.Params[0]}] {
				if start := before[target]; target <= i {
					endless = endless || !(it.Params[1] >= 0)
					lap := now.seconds - start.seconds + geofence.Distance(now.at, start.at)/speed
					now.seconds = min(now.seconds+positive(it.Params[1])*lap, longestS)
				}
			}
		}
	}
	moveTo(home, 0)
	if endless {
		w.route.TimeNotes = []string{"The mission has a loop or a wait with no end, for which 2 hours were allowed."}
		return generous(now.seconds) + endlessS*time.Second
	}
	return generous(now.seconds)
}
