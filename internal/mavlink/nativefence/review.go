package nativefence

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"skyagent/internal/geofence"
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
	basis, taken := *k.stored.basis, map[string]bool{}
	planned := basis.sieve(horizon)
	for _, hit := range basis.hitsInRange() {
		if planned.excuse(hit.Zone) == nil {
			taken[basis.Zones.Index.ID(hit.Zone)] = true
		}
	}
	basis.Zones, in.Vehicle = in.Zones, basis.Vehicle
	soon, now := k.planner(in).sieve(horizon), k.planner(in).sieve(0)
	r := review{at: time.Now()}
	var binding, excused []status.LeftOut
	for _, hit := range basis.hitsInRange() {
		if taken[in.Zones.Index.ID(hit.Zone)] {
			continue
		}
		name := geofence.Name(in.Zones.Index.ID(hit.Zone))
		if now.excuse(hit.Zone) == nil {
			binding, r.lacking = note(binding, name, reasonNowBinds), append(r.lacking, name)
		} else if len(excused) < maxLeftOut {
			excused = note(excused, name, cmp.Or(soon.excuse(hit.Zone), error(excuse(reasonBindsSoon))).Error())
		}
	}
	r.leftOut = slices.Concat(binding, k.stored.faults, excused)
	return r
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
