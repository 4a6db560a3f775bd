package route

import (
	"math"
	"time"

	"skyagent/internal/geofence"
)

// soon is how long after the flight a zone's beginning is worth a word.
const soon = time.Hour

// Conditions are what a route is checked under.
type Conditions struct {
	WarnM, HeightMarginM float64
	Advisory             geofence.Kinds
	When                 time.Time        // of the start; zero if it is not known
	Terrain              geofence.Terrain // or nil
	Permitted            geofence.Skip    // such a piece is listed, but is no conflict
}

// Why a zone does not bind.
const (
	NoRestriction = "no_restriction"
	NotInForce    = "not_in_force"
	Under         = "under"
	Over          = "over"
	Advisory      = "advisory"
	UnlessHigh    = "return_height" // the flight is under it, but a return may climb into it
)

// Standing is what a zone's rules mean for the flight.
type Standing struct {
	Rules  *geofence.Rules `json:"rules,omitempty"`
	WhyNot string          `json:"why_not,omitempty"` // empty if it binds
	GapM   float64         `json:"gap_m,omitempty"`   // up to its floor or, if negative, down to its ceiling
	Doubt  string          `json:"doubt,omitempty"`
	Begins time.Time       `json:"begins,omitzero"` // if that is soon after the flight
}

// HasHeights reports whether the zone has a floor or a ceiling.
func (s *Standing) HasHeights() bool {
	return s.Rules != nil && (s.Rules.Floor.Datum != geofence.NoDatum || s.Rules.Ceiling.Datum != geofence.NoDatum)
}

// standing judges a piece from the part of a leg that is within radiusM of a place.
func (c *checker) standing(leg *Leg, piece int, at geofence.Point, radiusM float64) Standing {
	rules := c.index.Rules(piece)
	if rules == nil {
		return Standing{}
	}
	s := Standing{Rules: rules, Doubt: rules.Doubt}
	var height geofence.Height
	if s.HasHeights() {
		height = c.height(leg, at, radiusM)
	}
	gapM, force := rules.Gap(&height), rules.Force(c.Advisory)
	s.GapM = math.Round(gapM*10) / 10
	switch wait, holds := rules.Wait(c.When, c.way.Duration+soon, at); {
	case force == geofence.Informative:
		s.WhyNot = NoRestriction
	case !holds || wait > c.way.Duration:
		if s.WhyNot = NotInForce; holds && gapM <= c.HeightMarginM {
			s.Begins = c.When.Add(wait).UTC()
		}
	case gapM > c.HeightMarginM:
		if s.WhyNot = Under; leg.Band.guess.Known && c.mayReturnInto(*leg, rules, at, radiusM) {
			s.WhyNot = UnlessHigh
		}
	case gapM < -c.HeightMarginM:
		s.WhyNot = Over
	case force == geofence.Advisory:
		s.WhyNot = Advisory
	default:
		s.Doubt = rules.InDoubt(&height, c.When)
	}
	return s
}

func (c *checker) mayReturnInto(leg Leg, rules *geofence.Rules, at geofence.Point, radiusM float64) bool {
	leg.Band = leg.Band.with(Band{home: leg.Band.guess})
	height := c.height(&leg, at, radiusM)
	return rules.Gap(&height) <= c.HeightMarginM
}
