package zonefile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"skyagent/internal/geofence"
)

// sameSiteM is the widest seam between the sectors of one zone.
const sameSiteM = 30

// findSites tells apart the zones that share a title. It looks at every feature, so that no selection changes a name.
func (f *findings) findSites() {
	type titled struct {
		title string // as a permit matches it
		area  *area
	}
	all := make([]titled, len(f.areas))
	for i, a := range f.areas {
		all[i] = titled{printableName(a.title), a}
	}
	slices.SortStableFunc(all, func(a, b titled) int { return cmp.Compare(a.title, b.title) })
	for len(all) > 0 && f.cancelled() == nil {
		var group []*area
		for title := all[0].title; len(all) > 0 && all[0].title == title; all = all[1:] {
			group = append(group, all[0].area)
		}
		if len(group) > 1 || len(group[0].faults) > 0 {
			newNamesakes(group, f.cancelled).settle()
		}
	}
}

// namesakes are the features of one title.
type namesakes struct {
	areas     []*area
	index     *geofence.Index // of their volumes, each with its feature's number as ZoneID
	leaders   []int           // a forest, in which each tree is a site
	cancelled func() error
}

func newNamesakes(areas []*area, cancelled func() error) *namesakes {
	n := &namesakes{areas: areas, leaders: make([]int, len(areas)), cancelled: cancelled}
	builder := builderFor(areas)
	for i, a := range areas {
		n.leaders[i] = i
		for _, v := range a.volumes {
			z := v.zone()
			z.ZoneID = uint64(i)
			_ = builder.Add(z) // it was checked
		}
	}
	collectAfter(areas)
	n.index = builder.Build()
	return n
}

func (n *namesakes) leader(i int) int {
	for n.leaders[i] != i {
		n.leaders[i] = n.leaders[n.leaders[i]]
		i = n.leaders[i]
	}
	return i
}

func (n *namesakes) settle() {
	for i, a := range n.areas {
		if n.cancelled() != nil {
			return
		}
		n.excuseLabels(a)
		if len(n.areas) > 1 && a.pieceID == "" {
			n.join(i)
		}
	}
	n.index = nil
	collectAfter(n.areas)
	n.tag()
	n.number()
}

// excuseLabels passes a point, a line or an upright wall that lies in a zone of its own name.
func (n *namesakes) excuseLabels(a *area) {
	for i := range a.faults {
		fault := &a.faults[i]
		if !fault.harmless && len(fault.points) > 0 && !slices.ContainsFunc(fault.points, func(p geofence.Point) bool {
			_, near := n.index.Nearest(p, sameSiteM, func(k int) bool { return !n.areas[n.index.ZoneID(k)].selected })
			return !near
		}) {
			fault.harmless, fault.error = true, fmt.Errorf("taken for a label, as it lies in a zone of its own name: %w", fault.error)
		}
	}
}

// join unites a feature with those that it touches, unless the publisher gave them other identifiers.
func (n *namesakes) join(i int) {
	a := n.areas[i]
	areaOf := func(k int) int { return int(n.index.ZoneID(k)) }
	wanted := func(k int) bool {
		other := n.areas[areaOf(k)]
		return n.leader(areaOf(k)) != n.leader(i) && other.formal == a.formal && (!a.formal || other.identifier == a.identifier) && other.pieceID == ""
	}
	for _, v := range a.volumes {
		for _, p := range v.ring {
			visitNear(n.index, p, sameSiteM, wanted, func(k int) { n.leaders[n.leader(areaOf(k))] = n.leader(i) })
		}
	}
}

// tag gives each of several sites its identifier, or where that does not tell it apart, its place.
func (n *namesakes) tag() {
	type site struct {
		leader int
		corner geofence.Point // the least of its vertices, which no order of features changes
	}
	var sites []site
	for i, a := range n.areas {
		for _, v := range a.volumes {
			if a.pieceID == "" {
				sites = append(sites, site{n.leader(i), slices.MinFunc(v.ring, comparePoints)})
			}
		}
	}
	slices.SortFunc(sites, func(a, b site) int { return cmp.Or(a.leader-b.leader, comparePoints(a.corner, b.corner)) })
	if sites = slices.CompactFunc(sites, func(a, b site) bool { return a.leader == b.leader }); len(sites) < 2 {
		return
	}
	slices.SortFunc(sites, func(a, b site) int { return comparePoints(a.corner, b.corner) })
	for i, a := range n.areas {
		if first := n.areas[n.leader(i)]; a.identifier != "" && (first.site == "" || a.identifier < first.site) {
			first.site = a.identifier
		}
	}
	uses := map[string]int32{}
	for _, s := range sites {
		uses[n.areas[s.leader].site]++
	}
	for _, s := range sites {
		first := n.areas[s.leader]
		if first.site == "" || uses[first.site] > 1 {
			first.site = geohash(s.corner)
			if uses[first.site]++; uses[first.site] > 1 {
				first.site += "-" + strconv.Itoa(int(uses[first.site]))
			}
		}
	}
	owners := map[ownID]int{}
	for i, a := range n.areas {
		if site, met := owners[a.zoneID]; a.zoneID.given && !met {
			owners[a.zoneID] = n.leader(i)
		} else if met && site != n.leader(i) {
			owners[a.zoneID] = -1
		}
	}
	for i, a := range n.areas {
		if owners[a.zoneID] < 0 { // a permit by that zone_id would open several
			a.own().zoneID = ownID{}
		}
		a.site = n.areas[n.leader(i)].site
	}
}

// number counts the polygons of each site through its features.
func (n *namesakes) number() {
	counts := make([]int32, len(n.areas))
	for i, a := range n.areas {
		site := n.leader(i)
		a.earlier = counts[site]
		counts[site] += int32(len(a.volumes))
	}
	for i, a := range n.areas {
		a.shared = int(counts[n.leader(i)]) > len(a.volumes)
	}
}

func comparePoints(p, q geofence.Point) int {
	return cmp.Or(cmp.Compare(p.Lat, q.Lat), cmp.Compare(p.Lng, q.Lng))
}

// geohash names a place to about 150 m.
func geohash(p geofence.Point) string {
	var text [7]byte
	left := [2]float64{math.Mod(p.Lng+900, 360) / 360, min((p.Lat+90)/180, 1-1e-9)}
	for bit := range 5 * len(text) {
		whole, rest := math.Modf(2 * left[bit%2])
		text[bit/5], left[bit%2] = text[bit/5]<<1|byte(whole), rest
	}
	for i, digit := range text {
		text[i] = "0123456789bcdefghjkmnpqrstuvwxyz"[digit]
	}
	return string(text[:])
}
