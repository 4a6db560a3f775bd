package geofence

import (
	"math/bits"
	"slices"
)

// tree is a packed R-tree. The children of level 0 are the leaves, and child i
// of a higher level is node i of the level below.
type tree struct {
	levels [][]node
	bounds box
}

// newTree packs leaves in the order given, so neighbours should be adjacent.
// It overwrites them.
func newTree(leaves []box) tree {
	t := tree{bounds: noBox}
	for below := leaves; len(below) > 0; {
		level := make([]node, 0, (len(below)+fanout-1)/fanout)
		for children := range slices.Chunk(below, fanout) {
			n := newNode(children)
			below[len(level)], level = n.bounds(), append(level, n)
		}
		t.levels, below = append(t.levels, level), below[:len(level)]
		if len(below) == 1 {
			t.bounds = below[0]
			break
		}
	}
	return t
}

func (t *tree) leaf(i int) box { return t.levels[0][uint(i)/fanout].child(int(uint(i) % fanout)) }

// search visits the leaves that overlap *q, and perhaps a few beside it, until
// visit returns false. It reports whether it ran to the end. The visitor may
// shrink *q.
func (t *tree) search(q *box, visit func(leaf int) bool) bool {
	return !t.bounds.overlaps(*q) || t.descend(len(t.levels)-1, 0, q, visit)
}

func (t *tree) descend(level, at int, q *box, visit func(leaf int) bool) bool {
	for hits := t.levels[level][at].overlapping(q); hits != 0; hits &= hits - 1 {
		child := at*fanout + bits.TrailingZeros64(hits)>>3
		if level == 0 && !visit(child) || level > 0 && !t.descend(level-1, child, q, visit) {
			return false
		}
	}
	return true
}

// sortByKey orders words by their upper halves, by radix, keeping ties in order.
func sortByKey(words []uint64) {
	from, to := words, make([]uint64, len(words))
	for shift := 32; shift < 64; shift += 8 { // an even number of passes ends in words
		var next [257]int
		for _, w := range from {
			next[w>>shift&255+1]++
		}
		for digit := range 256 {
			next[digit+1] += next[digit]
		}
		for _, w := range from {
			to[next[w>>shift&255]] = w
			next[w>>shift&255]++
		}
		from, to = to, from
	}
}

// packingKey orders boxes along a Hilbert curve within four classes of size,
// so that a huge zone does not swell the nodes that hold small ones.
func packingKey(b box) uint32 {
	const side = 1 << 15
	const cell = 360 * unitsPerDegree / side
	var class uint32
	for size := max(b.north-b.south, b.east-b.west); size > unitsPerDegree/4 && class < 3; size /= 6 {
		class++
	}
	x := uint32((b.west+b.east)/2+900*unitsPerDegree) / cell % side
	y := uint32((b.south+b.north)/2+91*unitsPerDegree) / cell % side
	key := class
	for bit := 14; bit >= 0; bit-- {
		rx, ry := x>>bit&1, y>>bit&1
		key = key<<2 | (3*rx ^ ry)
		// Masks stand in for the curve's flip and swap: as branches they
		// would be mispredicted half the time.
		turn := ry - 1
		flip := turn & -rx
		swap := (x ^ y) & turn
		x, y = x^flip^swap, y^flip^swap
	}
	return key
}
