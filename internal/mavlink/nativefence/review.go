package nativefence

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/status"
)

const (
	reasonLacksZone = "a zone that was left out may now bind, and no upload is made while armed"
	reasonNowBinds  = "it may now bind, and no upload is made while armed"
	reasonBindsSoon = "it may bind before the flight ends, and no upload is made while armed"
)

// review is how the stored plan's excuses stand in flight. The zero value is none.
type review struct {
	at      time.Time
	leftOut []status.LeftOut
	lacking []string // the excused zones that now bind

	// unseen is the zones of index that the plan made by basis excused, or never saw.
	unseen []int
	basis  *planner
	index  *geofence.Index
}

// reviewExcuses keeps the review up to date while armed. It downloads no fence, so PX4 needs no slower pace.
func (k *Keeper) reviewExcuses(ctx context.Context, in Input) {
	var r review
	if in.Vehicle.Armed && k.stored.basis != nil {
		if !in.Vehicle.Linked || time.Since(k.review.at) < rereadEvery {
			return
		}
		if in.Zones.Index.HasRules() {
			k.readAltitudeFence(ctx, &in.Vehicle)
		}
		r = k.rejudge(k.Input()) // the reads may have taken seconds
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.review = r
}

// rejudge sifts the zones that the plan excused, or never saw, by today's rules, time, permits and altitude fence.
// Reach still counts from the take-off.
func (k *Keeper) rejudge(in Input) review {
	r := review{at: time.Now(), unseen: k.review.unseen, basis: k.stored.basis, index: in.Zones.Index}
	if r.basis != k.review.basis || r.index != k.review.index {
		r.unseen = r.basis.unseenIn(in.Zones)
	}
	in.Vehicle = r.basis.Vehicle
	soon, now := k.planner(in).sieve(horizon), k.planner(in).sieve(0)
	var binding, excused []status.LeftOut
	for _, zone := range r.unseen {
		name := geofence.Name(r.index.ID(zone))
		if now.excuse(zone) == nil {
			binding, r.lacking = note(binding, name, reasonNowBinds), append(r.lacking, name)
		} else if len(excused) < maxLeftOut {
			excused = note(excused, name, cmp.Or(soon.excuse(zone), error(excuse(reasonBindsSoon))).Error())
		}
	}
	r.leftOut = slices.Concat(binding, k.stored.faults, excused)
	return r
}

// unseenIn goes by outline as well as name, since two sources may share a name and a zone may move.
func (p planner) unseenIn(zones guard.Zones) (unseen []int) {
	before, planned, taken := p.Zones.Index, p.sieve(horizon), map[string][]int{}
	for _, hit := range p.hitsInRange() {
		if id := before.ID(hit.Zone); planned.excuse(hit.Zone) == nil {
			taken[id] = append(taken[id], hit.Zone)
		}
	}
	p.Zones = zones
	for _, hit := range p.hitsInRange() {
		same := func(zone int) bool {
			return zones.Index == before && zone == hit.Zone || slices.Equal(before.Zone(zone).Ring, zones.Index.Zone(hit.Zone).Ring)
		}
		if !slices.ContainsFunc(taken[zones.Index.ID(hit.Zone)], same) {
			unseen = append(unseen, hit.Zone)
		}
	}
	return unseen
}

func note(list []status.LeftOut, zone, reason string) []status.LeftOut {
	if left := (status.LeftOut{Zone: zone, Reason: reason}); len(list) < maxLeftOut && !slices.Contains(list, left) {
		return append(list, left)
	}
	return list
}

// amend corrects a status that was made from the plan.
func (r *review) amend(s status.NativeFence) status.NativeFence {
	if r.at.IsZero() {
		return s
	}
	switch s.LeftOut = r.leftOut; {
	case len(r.lacking) == 0 || s.Failed:
	case s.State == status.FencePending:
		s.Reason = reasonLacksZone
	default:
		s.Reason = strings.TrimPrefix(s.Reason+"; "+reasonLacksZone, "; ")
	}
	return s
}
