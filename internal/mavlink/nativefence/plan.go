package nativefence

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/status"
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

var (
	errHoldsHome = errors.New("PX4 ignores a zone that holds home")
	errNoRoom    = errors.New("no room")
)

// plan is the fence that the autopilot should hold.
type plan struct {
	shapes []shape  // the operator's, then ours
	ours   []string // fingerprints, sorted
	held   []string // the fingerprint of each zone, whoever owns it
	// The least margin of any zone, and the one that all should have.
	marginM, wantedM float64
	leftOut          []status.LeftOut
	stricter         []status.LeftOut
	faults           []status.LeftOut // of leftOut, those with no excuse
	basis            *planner         // what it was chosen by
	partial          bool
}

type candidate struct {
	id, stricter   string
	shape, bare    shape // with its margin, and without
	rankM, marginM float64
	unfit          error
}

// planner chooses zones for one moment.
type planner struct {
	Input
	permits []guard.Permit
	room    capacity
	cache   *pieceCache
}

// plan keeps the stored shapes that are not ours, and fills the rest of the room.
func (p *planner) plan(stored []shape, ours []string) (out plan) {
	out.shapes = slices.DeleteFunc(slices.Clone(stored), func(s shape) bool { return slices.Contains(ours, s.fingerprint()) })
	p.cache.stance.follow(&p.Input)
	out.basis = p
	sieve := p.sieve(horizon)
	candidates := p.candidates(sieve, fingerprints(stored))
	if out.partial = p.Partial; p.Partial {
		candidates = append(candidates, p.unexplained(sieve, stored, ours, candidates)...)
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.rankM, b.rankM) })
	held := fingerprints(out.shapes)
	out.marginM, out.wantedM = p.fullMarginM(), p.fullMarginM()
	for _, c := range candidates {
		switch {
		case c.unfit != nil:
			out.leave(c.id, c.unfit)
		case slices.Contains(held, c.shape.fingerprint()): // an identical polygon stays its owner's
			out.hold(&c)
		case p.room.fits(out.shapes, c.shape):
			held = append(held, c.shape.fingerprint())
			out.shapes, out.ours = append(out.shapes, c.shape), append(out.ours, c.shape.fingerprint())
			out.hold(&c)
		default:
			out.leave(c.id, errNoRoom)
		}
	}
	slices.Sort(out.ours)
	return out
}

func (p *plan) hold(c *candidate) {
	p.held, p.marginM = append(p.held, c.shape.fingerprint()), min(p.marginM, c.marginM)
	if note := (status.LeftOut{Zone: geofence.Name(c.id), Reason: c.stricter}); c.stricter != "" && !slices.Contains(p.stricter, note) {
		p.stricter = append(p.stricter, note)
	}
}

// status describes the plan once it is stored. inert is why the autopilot would not act on it.
func (p *plan) status(inert string) status.NativeFence {
	s := status.NativeFence{State: status.FenceEnforced, Zones: len(p.held), MarginM: p.marginM, LeftOut: p.leftOut, Stricter: p.stricter}
	switch {
	case s.Zones == 0 && len(p.faults) > 0:
		s.State, s.Reason = status.FenceRefused, "every nearby zone was left out"
	case s.Zones == 0 && len(p.leftOut) > 0:
		s.State, s.Reason = status.FencePending, status.ReasonNoZoneBinds
	case s.Zones == 0:
		s.State, s.Reason = status.FencePending, status.ReasonNoZoneNear
	case inert != "":
		s.State, s.Reason = status.FenceNotEnforced, inert
	case p.partial:
		s.Reason = "a source of zones is not loaded: of its zones, only those stored earlier are held"
	case p.marginM < p.wantedM:
		s.Reason = fmt.Sprintf("a zone beside the aircraft has a margin of %g m, and stopping from top speed takes %g m", p.marginM, p.wantedM)
	}
	return s
}

func (p *plan) leave(id string, why error) {
	left := status.LeftOut{Zone: id, Reason: why.Error()}
	if errors.As(why, new(excuse)) {
		left.Zone = geofence.Name(id)
	} else if len(p.faults) < maxLeftOut && !slices.Contains(p.leftOut, left) {
		p.faults = append(p.faults, left)
	} else {
		return
	}
	p.leftOut = append(p.leftOut, left)
}

// candidates returns the zones in range.
func (p *planner) candidates(sieve *sieve, stored []string) (all []candidate) {
	for _, piece := range p.nearestPieces(sieve) {
		c := candidate{id: p.Zones.Index.ID(piece.zone), rankM: piece.distanceM, unfit: piece.err}
		if c.unfit == nil {
			c.bare, c.unfit = exclusion(piece.ring)
		}
		if c.unfit == nil {
			c.shape, c.marginM = p.withMargin(c.bare, stored)
			c.stricter = sieve.stricter(piece.zone)
		}
		marginM := float64(homeMarginM)
		if slices.Contains(stored, c.shape.fingerprint()) {
			c.rankM, marginM = c.rankM-loyaltyM, 0
		}
		if c.unfit == nil && p.room.px4 && min(piece.distanceM, piece.homeM) <= marginM { // arming moves home to here
			c.unfit = errHoldsHome
		}
		all = append(all, c)
	}
	return all
}

// unexplained returns our stored shapes that are no known zone's, with any margin. They may be of a source that is not loaded.
func (p *planner) unexplained(sieve *sieve, stored []shape, ours []string, known []candidate) (all []candidate) {
	for _, s := range stored {
		if slices.Contains(ours, s.fingerprint()) && !slices.ContainsFunc(known, func(c candidate) bool { return s.isGrown(c.bare) }) && !p.isExcused(sieve, s) {
			hereM, homeM := p.distancesTo(s.ring())
			c := candidate{id: "a zone stored earlier", shape: s, rankM: hereM - loyaltyM} // its margin is not known
			if p.room.px4 && min(hereM, homeM) == 0 {
				c.unfit = errHoldsHome
			}
			all = append(all, c)
		}
	}
	return all
}

// isExcused reports whether a stored shape is a piece of a known zone that no longer belongs in the fence.
func (p *planner) isExcused(sieve *sieve, s shape) (found bool) {
	const spareM = 200 // for the cut, and for a margin that was larger
	binds := func(zone int) bool { return sieve.excuse(zone) == nil }
	p.Zones.Index.VisitWithin(s.ring()[0], 2*p.fullMarginM()+spareM, binds, func(hit geofence.Hit) bool {
		found = slices.ContainsFunc(tolerancesM, func(toleranceM float64) bool {
			return slices.ContainsFunc(p.cut(hit.Zone, toleranceM).rings, func(ring []geofence.Point) bool {
				bare, _ := exclusion(ring)
				return s.isGrown(bare)
			})
		})
		return !found
	})
	return found
}
