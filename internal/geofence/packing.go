package geofence

import (
	"math/bits"
	"math/rand/v2"
)

// packer orders boxes so that each node of a tree gets a compact group of them.
// Its entries hold a box's number in the lower half, and a sort key in the upper.
type packer struct {
	places [][3]int32 // latitude, longitude and size
	pivots *rand.PCG
}

// packingOrder returns the numbers of the boxes, in the order for newTree.
func packingOrder(boxes []box) []uint32 {
	p := packer{make([][3]int32, len(boxes)), rand.NewPCG(1, 1)}
	entries := make([]uint64, len(boxes))
	for i, b := range boxes {
		// Size counts as a direction, so that huge zones part from small ones,
		// and come first: they are the likelier to hold a point.
		p.places[i] = [3]int32{(b.south + b.north) / 2, (b.west + b.east) / 2, -max(b.north-b.south, b.east-b.west)}
		entries[i] = uint64(i)
	}
	p.split(entries)
	order := make([]uint32, len(boxes))
	for i, entry := range entries {
		order[i] = uint32(entry)
	}
	return order
}

// split halves entries across their widest direction, between whole subtrees.
func (p packer) split(entries []uint64) {
	if len(entries) <= fanout {
		return
	}
	subtree := fanout
	for subtree*fanout < len(entries) {
		subtree *= fanout
	}
	half := (len(entries) + subtree - 1) / subtree / 2 * subtree
	direction := p.widest(entries)
	for i, entry := range entries {
		key := uint32(p.places[uint32(entry)][direction]) + 1<<31
		entries[i] = uint64(key)<<32 | uint64(uint32(entry))
	}
	p.partition(entries, half)
	p.split(entries[:half])
	p.split(entries[half:])
}

// widest judges a large group by a sample.
func (p packer) widest(entries []uint64) int {
	first := p.places[uint32(entries[0])]
	south, north, west, east, small, large := first[0], first[0], first[1], first[1], first[2], first[2]
	for i := 0; i < len(entries); i += 1 + len(entries)/64 {
		at := &p.places[uint32(entries[i])]
		south, west, small = min(south, at[0]), min(west, at[1]), min(small, at[2])
		north, east, large = max(north, at[0]), max(east, at[1]), max(large, at[2])
	}
	switch max(north-south, east-west, large-small) {
	case north - south:
		return 0
	case east - west:
		return 1
	}
	return 2
}

// partition moves the n least entries to the front, by quickselect.
func (p packer) partition(entries []uint64, n int) {
	for n > 0 && n < len(entries) {
		last, chosen := len(entries)-1, p.pivots.Uint64()>>32*uint64(len(entries))>>32
		entries[chosen], entries[last] = entries[last], entries[chosen]
		pivot, less := entries[last], 0
		for i, entry := range entries {
			entries[i], entries[less] = entries[less], entry
			_, borrow := bits.Sub64(entry, pivot, 0) // entry < pivot, without a branch
			less += int(borrow)
		}
		if n <= less {
			entries = entries[:less]
		} else {
			entries, n = entries[less+1:], n-less-1
		}
	}
}
