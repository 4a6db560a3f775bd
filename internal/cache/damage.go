package cache

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
)

// isTruncated knows the first part of the last good file, in a format that would not show the cut.
// To drop a few zones from the end is an edit.
func isTruncated(source *zonefile.Source, good *contents) bool {
	const fewZones = 10
	if good == nil || source.Ending == zonefile.Marked || source.Digest == good.Digest {
		return false
	}
	now, before := source.Index, good.index
	lost, last, staysKept := before.Len()-now.Len(), now.Len()-1, excuses(source.Gaps)
	for i := before.Len() - good.Kept; i < before.Len(); i++ {
		if staysKept(before.Zone(i)) {
			lost--
		}
	}
	shrunk := lost > 0 || lost == 0 && last >= 0 && !good.Unended && !slices.Equal(now.Zone(last).Ring, before.Zone(last).Ring)
	if !shrunk || source.Ending == zonefile.Unmarked && lost < fewZones {
		return false
	}
	for i := range now.Len() {
		if zonefile.TitleOf(now.ID(i)) != zonefile.TitleOf(before.ID(i)) {
			return false
		}
	}
	return true
}

// keepingUnread adds the volumes that were in force and that the new file may lack only because it is
// damaged. A part that was unread all along excuses no loss, but what was kept for it stays.
func keepingUnread(source *zonefile.Source, before *contents) *geofence.Index {
	if len(source.Gaps) == 0 || before == nil {
		return source.Index
	}
	known := map[string]bool{}
	for _, gap := range before.Gaps {
		known[fmt.Sprint(gap.Feature, gap.Ring)] = gap.Feature != zonefile.CutShort
	}
	anyGap, newGap := excuses(source.Gaps), excuses(slices.DeleteFunc(slices.Clone(source.Gaps), func(gap geofence.Gap) bool {
		return known[fmt.Sprint(gap.Feature, gap.Ring)]
	}))
	seed, present := maphash.MakeSeed(), map[uint64]bool{}
	volumeOf := func(zone geofence.Zone) uint64 { // stacked layers share an outline
		outline := appendZone(nil, geofence.Zone{Ring: zone.Ring, Holes: zone.Holes})
		return maphash.Bytes(seed, appendRules(outline, cmp.Or(zone.Rules, &geofence.Rules{})))
	}
	for zone := range source.Index.Zones() {
		present[volumeOf(zone)] = true
	}
	kept := geofence.NewBuilder(0, 0)
	for i := range before.index.Len() {
		if zone := before.index.Zone(i); !present[volumeOf(zone)] && (newGap(zone) || i >= before.index.Len()-before.Kept && anyGap(zone)) {
			kept.AddFrom(before.index, i, zone.ID)
		}
	}
	return join([]*geofence.Index{source.Index, kept.Build()}, []string{"", "earlier"})
}

// excuses tells whether one of the gaps may stand for a zone, by its name or its place.
func excuses(list []geofence.Gap) func(geofence.Zone) bool {
	gaps, titles := geofence.NewGaps(list, nil, 0), map[string]bool{}
	for _, gap := range list {
		titles[gap.Feature] = true
	}
	return func(zone geofence.Zone) bool {
		return titles[zonefile.TitleOf(zone.ID)] || slices.ContainsFunc(zone.Ring, func(p geofence.Point) bool { return gaps.At(p) != nil })
	}
}
