package geofence

import (
	"fmt"
	"hash/maphash"
	"iter"
	"slices"
)

// Builder gathers zones for an Index. It is not safe for concurrent use.
type Builder struct {
	records  []record
	vertices []Point
	ends     []uint32 // of each zone in vertices
	ids      []byte
	boxes    []box
	outlines map[int]*outline
	rules    []*Rules          // up to the last zone that has any
	shared   map[uint64]*Rules // by hash
}

// NewBuilder returns a builder with room for about that many zones and
// vertices in all. Either hint may be 0.
func NewBuilder(zonesHint, verticesHint int) *Builder {
	return &Builder{
		records:  make([]record, 0, max(zonesHint, 0)),
		boxes:    make([]box, 0, max(zonesHint, 0)),
		vertices: make([]Point, 0, max(verticesHint, 0)),
	}
}

// NewIndex indexes the zones, or names the first that is unusable.
func NewIndex(zones iter.Seq[Zone]) (*Index, error) {
	builder := NewBuilder(0, 0)
	for z := range zones {
		if err := builder.Add(z); err != nil {
			return nil, fmt.Errorf("zone %q: %w", z.ID, err)
		}
	}
	return builder.Build(), nil
}

// Add copies z into the set, or says why it is unusable and changes nothing.
func (b *Builder) Add(z Zone) error {
	if err := Validate(z.Ring); err != nil {
		return err
	}
	for i, hole := range z.Holes {
		if err := Validate(hole); err != nil {
			return fmt.Errorf("hole %d: %w", i+1, err)
		}
	}
	if len(z.Ring) > maxPlainRing || len(z.Holes) > 0 {
		b.add(z, newOutline(z))
	} else {
		b.vertices = appendPlanar(roomFor(b.vertices, len(z.Ring)), z.Ring, 0)
		b.add(z, nil)
	}
	return nil
}

// AddFrom adds zone i of another index under a new id. The two indexes share a long outline.
func (b *Builder) AddFrom(x *Index, i int, id string) {
	z, o := x.stored(i)
	z.ID, b.vertices = id, append(roomFor(b.vertices, len(z.Ring)), z.Ring...)
	b.add(z, o)
}

// add records a zone with an outline, or else with the ring that was just appended to b.vertices.
func (b *Builder) add(z Zone, o *outline) {
	b.boxes = roomFor(b.boxes, 1)
	if o != nil {
		if b.outlines == nil {
			b.outlines = map[int]*outline{}
		}
		b.outlines[len(b.records)], b.boxes = o, append(b.boxes, o.bounds)
	} else {
		ring := b.vertices[b.start(len(b.ends)):]
		b.boxes = append(b.boxes, boxOf(ring[0], ring[1:]...))
	}
	if !z.Rules.Equal(nil) {
		b.rules = append(roomFor(b.rules, len(b.records)+1-len(b.rules))[:len(b.records)], b.share(z.Rules))
	}
	b.ids = append(roomFor(b.ids, len(z.ID)), z.ID...)
	r := record{zoneID: z.ZoneID, idEnd: uint32(len(b.ids))}
	if z.Filled {
		r.place = filledBit
	}
	b.records = append(roomFor(b.records, 1), r)
	b.ends = append(roomFor(b.ends, 1), uint32(len(b.vertices)))
}

var rulesSeed = maphash.MakeSeed()

// share returns equal rules that an earlier zone has, since a country has few that differ.
func (b *Builder) share(r *Rules) *Rules {
	sum := maphash.Comparable(rulesSeed, [2]Limit{r.Floor, r.Ceiling}) + maphash.String(rulesSeed, r.Doubt) + uint64(r.Kind)
	for _, w := range r.Times {
		sum = 31*sum + maphash.Comparable(rulesSeed, w)
	}
	if b.shared == nil {
		b.shared = map[uint64]*Rules{}
	}
	if !r.Equal(b.shared[sum]) {
		b.shared[sum] = r
	}
	return b.shared[sum]
}

func (b *Builder) start(zone int) uint32 {
	if zone == 0 {
		return 0
	}
	return b.ends[zone-1]
}

// Build returns the index, which numbers zones in the order they were added,
// and leaves the builder empty.
func (b *Builder) Build() *Index {
	x := &Index{records: trimmed(b.records), ids: string(b.ids), vertices: make([]Point, 0, len(b.vertices))}
	x.SetRules(trimmed(b.rules))
	x.tree, x.zoneOfLeaf = newTree(b.boxes)
	for leaf, zone := range x.zoneOfLeaf {
		x.records[zone].place |= uint32(leaf)
	}
	if b.outlines != nil {
		x.outlines = make([]*outline, len(x.records))
		for zone, o := range b.outlines {
			x.outlines[x.records[zone].leaf()] = o
		}
	}
	for leaf, zone := range x.zoneOfLeaf {
		start := len(x.vertices)
		x.vertices = append(x.vertices, b.vertices[b.start(int(zone)):b.ends[zone]]...)
		x.tree.setShare(leaf, start, len(x.vertices))
	}
	x.cover = newCover(x)
	*b = Builder{}
	return x
}

// SetRules gives the zones theirs, in order, before anyone else has the index.
func (x *Index) SetRules(rules []*Rules) {
	x.rules, x.timed = rules, slices.ContainsFunc(rules, func(r *Rules) bool { return r != nil && len(r.Times) > 0 })
}

// roomFor doubles a slice that cannot take n more. Append grows a large one by
// a quarter, and so copies it five times over.
func roomFor[T any](s []T, n int) []T {
	if cap(s)-len(s) >= n {
		return s
	}
	return append(make([]T, 0, 2*len(s)+n), s...)
}

// trimmed sheds spare capacity, which the index would hold for its whole life.
func trimmed[T any](s []T) []T {
	if cap(s)-len(s) <= len(s)/64 {
		return s
	}
	return slices.Clone(s)
}
