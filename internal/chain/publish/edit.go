package publish

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/geofence"
)

// edit is the difference between one zone on chain and what it should be.
type edit struct {
	name           string
	create, update []geofence.Zone
	remove         []piece
	unchanged      int
	held           map[string]piece
	wanted         map[string]bool
}

func compare(name string, held []piece, wanted []geofence.Zone) edit {
	e := edit{name: name, held: map[string]piece{}, wanted: map[string]bool{}}
	for _, p := range held {
		e.held[p.ID] = p
	}
	for _, zone := range wanted {
		e.wanted[zone.ID] = true
		switch old, exists := e.held[zone.ID]; {
		case !exists:
			e.create = append(e.create, zone)
		case old.ZoneID != zone.ZoneID || !sameAirspace(old.Zone.Zone, zone):
			e.update = append(e.update, zone)
		default:
			e.unchanged++
		}
	}
	for _, p := range held {
		if !e.wanted[p.ID] {
			e.remove = append(e.remove, p)
		}
	}
	slices.SortFunc(e.remove, func(a, b piece) int { return cmp.Compare(a.ID, b.ID) })
	return e
}

func sameAirspace(a, b geofence.Zone) bool {
	return slices.Equal(a.Ring, b.Ring) && a.Rules.Equal(b.Rules)
}

// scaffolding copies each update to a spare number, so that the whole new
// outline is on chain before any piece of the old one is overwritten. A copy
// left by an interrupted run serves again, since it is deleted last.
//
// A piece that keeps its ring needs no copy if all that are overwritten had the same rules: whatever
// they covered within that ring, it covers itself until its turn.
func (e edit) scaffolding() ([]geofence.Zone, error) {
	var copies []geofence.Zone
	next := 0
	alike := !slices.ContainsFunc(e.update, func(zone geofence.Zone) bool { return !e.held[zone.ID].Rules.Equal(e.held[e.update[0].ID].Rules) })
	for _, zone := range e.update {
		old, same := e.held[zone.ID], func(p piece) bool { return sameAirspace(p.Zone.Zone, zone) }
		if same(old) || alike && slices.Equal(old.Ring, zone.Ring) || slices.ContainsFunc(e.remove, same) {
			continue
		}
		zone.ID, next = e.spareID(next)
		if len(zone.ID) > skychain.MaxSeedBytes {
			return nil, fmt.Errorf("zone %q cannot be edited safely, as its name leaves no room for spare pieces: import it under a shorter name, then delete this one", e.name)
		}
		copies = append(copies, zone)
	}
	return copies, nil
}

func (e edit) spareID(from int) (id string, next int) {
	for k := from; ; k++ {
		id := e.name + "#" + strconv.Itoa(k)
		if _, taken := e.held[id]; !taken && !e.wanted[id] {
			return id, k + 1
		}
	}
}

// keeping adds old pieces to the wanted ones. One whose number is needed moves to a spare, unless an earlier run has moved it.
func (e edit) keeping(wanted, old []geofence.Zone) []geofence.Zone {
	all, next := slices.Clone(wanted), 1
	for _, piece := range old {
		if !e.wanted[piece.ID] {
			all = append(all, piece)
		}
	}
	for _, piece := range old {
		if e.wanted[piece.ID] && !slices.ContainsFunc(all, func(other geofence.Zone) bool { return sameAirspace(other, piece) }) {
			piece.ID, next = e.spareID(next)
			all = append(all, piece)
		}
	}
	return all
}
