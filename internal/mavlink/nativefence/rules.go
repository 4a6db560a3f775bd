package nativefence

import (
	"fmt"
	"math"
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
)

const (
	// horizon is how long a flight that begins now is taken to last.
	horizon = 2 * time.Hour
	// assumedReachM is the open category's limit, for an autopilot with no altitude fence.
	assumedReachM = 120
	// steadyM is how far the aircraft must move before its stance does, so that noise rewrites no fence.
	steadyM = 5
)

// excuse is why a zone cannot bind this flight, or must not be stored. It is no fault.
type excuse string

func (e excuse) Error() string { return string(e) }

// altitudeFence is the autopilot's own limit above home. The zero value is none.
type altitudeFence struct {
	param  string
	metres float64
}

// stance is where the aircraft stands.
type stance struct {
	here, home geofence.Point
	height     geofence.Height
}

func (s *stance) follow(in *Input) {
	now := stance{here: in.Vehicle.Fix.Place(), home: in.Vehicle.Fix.Place()}
	if in.Vehicle.HasHome {
		now.home = in.home()
	}
	now.height, _ = in.Vehicle.Height(now.here, 0, nil)
	now.height.Ground = geofence.Between(0, 0)
	if !s.height.Ground.Known || max(geofence.Distance(s.here, now.here), geofence.Distance(s.home, now.home),
		math.Abs(s.height.Sea.High-now.height.Sea.High), math.Abs(s.height.Pressure.High-now.height.Pressure.High)) > steadyM {
		*s = now
	}
}

// sieve tells the zones that could bind a flight from those that could not.
type sieve struct {
	*Input
	permits  []guard.Permit
	within   time.Duration
	standing geofence.Height
	highest  geofence.Height
	reach    string
	overhead []int // the pieces that the aircraft or its home is in or beside
}

func (p *planner) sieve(within time.Duration) *sieve {
	at := &p.cache.stance
	s := &sieve{Input: &p.Input, permits: p.permits, within: within, standing: at.height}
	switch fence := p.altitudeFence; {
	case p.Vehicle.Type == wire.TypeRover || p.Vehicle.Type == wire.TypeBoat:
		s.highest, s.reach = at.height, "the vehicle does not fly"
	case fence.param != "":
		s.highest, s.reach = at.height.Raised(fence.metres), fmt.Sprintf("%s is %g m", fence.param, fence.metres)
	default:
		s.highest, s.reach = at.height.Raised(assumedReachM), fmt.Sprintf("with no altitude fence, a flight is taken to stay under %d m", assumedReachM)
	}
	for _, place := range []geofence.Point{at.here, at.home} {
		p.Zones.Index.VisitWithin(place, homeMarginM, nil, func(hit geofence.Hit) bool {
			s.overhead = append(s.overhead, hit.Zone)
			return true
		})
	}
	return s
}

// excuse returns nil for a zone that belongs in the fence. It reckons the sun's hours at the aircraft.
func (s *sieve) excuse(zone int) error {
	rules := s.Zones.Index.Rules(zone)
	switch force := rules.Force(s.Advisory); {
	case force == geofence.Informative:
		return excuse("NO_RESTRICTION binds nobody")
	case force == geofence.Advisory:
		return excuse(rules.Kind.String() + " is advisory")
	case guard.Permitted(s.permits, s.UTC, s.Zones.Index, zone):
		return excuse("it is under a valid permit")
	case rules.Depth(&s.highest) <= 0:
		return excuse(fmt.Sprintf("its floor, %s, is out of reach: %s", rules.Floor, s.reach))
	}
	switch wait, holds := rules.Wait(s.UTC, s.within, s.Vehicle.Fix.Place()); {
	case !holds:
		return excuse(fmt.Sprintf("it is not in force in the next %g h", s.within.Hours()))
	case rules.Gap(&s.standing) > 0 && s.isOverhead(zone):
		return excuse(fmt.Sprintf("the aircraft or its home stands under its floor, %s, and a fence has no heights", rules.Floor))
	case wait > 0 && s.isOverhead(zone):
		return excuse("the aircraft or its home stands in it before its hours, and a fence has none")
	}
	return nil
}

// isOverhead takes in the zone's other pieces, whose seams would be walls in open air.
func (s *sieve) isOverhead(zone int) bool {
	index := s.Zones.Index
	return slices.ContainsFunc(s.overhead, func(other int) bool {
		return geofence.Name(index.ID(other)) == geofence.Name(index.ID(zone)) && index.Rules(other).Equal(index.Rules(zone))
	})
}

// stricter says how a polygon would forbid this flight more than the zone does, or is "".
func (s *sieve) stricter(zone int) string {
	rules := s.Zones.Index.Rules(zone)
	limited := !math.IsInf(rules.Depth(&s.standing), 1) || rules.Gap(&s.highest) < 0
	for after := time.Duration(0); after <= s.within && !limited && !s.UTC.IsZero(); after += time.Minute {
		limited = !rules.InForce(s.UTC.Add(after), s.UTC.Add(after), s.Vehicle.Fix.Place())
	}
	switch {
	case limited:
		return fmt.Sprint("the fence holds at every height and hour; the zone is ", rules)
	case s.UTC.IsZero() && rules != nil && len(rules.Times) > 0:
		return fmt.Sprint("the time is not known; the zone is ", rules)
	}
	return ""
}
