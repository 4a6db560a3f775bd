package cut

import (
	"cmp"
	"slices"

	"skyagent/internal/geofence"
)

func sliceAll(islands []island) (pieces []ring, ok bool) {
	for _, is := range islands {
		sliced, ok := slice(is)
		if !ok {
			return nil, false
		}
		pieces = append(pieces, sliced...)
	}
	return pieces, true
}

// slice cuts an island along diagonals. Each cut takes off the most vertices
// that it can, at best 8, so n vertices give about (n-2)/8 pieces.
func slice(is island) (pieces []ring, ok bool) {
	r, ok := is.bridged()
	for size := maxVertices; ok; {
		if len(r) <= maxVertices && geofence.IsSimple(r) {
			return append(pieces, r), true
		}
		before := len(pieces)
		for i := 0; i < len(r) && size < len(r); i++ {
			if piece := r.ear(i, size); piece != nil {
				pieces = append(pieces, piece)
				r = slices.Concat(r[i:], r[:i])
				r, i = slices.Delete(r, 1, size-1), -1
				if size < maxVertices {
					break // a small cut may have opened the way for full ones
				}
			}
		}
		if size--; len(pieces) > before && size < maxVertices-1 {
			size = maxVertices
		}
		ok = size >= 3
	}
	return nil, false
}

// ear returns the size vertices from i on, if a diagonal parts them from the rest.
func (r ring) ear(i, size int) ring {
	j := (i + size - 1) % len(r)
	if !r.opensTo(i, r[j]) || !r.opensTo(j, r[i]) {
		return nil
	}
	piece := make(ring, size)
	for k := range piece {
		piece[k] = r.at(i + k)
	}
	if piece.area() <= 0 || !geofence.IsSimple(piece) || r.blocks(r[i], r[j]) {
		return nil
	}
	return piece
}

// opensTo reports whether the way from vertex i to p starts strictly inside.
func (r ring) opensTo(i int, p point) bool {
	before, at, after := r.at(i-1), r[i], r.at(i+1)
	leftOfIn, leftOfOut := geofence.Side(before, at, p) > 0, geofence.Side(at, after, p) > 0
	if geofence.Side(before, at, after) > 0 {
		return leftOfIn && leftOfOut
	}
	return leftOfIn || leftOfOut
}

func (r ring) blocks(a, b point) bool {
	previous := r[len(r)-1]
	for _, p := range r {
		if geofence.Meet(a, b, previous, p) {
			return true
		}
		previous = p
	}
	return false
}

// bridged joins each hole to the shell by a slit, making one ring. Working from
// the east means that some vertex already joined is always in sight.
func (is island) bridged() (ring, bool) {
	r, holes := is.shell, slices.Clone(is.holes)
	slices.SortStableFunc(holes, func(a, b ring) int { return cmp.Compare(b[b.eastmost()].X, a[a.eastmost()].X) })
	for n, hole := range holes {
		h := hole.eastmost()
		from := hole[h]
		order := make([]int, len(r))
		for i := range order {
			order[i] = i
		}
		away := func(i int) int64 { return max(r[i].X-from.X, from.X-r[i].X) + max(r[i].Y-from.Y, from.Y-r[i].Y) }
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(away(a), away(b)) })
		k := slices.IndexFunc(order, func(i int) bool {
			return r.opensTo(i, from) && hole.opensTo(h, r[i]) && !r.blocks(from, r[i]) &&
				!slices.ContainsFunc(holes[n:], func(other ring) bool { return other.blocks(from, r[i]) })
		})
		if k < 0 {
			return nil, false
		}
		i := order[k]
		r = slices.Concat(r[:i+1], hole[h:], hole[:h+1], r[i:])
	}
	return r, true
}

func (r ring) eastmost() (best int) {
	for i, p := range r {
		if p.X > r[best].X {
			best = i
		}
	}
	return best
}
