package geofence

import "slices"

// record is a zone's share of the index's flat arrays. Each part starts where
// the previous zone's ends.
type record struct {
	zoneID             uint64
	verticesEnd, idEnd uint32
}

// Index is an immutable set of zones, safe for concurrent use. Its queries do
// not allocate. A nil *Index holds no zones.
type Index struct {
	records    []record
	vertices   []Point
	ids        string
	outlines   map[int]*outline // for the zones that have no share of vertices
	tree       tree
	zoneOfLeaf []uint32
}

// Len returns the number of zones, counting each piece.
func (x *Index) Len() int {
	if x == nil {
		return 0
	}
	return len(x.records)
}

// ID returns the polygon_id of zone i without allocating.
func (x *Index) ID(i int) string { return x.ids[x.before(i).idEnd:x.records[i].idEnd] }

// ZoneID returns the zone_id of zone i.
func (x *Index) ZoneID(i int) uint64 { return x.records[i].zoneID }

// Zone returns a copy of zone i. Its rings are open, and run on past ±180°
// where they cross the antimeridian. A ring round a pole is closed through it.
func (x *Index) Zone(i int) Zone {
	z := Zone{ID: x.ID(i), ZoneID: x.ZoneID(i), Ring: slices.Clone(x.plainRing(i))}
	if o := x.outlines[i]; o != nil {
		z.Ring = slices.Clone(o.rings[0])
		for _, hole := range o.rings[1:] {
			z.Holes = append(z.Holes, slices.Clone(hole))
		}
	}
	return z
}

func (x *Index) before(i int) record {
	if i == 0 {
		return record{}
	}
	return x.records[i-1]
}

func (x *Index) plainRing(i int) []Point {
	return x.vertices[x.before(i).verticesEnd:x.records[i].verticesEnd]
}

// chains visits at least those edges of zone i that overlap q.
func (x *Index) chains(i int, q box, visit func(chain)) {
	if ring := x.plainRing(i); len(ring) > 0 {
		visit(chain{ring[len(ring)-1], ring})
		return
	}
	o := x.outlines[i]
	o.tree.search(&q, func(leaf int) bool {
		visit(o.chains[leaf])
		return true
	})
}

// turns are the longitude shifts at which a query may meet a stored zone.
var turns = [...]float64{0, 360, -360}

// candidates visits, once each, the zones whose bounds overlap *q at any turn,
// and passes the turns at which they do. The visitor may shrink *q.
func (x *Index) candidates(q *box, skip Skip, visit func(zone int, at turnSet) bool) {
	if x.Len() == 0 {
		return
	}
	for n, turn := range turns {
		shifted := q.shifted(turn)
		finished := x.tree.search(&shifted, func(leaf int) bool {
			zone, at := int(x.zoneOfLeaf[leaf]), overlappingTurns(x.tree[0][leaf], *q)
			if seenEarlier := at&(1<<n-1) != 0; seenEarlier || skip != nil && skip(zone) {
				return true
			}
			more := visit(zone, at)
			shifted = q.shifted(turn)
			return more
		})
		if !finished {
			return
		}
	}
}

// turnSet has bit n set for turns[n].
type turnSet uint8

func (s turnSet) has(n int) bool { return s&(1<<n) != 0 }

func overlappingTurns(bounds, q box) (s turnSet) {
	for n, turn := range turns {
		if bounds.overlaps(q.shifted(turn)) {
			s |= 1 << n
		}
	}
	return s
}
