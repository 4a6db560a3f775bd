package geofence

const (
	fanout = 8
	// A node cuts its bounds into at most lastStep+1 steps each way.
	lastStep = 127
	eachByte = 0x0101010101010101
)

// node holds the boxes of its children, rounded outwards to whole steps, a byte
// for each side. A search waits mostly for memory, so nodes are kept small, and
// all the children are compared at once.
type node struct {
	south, west, north, east uint64 // byte i is child i
	lat, lng                 axis
	children                 uint8
	// Leaf i owns the vertices from base+offsets[i] to base+offsets[i+1]. Kept
	// here, that comes in the same 64 bytes as its box.
	offsets [fanout + 1]uint16
	base    uint32
}

// axis counts steps of 1<<shift units from an origin, which is a whole step.
// Both share a word: the shift is in the low five bits.
type axis int32

func newAxis(lo, hi int32) axis {
	shift := 5
	for hi>>shift-lo>>shift > lastStep {
		shift++
	}
	return axis(lo>>shift<<5 | int32(shift))
}

func (a axis) step(units int32) int32 { return units>>(a&31) - int32(a>>5) }

func spread(step int32) uint64 { return uint64(uint32(step)) * eachByte }

// span returns the units from the start of one step to the end of another.
func (a axis) span(from, to uint8) (lo, hi int32) {
	origin, shift := int32(a>>5), a&31
	return (origin + int32(from)) << shift, (origin+int32(to)+1)<<shift - 1
}

func newNode(children []box) node {
	all := noBox
	for _, b := range children {
		all = all.union(b)
	}
	n := node{children: uint8(len(children)), lat: newAxis(all.south, all.north), lng: newAxis(all.west, all.east)}
	for i, b := range children {
		n.south |= uint64(n.lat.step(b.south)) << (8 * i)
		n.north |= uint64(n.lat.step(b.north)) << (8 * i)
		n.west |= uint64(n.lng.step(b.west)) << (8 * i)
		n.east |= uint64(n.lng.step(b.east)) << (8 * i)
	}
	return n
}

func (n *node) child(i int) (b box) {
	at := 8 * i & 63
	b.south, b.north = n.lat.span(uint8(n.south>>at), uint8(n.north>>at))
	b.west, b.east = n.lng.span(uint8(n.west>>at), uint8(n.east>>at))
	return b
}

// bounds covers the children as rounded, so a search reaches every box that
// child reports as overlapping.
func (n *node) bounds() box {
	all := noBox
	for i := range int(n.children) {
		all = all.union(n.child(i))
	}
	return all
}

// overlapping sets the top bit of the byte of each child that overlaps q.
// In (a|0x80)-b that bit survives only if a >= b.
func (n *node) overlapping(q *box) uint64 {
	const top = 0x80 * eachByte
	south, north := max(n.lat.step(q.south), 0), min(n.lat.step(q.north), lastStep)
	west, east := max(n.lng.step(q.west), 0), min(n.lng.step(q.east), lastStep)
	if (north-south)|(east-west) < 0 {
		return 0
	}
	return top >> (8 * (fanout - n.children) & 63) &
		((spread(north) | top) - n.south) & ((n.north | top) - spread(south)) &
		((spread(east) | top) - n.west) & ((n.east | top) - spread(west))
}
