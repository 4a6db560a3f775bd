package route

import (
	"cmp"
	"math"
	"math/cmplx"
)

// cutCorners adds where a multirotor leaves its lines: inside a waypoint, and from the rim of a circle.
func (w *walk) cutCorners() {
	for i := range w.route.Legs {
		in := &w.route.Legs[i]
		for _, n := range w.courses[i].next {
			switch out := &w.route.Legs[n]; {
			case out.lengthM() == 0:
			case in.RadiusM > 0:
				rim := scaled(out.departure()*1i, in.RadiusM)
				out.wedge(rim, -rim, offset(out.From.At, out.To.At))
			case in.lengthM() > 0:
				w.cutCorner(in, out, w.courses[i].item)
			}
		}
	}
}

func (w *walk) cutCorner(in, out *Leg, it Item) {
	acceptM := cmp.Or(w.craft.AcceptM, copterAcceptM)
	if !w.ArduPilot && it.Command == Waypoint {
		acceptM = cmp.Or(positive(it.Params[1]), acceptM)
	}
	if acceptM <= copterAcceptM { // within what it strays by anyway
		return
	}
	back, on := -in.arrival(), out.departure()
	if !w.ArduPilot { // PX4 heads for the next waypoint once it is within the radius
		out.wedge(scaled(back, min(acceptM, in.lengthM())), 0, scaled(on, out.lengthM()))
	}
	if bend := cmplx.Abs(back+on) / 2; !w.PX4 && bend > 0 { // ArduPilot rounds the corner so as to pass within it
		const easing = 6 // how many times the radius a hairpin's curve takes
		reachM := easing * acceptM / bend
		apex := scaled(unit(back+on), min(acceptM, bend*max(in.lengthM(), out.lengthM())))
		out.wedge(apex, 0, scaled(back, min(reachM, in.lengthM())))
		out.wedge(apex, 0, scaled(on, min(reachM, out.lengthM())))
	}
}

// bendSplines adds ArduCopter's curves, which leave each end along the leg that joins there.
func (w *walk) bendSplines() {
	legs := w.route.Legs
	starts := map[int][]complex128{}
	for i, c := range w.courses {
		for _, n := range c.next {
			if w.courses[n].item.Command != Spline || legs[n].RadiusM > 0 {
				continue
			}
			var start complex128
			if c.item.flowsOn() {
				if start = -offset(legs[i].To.At, legs[i].From.At); c.item.Command == Spline {
					start += offset(legs[n].From.At, legs[n].To.At)
				}
			}
			starts[n] = append(starts[n], start)
		}
	}
	for i, c := range w.courses {
		if c.item.Command != Spline {
			continue
		}
		if len(c.launches) > 0 {
			starts[i] = append(starts[i], 0)
		}
		for _, start := range starts[i] {
			for _, end := range w.splineEnds(i) {
				legs[i].spline(start, end, legs[i].Band.roughly(w.HomeAltM).High-legs[i].Band.roughly(w.HomeAltM).Low)
			}
		}
	}
}

func (w *walk) splineEnds(i int) (ends []complex128) {
	leg, c := &w.route.Legs[i], &w.courses[i]
	if !c.item.flowsOn() || c.item.pausesAfter || len(c.next) == 0 {
		ends = append(ends, 0)
	}
	for _, n := range c.next {
		switch next := &w.route.Legs[n]; {
		case !c.item.flowsOn():
		case next.Kind == "return":
			ends = append(ends, 0)
		case w.courses[n].item.Command == Spline:
			ends = append(ends, offset(leg.From.At, next.To.At))
		default:
			ends = append(ends, offset(next.From.At, next.To.At))
		}
	}
	return ends
}

// spline adds the cubic with these tangents at its ends. The autopilot shortens long tangents
// to fit the leg's length, which takes in a climb of up to climbM.
func (l *Leg) spline(start, end complex128, climbM float64) {
	const longest, sagM = 4, 0.5
	chord, tangentsM := offset(l.From.At, l.To.At), cmplx.Abs(start)+cmplx.Abs(end)
	if tangentsM == 0 {
		return
	}
	least := min(longest*cmplx.Abs(chord)/(tangentsM+2*climbM), 1)
	most := min(longest*math.Hypot(cmplx.Abs(chord), climbM)/tangentsM, 1)
	pull := func(t float64) complex128 { return scaled(start, t*(1-t)*(1-t)) - scaled(end, t*t*(1-t)) }
	at := func(t float64) complex128 { return scaled(chord, t*t*(3-2*t)) + scaled(pull(t), (least+most)/2) }
	bendM := 6*cmplx.Abs(chord) + 4*most*tangentsM // bounds the second derivative
	steps := min(math.Ceil(math.Sqrt(bendM/8/sagM)), 48)
	for n := 0.0; n < steps; n++ {
		a, b := n/steps, (n+1)/steps
		l.sweep("spline", at(a), at(b), bendM/8/steps/steps+(most-least)/2*max(cmplx.Abs(pull(a)), cmplx.Abs(pull(b))))
	}
}
