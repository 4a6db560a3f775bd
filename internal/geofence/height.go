package geofence

import (
	"fmt"
	"math"
)

// Datum is what a height is measured from. The numbers are stored, on chain too.
type Datum uint8

// The datums.
const (
	NoDatum  Datum = iota
	Ground         // the surface below
	Sea            // mean sea level
	Pressure       // 1013.25 hPa in the standard atmosphere, as for a flight level
)

var datumNames = []string{"", "AGL", "AMSL", "STD"}

// MarshalText gives AGL, AMSL or STD.
func (d Datum) MarshalText() ([]byte, error) { return []byte(nameOf(datumNames, d)), nil }

// UnmarshalText is the reverse.
func (d *Datum) UnmarshalText(text []byte) error { return parseName(datumNames, string(text), d) }

// Limit is a floor or a ceiling. With no datum there is none: a zone from the surface up has no floor.
type Limit struct {
	M     float32 `json:"m"`
	Datum Datum   `json:"datum"`
}

func (l Limit) String() string {
	const flightLevelM = 30.48
	if l.Datum == Pressure {
		return fmt.Sprintf("FL%.0f", l.M/flightLevelM)
	}
	return fmt.Sprintf("%.0f m %s", l.M, nameOf(datumNames, l.Datum))
}

// Span is the metres between which a height lies. The zero value is unknown.
type Span struct {
	Low, High float64
	Known     bool
}

// Between takes its ends in either order. It is unknown if one is NaN.
func Between(a, b float64) Span { return Span{min(a, b), max(a, b), !math.IsNaN(a) && !math.IsNaN(b)} }

// Widened adds metres at each end.
func (s Span) Widened(metres float64) Span { return s.Plus(Between(-metres, metres)) }

// Plus holds the sum of any two heights from the spans.
func (s Span) Plus(t Span) Span { return Span{s.Low + t.Low, s.High + t.High, s.Known && t.Known} }

// Minus holds any difference.
func (s Span) Minus(t Span) Span { return s.Plus(Span{-t.High, -t.Low, t.Known}) }

// Union holds both.
func (s Span) Union(t Span) Span {
	return Span{min(s.Low, t.Low), max(s.High, t.High), s.Known && t.Known}
}

// Middle is the best guess.
func (s Span) Middle() float64 { return (s.Low + s.High) / 2 }

// Height is where an aircraft may be, in each datum. The zero value is anywhere.
type Height struct{ Ground, Sea, Pressure Span }

// AboveGround completes a height above the ground, given the ground's own above the sea.
func AboveGround(height, ground Span) Height {
	sea := height.Plus(ground)
	return Height{height, sea, PressureAt(sea)}
}

// AboveSea completes a height above the sea likewise.
func AboveSea(height, ground Span) Height {
	return Height{height.Minus(ground), height, PressureAt(height)}
}

// PressureAt bounds the pressure altitude in any weather: 945 to 1,065 hPa at sea level, and air from
// a fifth thinner to a fifth denser than the standard.
func PressureAt(sea Span) Span {
	return Span{min(0.8*sea.Low, 1.25*sea.Low) - 450, max(0.8*sea.High, 1.25*sea.High) + 600, sea.Known}
}

// Raised is the height after a climb, or a descent if metres is negative.
func (h Height) Raised(metres float64) Height {
	by := Between(metres, metres)
	return Height{h.Ground.Plus(by), h.Sea.Plus(by), h.Pressure.Plus(by)}
}

func (h *Height) in(d Datum) Span {
	switch d {
	case Ground:
		return h.Ground
	case Sea:
		return h.Sea
	case Pressure:
		return h.Pressure
	}
	return Span{}
}

// Gap is how far the floor is certainly above the aircraft or, as a negative number, the ceiling
// below it. It is 0 if the aircraft may be between them.
func (r *Rules) Gap(h *Height) float64 {
	if depthM := r.Depth(h); depthM < 0 {
		return -depthM
	}
	ceiling := r.orZero().Ceiling
	if s := h.in(ceiling.Datum); s.Known && s.Low > float64(ceiling.M) {
		return float64(ceiling.M) - s.Low
	}
	return 0
}

// Depth is the descent after which the aircraft is certainly under the floor. It is infinite if there is no such height.
func (r *Rules) Depth(h *Height) float64 {
	floor := r.orZero().Floor
	if s := h.in(floor.Datum); s.Known && (floor.Datum != Ground || floor.M > 0) {
		return s.High - float64(floor.M)
	}
	return math.Inf(1)
}
