package geofence

import "cmp"

const (
	// maxPlainRing is the longest ring that is simply scanned edge by edge.
	maxPlainRing = 32
	chainEdges   = 16
)

// chain is a run of edges: from, to[0], to[1] and so on.
type chain struct {
	from Point
	to   []Point
}

func (c chain) edge(i int) (a, b Point) {
	if i == 0 {
		return c.from, c.to[0]
	}
	return c.to[i-1], c.to[i]
}

// outline is a long or holed zone with a tree over its own edges, so that a
// query reads only those near it.
type outline struct {
	rings  [][]Point // the outer ring, then the holes
	chains []chain
	tree   tree
	outer  int // how many of the chains are the outer ring's
}

func newOutline(z Zone) *outline {
	outer := appendPlanar(make([]Point, 0, len(z.Ring)), z.Ring, 0)
	bounds := boxOf(outer[0], outer...)
	o := &outline{rings: [][]Point{outer}}
	for _, hole := range z.Holes {
		o.rings = append(o.rings, appendPlanar(nil, hole, float64(bounds.west+bounds.east)/2/unitsPerDegree))
	}
	var leaves []box
	for _, ring := range o.rings {
		from := ring[len(ring)-1]
		for start := 0; start < len(ring); start += chainEdges {
			to := ring[start:min(start+chainEdges, len(ring))]
			o.chains = append(o.chains, chain{from, to})
			leaves = append(leaves, boxOf(from, to...))
			from = to[len(to)-1]
		}
		o.outer = cmp.Or(o.outer, len(o.chains))
	}
	o.tree = newTree(leaves)
	return o
}
