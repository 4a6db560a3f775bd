package geofence

import (
	"fmt"
	"slices"
)

// Builder gathers zones for an Index. It is not safe for concurrent use.
type Builder struct {
	records  []record
	vertices []Point
	ids      []byte
	boxes    []box
	outlines map[int]*outline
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
		b.addOutline(newOutline(z))
	} else {
		start := len(b.vertices)
		b.vertices = appendPlanar(b.vertices, z.Ring, 0)
		b.boxes = append(b.boxes, boxOf(b.vertices[start], b.vertices[start+1:]...))
	}
	b.ids = append(b.ids, z.ID...)
	b.records = append(b.records, record{z.ZoneID, uint32(len(b.vertices)), uint32(len(b.ids))})
	return nil
}

func (b *Builder) addOutline(o *outline) {
	if b.outlines == nil {
		b.outlines = map[int]*outline{}
	}
	b.outlines[len(b.records)] = o
	b.boxes = append(b.boxes, o.tree[len(o.tree)-1][0])
}

// Build returns the index, which numbers zones in the order they were added,
// and leaves the builder empty.
func (b *Builder) Build() *Index {
	keyed := make([]uint64, len(b.boxes))
	for i, bounds := range b.boxes {
		keyed[i] = uint64(packingKey(bounds))<<32 | uint64(i)
	}
	slices.Sort(keyed)
	zoneOfLeaf, leaves := make([]uint32, len(keyed)), make([]box, len(keyed))
	for leaf, k := range keyed {
		zoneOfLeaf[leaf], leaves[leaf] = uint32(k), b.boxes[uint32(k)]
	}
	x := &Index{
		records: trimmed(b.records), vertices: trimmed(b.vertices), ids: string(b.ids),
		outlines: b.outlines, tree: newTree(leaves), zoneOfLeaf: zoneOfLeaf,
	}
	*b = Builder{}
	return x
}

// trimmed sheds spare capacity, which the index would hold for its whole life.
func trimmed[T any](s []T) []T {
	if cap(s)-len(s) <= len(s)/64 {
		return s
	}
	return slices.Clone(s)
}
