package cache

import (
	"hash/maphash"
	"slices"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/geofence"
)

// rules decodes those of the usable records, in the index's order, or gives nil if there are none. It runs once
// the index is built, and takes over what it can from previous, so that a country's rules add little to the peak.
func (r *records) rules(usable []bool, next, previous *Set) (all []*geofence.Rules) {
	pool, nth, zone := rulePool{seed: maphash.MakeSeed()}, 0, 0
	var scratch [8]geofence.Window
	for i, s := range r.shards {
		for before := previous.shardStarts[i]; before < previous.shardStarts[i+1]; before++ {
			if rules := previous.Index.Rules(before); rules != nil {
				*pool.slot(rules) = rules
			}
		}
		for one := range s.all() {
			if nth++; !usable[nth-1] {
				continue
			}
			if rules := skychain.CondensedRules(one.data(), scratch[:]); !rules.Equal(nil) {
				if all == nil {
					all = make([]*geofence.Rules, next.Index.Len())
				}
				all[zone] = pool.keep(rules)
			}
			zone++
		}
		next.shardStarts[i+1] = zone
	}
	return all
}

// rulePool remembers recent rules and schedules. It has a fixed size: what it forgets is only kept twice.
type rulePool struct {
	seed  maphash.Seed
	rules [1 << 13]*geofence.Rules
	times [1 << 12][]geofence.Window
}

func (p *rulePool) hash(times []geofence.Window) (sum uint64) {
	for _, w := range times {
		sum = 31*sum + maphash.Comparable(p.seed, w)
	}
	return sum
}

func (p *rulePool) slot(r *geofence.Rules) **geofence.Rules {
	sum := p.hash(r.Times) + maphash.Comparable(p.seed, [2]geofence.Limit{r.Floor, r.Ceiling}) + uint64(r.Kind) + uint64(len(r.Doubt))
	return &p.rules[sum%uint64(len(p.rules))]
}

// keep allocates only for what is new. Garbage in between would leave the heap full of holes.
func (p *rulePool) keep(r geofence.Rules) *geofence.Rules {
	slot := p.slot(&r)
	if !r.Equal(*slot) {
		times := &p.times[p.hash(r.Times)%uint64(len(p.times))]
		if !slices.Equal(*times, r.Times) {
			*times = append([]geofence.Window(nil), r.Times...)
		}
		r.Times = *times
		*slot = new(r)
	}
	return *slot
}
