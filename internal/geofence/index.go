package geofence

import (
	"iter"
	"math/bits"
	"slices"
)

// record is a zone in the order of adding. Its id starts where the previous
// one's ends.
type record struct {
	zoneID uint64
	place  uint32 // the leaf, and filledBit
	idEnd  uint32
}

const filledBit = 1 << 31

func (r record) leaf() int    { return int(r.place &^ filledBit) }
func (r record) filled() bool { return r.place&filledBit != 0 }

// Index is an immutable set of zones, safe for concurrent use. Its queries do
// not allocate. A nil *Index holds no zones.
type Index struct {
	records    []record
	vertices   []Point // in the order of the leaves, so that neighbours are close in memory
	ids        string
	outlines   []*outline // by leaf, for those that have no share of vertices; nil if all have one
	tree       tree
	zoneOfLeaf []uint32
	cover      cover
	rules      []*Rules // by zone; nil if none has any
	timed      bool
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

// Rules returns those of zone i, or nil.
func (x *Index) Rules(i int) *Rules {
	if i < len(x.rules) {
		return x.rules[i]
	}
	return nil
}

// HasRules reports whether any zone has.
func (x *Index) HasRules() bool { return x != nil && x.rules != nil }

// HasTimes reports whether any zone holds only at some.
func (x *Index) HasTimes() bool { return x != nil && x.timed }

// Zone returns a copy of zone i. Its rings are open, and run on past ±180°
// where they cross the antimeridian. A ring round a pole is closed through it.
func (x *Index) Zone(i int) Zone {
	z, o := x.stored(i)
	if o != nil {
		z.Ring = o.outer.vertices
		for _, hole := range o.holes {
			z.Holes = append(z.Holes, slices.Clone(hole.vertices))
		}
	}
	z.Ring = slices.Clone(z.Ring)
	return z
}

// stored returns zone i with the index's own ring, or else with an outline.
func (x *Index) stored(i int) (z Zone, o *outline) {
	r := x.records[i]
	if z = (Zone{ID: x.ID(i), ZoneID: r.zoneID, Filled: r.filled(), Rules: x.Rules(i), Ring: x.plainRing(r.leaf())}); len(z.Ring) == 0 {
		o = x.outlines[r.leaf()]
	}
	return z, o
}

// Zones yields a copy of every zone.
func (x *Index) Zones() iter.Seq[Zone] {
	return func(yield func(Zone) bool) {
		for i := 0; i < x.Len() && yield(x.Zone(i)); i++ {
		}
	}
}

func (x *Index) before(i int) record {
	if i == 0 {
		return record{}
	}
	return x.records[i-1]
}

func (x *Index) zoneAt(leaf int) int { return int(x.zoneOfLeaf[leaf]) }

func (x *Index) plainRing(leaf int) []Point {
	start, end := x.tree.share(leaf)
	return x.vertices[start:end]
}

// turns are the longitude shifts at which a query may meet a stored zone.
var turns = [...]float64{0, 360, -360}

// candidates visits, once each, the leaves whose bounds overlap *q at any turn,
// and passes the turns at which they do. The visitor may shrink *q.
func (x *Index) candidates(q *box, skip Skip, visit func(leaf int, at turnSet) bool) {
	if x.Len() == 0 {
		return
	}
	all := overlappingTurns(x.tree.bounds, *q)
	for todo := all; todo != 0; todo = todo.rest() {
		turn := todo.first()
		shifted := q.shifted(turn)
		finished := x.tree.search(&shifted, func(leaf int) bool {
			at := all
			if all.rest() != 0 {
				at = overlappingTurns(x.tree.leaf(leaf), *q)
			}
			// A zone is visited at the first turn at which it overlaps.
			if at&-at != todo&-todo || skip != nil && skip(x.zoneAt(leaf)) {
				return true
			}
			more := visit(leaf, at)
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

// noTurn is the set of turns[0] alone.
const noTurn turnSet = 1

func (s turnSet) first() float64 { return turns[bits.TrailingZeros8(uint8(s))] }
func (s turnSet) rest() turnSet  { return s & (s - 1) }

func overlappingTurns(bounds, q box) turnSet {
	return 0b111 ^ turnSet(bounds.apart(q)|bounds.apart(q.shifted(360))<<1|bounds.apart(q.shifted(-360))<<2)
}
