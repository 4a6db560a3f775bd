package route

import (
	"math"
	"math/cmplx"

	"skyagent/internal/geofence"
)

// swing is ground beside a leg that the aircraft may pass over: all within widthM of a line.
type swing struct {
	from, to geofence.Point
	widthM   float64
	cause    string
	band     *Band // if it is not the leg's
}

// course is how a leg is flown.
type course struct {
	item     Item    // that it leads to; none on a return
	circleM  float64 // that is flown at its end
	direct   bool    // a plane may head straight for its end, and not regain the line
	pauses   bool    // a navigation command with no place may follow
	next     []int   // the legs that may follow
	launches []launch
}

// A displacement is north + east·i in metres, so that multiplying turns it clockwise.

func offset(from, to geofence.Point) complex128 { return complex(geofence.Displacement(from, to)) }

func moved(p geofence.Point, by complex128) geofence.Point {
	return geofence.Offset(p, real(by), imag(by))
}

func scaled(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

func dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

// unit is north for what has no direction.
func unit(z complex128) complex128 {
	if z == 0 {
		return 1
	}
	return scaled(z, 1/cmplx.Abs(z))
}

// nearestShare is how far along the line from a to b it comes nearest to 0, between two shares of its length.
func nearestShare(a, b complex128, low, high float64) float64 {
	if a == b {
		return low
	}
	return min(max(-dot(a, b-a)/dot(b-a, b-a), low), high)
}

// departure and arrival are the leg's directions at its ends.
func (l *Leg) departure() complex128 { return unit(offset(l.From.At, l.To.At)) }

func (l *Leg) arrival() complex128 { return -unit(offset(l.To.At, l.From.At)) }

func (l *Leg) lengthM() float64 { return geofence.Distance(l.From.At, l.To.At) }

// sweep adds the line between two displacements from the leg's start.
func (l *Leg) sweep(cause string, a, b complex128, widthM float64) {
	l.swings = append(l.swings, swing{from: moved(l.From.At, a), to: moved(l.From.At, b), widthM: l.WidthM + widthM, cause: cause})
}

// wedge covers the triangle between a base and a tip, with a fan of lines.
func (l *Leg) wedge(base1, base2, tip complex128) {
	baseM := cmplx.Abs(base2 - base1)
	lines := min(math.Ceil(baseM/4), 16)
	for n := 0.5; n < lines; n++ {
		l.sweep("turn", base1+scaled(base2-base1, n/lines), tip, baseM/lines/2)
	}
}

// Lines draws the leg: from end to end, or along its curve if it is a spline.
func (l *Leg) Lines() (lines [][2]geofence.Point) {
	for _, s := range l.swings {
		if s.cause == "spline" {
			lines = append(lines, [2]geofence.Point{s.from, s.to})
		}
	}
	if lines == nil {
		return [][2]geofence.Point{{l.From.At, l.To.At}}
	}
	return lines
}
