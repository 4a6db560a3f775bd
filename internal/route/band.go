package route

import (
	"math"
	"slices"

	"skyagent/internal/geofence"
)

// Band is the altitudes that may be flown on a leg: any within one of its known spans. The zero value is every height.
type Band struct {
	sea, home, terrain geofence.Span // above each
	stated             geofence.Span // above the ground, as the pilot says, and so with no error
	guess              geofence.Span // above home, that a return might climb to
	levels             bool          // it may stop following the ground
	toGround           bool
}

var onGround = Band{toGround: true}

func exactly(metres float64) geofence.Span {
	if math.IsNaN(metres) || math.IsInf(metres, 0) {
		return geofence.Span{}
	}
	return geofence.Between(metres, metres)
}

// level is an altitude in a MAVLink frame.
func level(frame int, metres float64) (b Band) {
	switch frame {
	case FrameSea, 5:
		b.sea = exactly(metres)
	case FrameHome, 6:
		b.home = exactly(metres)
	case FrameTerrain, 11:
		b.terrain = exactly(metres)
	}
	return b
}

func (b Band) anywhere() bool { return b == Band{} }

// fixed reports whether some of it does not follow the ground.
func (b Band) fixed() bool { return b.sea.Known || b.home.Known }

// roughly is the band above home, as if the ground were level.
func (b Band) roughly(homeAltM float64) geofence.Span {
	all := either(either(b.sea.Minus(exactly(homeAltM)), b.home), b.terrain)
	if b.toGround {
		all = either(all, exactly(0))
	}
	return all
}

// either holds whichever of the spans are known.
func either(s, t geofence.Span) geofence.Span {
	switch {
	case !s.Known:
		return t
	case !t.Known:
		return s
	}
	return s.Union(t)
}

func (b Band) with(c Band) Band {
	if b.anywhere() || c.anywhere() {
		return Band{}
	}
	return Band{either(b.sea, c.sea), either(b.home, c.home), either(b.terrain, c.terrain), either(b.stated, c.stated), either(b.guess, c.guess), b.levels || c.levels, b.toGround || c.toGround}
}

// HasHeights reports whether the height of any leg is known.
func (r Route) HasHeights() bool {
	return slices.ContainsFunc(r.Legs, func(leg Leg) bool { return !leg.Band.anywhere() })
}

// AtHeight gives a point or a drawn path its height above the ground. A mission keeps its own altitudes as well.
func (r Route) AtHeight(metres float64) Route {
	stated := Band{stated: exactly(metres)}
	r.Legs, r.Climbs, r.HeightNotes = slices.Clone(r.Legs), slices.Clone(r.Climbs), slices.Clone(r.HeightNotes)
	for _, legs := range [][]Leg{r.Legs, r.Climbs} {
		for i := range legs {
			switch leg := &legs[i]; {
			case !r.drawn:
				leg.Band = leg.Band.with(stated)
			case leg.Kind == "climb":
				leg.Band = onGround.with(stated)
			default:
				leg.Band = stated
			}
		}
	}
	switch {
	case !r.drawn:
		r.HeightNotes = append(r.HeightNotes, "The mission was checked at --height as well as at its own altitudes.")
	case len(r.Climbs) > 0:
		r.HeightNotes = []string{"The whole flight was taken to be at --height, the way home too, with a climb from the ground at its first point."}
	default:
		r.HeightNotes = nil
	}
	return r
}
