package cache

import (
	"hash/maphash"
	"runtime"
	"slices"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/geofence"
)

// rules decodes those of the usable records, in order, or gives nil if there are none.
// It runs once the index is built, so that a country's rules fit where the builder was.
func (r *records) rules(usable []bool, zones int) (all []*geofence.Rules) {
	pool, nth, zone := rulePool{seed: maphash.MakeSeed()}, 0, 0
	var scratch [8]geofence.Window
	for _, s := range r.shards {
		for one := range s.all() {
			if nth++; !usable[nth-1] {
				continue
			}
			if rules := skychain.CondensedRules(one.data(), scratch[:]); !rules.Equal(nil) {
				if all == nil {
					if zones > manyZones {
						runtime.GC()
					}
					all = make([]*geofence.Rules, zones)
				}
				all[zone] = pool.keep(rules)
			}
			zone++
		}
	}
	return all
}

// rulePool shares equal rules and schedules. Its tables have a fixed size: what they forget is only kept twice.
type rulePool struct {
	seed       maphash.Seed
	rules      [1 << 13]*geofence.Rules
	times      [1 << 12][]geofence.Window
	ruleSlab   []geofence.Rules
	windowSlab []geofence.Window
}

func (p *rulePool) keep(r geofence.Rules) *geofence.Rules {
	var sum uint64
	for _, w := range r.Times {
		sum = 31*sum + maphash.Comparable(p.seed, w)
	}
	times := &p.times[sum%uint64(len(p.times))]
	sum += maphash.Comparable(p.seed, [2]geofence.Limit{r.Floor, r.Ceiling}) + uint64(r.Kind)<<8 + uint64(len(r.Doubt))
	rules := &p.rules[sum%uint64(len(p.rules))]
	if !r.Equal(*rules) {
		if !slices.Equal(*times, r.Times) {
			*times = store(&p.windowSlab, r.Times...)
		}
		r.Times = *times
		*rules = &store(&p.ruleSlab, r)[0]
	}
	return *rules
}

// store copies values into a slab, whose memory goes back whole when the set is replaced.
func store[T any](slab *[]T, values ...T) []T {
	if cap(*slab)-len(*slab) < len(values) {
		*slab = make([]T, 0, 2048)
	}
	*slab = append(*slab, values...)
	return slices.Clip((*slab)[len(*slab)-len(values):])
}
