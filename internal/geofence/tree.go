package geofence

import (
	"math"
	"math/bits"
	"slices"
)

// tree is a packed R-tree. The children of level 0 are the leaves, and child i
// of a higher level is node i of the level below.
type tree struct {
	levels   [][]node
	bounds   box
	shortcut shortcut
}

// newTree also returns the number of the box at each leaf.
func newTree(boxes []box) (t tree, order []uint32) {
	t.bounds, order = noBox, packingOrder(boxes)
	leaves := make([]box, len(boxes))
	for leaf, i := range order {
		leaves[leaf] = boxes[i]
	}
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
	t.shortcut = newShortcut(&t)
	return t, order
}

func (t *tree) leaf(i int) box { return t.levels[0][uint(i)/fanout].child(int(uint(i) % fanout)) }

// setShare records which vertices a leaf owns. Leaves must be given in order.
func (t *tree) setShare(leaf, start, end int) {
	n, i := &t.levels[0][leaf/fanout], leaf%fanout
	if i == 0 {
		n.base = uint32(start)
	}
	n.offsets[i+1] = uint16(uint32(end) - n.base)
}

func (t *tree) share(leaf int) (start, end uint32) {
	n, i := &t.levels[0][uint(leaf)/fanout], uint(leaf)%fanout
	return n.base + uint32(n.offsets[i]), n.base + uint32(n.offsets[i+1])
}

// search visits the leaves that overlap *q until visit returns false, and
// reports whether it ran to the end. The visitor may shrink *q, and may then
// still be shown a few leaves that it has left.
func (t *tree) search(q *box, visit func(leaf int) bool) bool {
	if cell := t.shortcut.nodesFor(q); cell != nil {
		for _, n := range cell.nodes[:cell.count] {
			if !t.descend(shortcutLevel, int(n), q, visit) {
				return false
			}
		}
		return true
	}
	return len(t.levels) == 0 || !t.bounds.overlaps(*q) || t.descend(len(t.levels)-1, 0, q, visit)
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

// gather returns the leaves that overlap q, unless they and the nodes above them
// might outgrow the queue. It goes level by level, so that it waits for memory once a level.
func (t *tree) gather(q *box, queue *[64]uint32) (leaves []uint32, ok bool) {
	head, tail, level := 0, 1, len(t.levels)-1
	queue[0] = 0
	if cell := t.shortcut.nodesFor(q); cell != nil {
		for i, n := range &cell.nodes {
			queue[i] = uint32(n)
		}
		tail, level = int(cell.count), shortcutLevel
	}
	for ; level >= 0; level-- {
		nodes := t.levels[level]
		for end := tail; head < end; head++ {
			if tail > len(queue)-fanout {
				return nil, false
			}
			children, first := (*[fanout]uint32)(queue[tail:]), queue[head]*fanout
			hits := nodes[queue[head]].overlapping(q)
			tail += bits.OnesCount64(hits)
			// Two are written whether or not they are hits, which spares a branch that is hard to predict.
			children[0], hits = first+uint32(bits.TrailingZeros64(hits)>>3), hits&(hits-1)
			children[1], hits = first+uint32(bits.TrailingZeros64(hits)>>3), hits&(hits-1)
			for i := 2; hits != 0; i, hits = i+1, hits&(hits-1) {
				children[i] = first + uint32(bits.TrailingZeros64(hits)>>3)
			}
		}
	}
	return queue[head:tail], true
}

// searchOutwards visits the leaves whose gap is at most *limit, the nearer
// branch first, until visit returns false. The visitor may lower *limit.
func (t *tree) searchOutwards(limit *float64, gap func(box) float64, visit func(leaf int) bool) {
	if len(t.levels) > 0 {
		t.descendOutwards(len(t.levels)-1, 0, limit, gap, visit)
	}
}

func (t *tree) descendOutwards(level, at int, limit *float64, gap func(box) float64, visit func(leaf int) bool) bool {
	var room [fanout]float64
	n := &t.levels[level][at]
	gaps := room[:n.children]
	for i := range gaps {
		gaps[i] = gap(n.child(i))
	}
	for i := takeLeast(gaps, *limit); i >= 0; i = takeLeast(gaps, *limit) {
		if child := at*fanout + i; level == 0 && !visit(child) || level > 0 && !t.descendOutwards(level-1, child, limit, gap, visit) {
			return false
		}
	}
	return true
}

// takeLeast strikes out the least gap and returns its place, or -1 if none is at most limit.
func takeLeast(gaps []float64, limit float64) int {
	least := -1
	for i := len(gaps) - 1; i >= 0; i-- {
		if gaps[i] <= limit {
			least, limit = i, gaps[i]
		}
	}
	if least >= 0 {
		gaps[least] = math.NaN()
	}
	return least
}
