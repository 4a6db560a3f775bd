package fence

import (
	"cmp"
	"errors"
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
)

const (
	rangeM = 100_000
	// A stored zone counts as this much nearer, so that GPS noise swaps none.
	loyaltyM = 50
	// A zone this near home is not added on PX4, lest noise carry home in and out of it.
	homeMarginM   = 10
	maxCandidates = 200
	maxLeftOut    = 20
)

// plan is the fence that the autopilot should hold.
type plan struct {
	shapes  []shape  // the operator's, then ours
	ours    []string // fingerprints, sorted
	zones   int
	leftOut []LeftOut
}

type candidate struct {
	id    string
	shape shape
	rankM float64
	unfit error
}

// planner chooses zones for one moment.
type planner struct {
	Input
	permits []guard.Permit
	room    capacity
}

// plan keeps the stored shapes that are not ours, and fills the rest of the room.
func (p *planner) plan(stored []shape, ours []string) (out plan) {
	out.shapes = slices.DeleteFunc(slices.Clone(stored), func(s shape) bool { return slices.Contains(ours, s.fingerprint()) })
	held := fingerprints(out.shapes)
	for _, c := range p.candidates(fingerprints(stored)) {
		switch {
		case c.unfit != nil:
			out.leave(c.id, c.unfit.Error())
		case slices.Contains(held, c.shape.fingerprint()): // an identical polygon stays its owner's
			out.zones++
		case p.room.fits(out.shapes, c.shape):
			held = append(held, c.shape.fingerprint())
			out.shapes, out.ours = append(out.shapes, c.shape), append(out.ours, c.shape.fingerprint())
			out.zones++
		default:
			out.leave(c.id, "no room")
		}
	}
	slices.Sort(out.ours)
	return out
}

func (p *plan) leave(id, reason string) {
	if len(p.leftOut) < maxLeftOut {
		p.leftOut = append(p.leftOut, LeftOut{id, reason})
	}
}

// candidates returns the zones in range, nearest first.
func (p *planner) candidates(stored []string) (all []candidate) {
	index := p.Zones.Index
	var hits []geofence.Hit
	index.VisitWithin(p.position(), rangeM, nil, func(hit geofence.Hit) bool {
		hits = append(hits, hit)
		return true
	})
	slices.SortFunc(hits, func(a, b geofence.Hit) int {
		return cmp.Or(cmp.Compare(a.DistanceM, b.DistanceM), cmp.Compare(a.Zone, b.Zone))
	})
	for _, hit := range hits[:min(len(hits), maxCandidates)] {
		c := candidate{id: index.ID(hit.Zone), rankM: hit.DistanceM}
		c.shape, c.unfit = exclusion(index.Zone(hit.Zone).Ring)
		marginM := float64(homeMarginM)
		if slices.Contains(stored, c.shape.fingerprint()) {
			c.rankM, marginM = c.rankM-loyaltyM, 0
		}
		switch {
		case p.permitted(hit.Zone):
			c.unfit = errors.New("it is under a valid permit")
		case p.room.px4 && (hit.DistanceM <= marginM || p.nearHome(hit.Zone, marginM)): // arming moves home to here
			c.unfit = errors.New("PX4 ignores a zone that holds home")
		}
		all = append(all, c)
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(a.rankM, b.rankM) })
	return all
}

func (p *planner) permitted(zone int) bool {
	return slices.ContainsFunc(p.permits, func(permit guard.Permit) bool {
		return permit.ValidAt(p.UTC) && permit.Covers(p.Zones.Index.ID(zone), p.Zones.Index.ZoneID(zone))
	})
}

func (p *planner) nearHome(zone int, marginM float64) bool {
	home := geofence.Point{Lat: p.Vehicle.HomeLat, Lng: p.Vehicle.HomeLng}
	hit, found := p.Zones.Index.Nearest(home, homeMarginM, func(other int) bool { return other != zone })
	return p.Vehicle.HasHome && found && hit.DistanceM <= marginM
}
