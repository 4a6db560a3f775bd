package skychain

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"skyagent/internal/geofence"
)

// Rules ride in a block where vertices 11 to 14 would be, which the program leaves as it is when it
// writes a shorter ring. Each of those eight numbers carries seven bytes under a zero top byte, so
// none is a NaN. docs/registry.md gives the layout.
const (
	nameOffset, ringOffset, vertexBytes = 20, 56, 16 // the ring's is beyond the name's length

	spareBytes = 4 * vertexBytes
	blockBytes = spareBytes / 8 * 7
	blockMagic = "SR"
	versionAt  = len(blockMagic)
	checksumAt = versionAt + 1
	headBytes  = checksumAt + crc32.Size
)

type block [blockBytes]byte

// checksum ties the block to an account's zone_id, name and ring. Its owner is left out.
func (b *block) checksum(outline []byte, nameBytes int) uint32 {
	var sum uint32
	for _, part := range [][]byte{outline[len(ZoneDiscriminator) : nameOffset+nameBytes], outline[ringOffset-4+nameBytes:], b[:checksumAt], b[headBytes:]} {
		sum = crc32.Update(sum, crc32.IEEETable, part)
	}
	return sum
}

// readBlock takes a decoded account. A block that is marked and not valid was left by another outline.
func readBlock(data []byte, used, nameBytes int) (b block, marked, valid bool) {
	at := ringOffset + nameBytes + MaxVertices*vertexBytes
	if used > at || len(data) < at+spareBytes {
		return b, false, false
	}
	for i := range spareBytes / 8 {
		number := data[at+8*i:]
		if copy(b[7*i:], number[:7]); number[7] != 0 {
			return b, false, false
		}
	}
	marked = string(b[:versionAt]) == blockMagic
	return b, marked, marked && b.checksum(data[:used], nameBytes) == binary.LittleEndian.Uint32(b[checksumAt:])
}

func rulesOf(block []byte, times []geofence.Window) geofence.Rules {
	if len(block) <= versionAt || block[versionAt] != rulesVersion {
		return unknownRules
	}
	return decodeRules(block[min(headBytes, len(block)):], times)
}

// AppendCondensed appends what counts of an account: its bytes up to the last vertex, then any
// valid block of rules less its final zeroes. One that does not decode is appended whole.
func AppendCondensed(dst, data []byte, scratch *Zone) []byte {
	used, err := DecodeOutline(data, scratch)
	if err != nil {
		return append(dst, data...)
	}
	dst = append(dst, data[:used]...)
	if b, _, valid := readBlock(data, used, len(scratch.ID)); valid {
		dst = append(dst, bytes.TrimRight(b[:], "\x00")...)
	}
	return dst
}

// CondensedRules takes what AppendCondensed gave for an account that decodes. It reuses the room of times.
func CondensedRules(data []byte, times []geofence.Window) geofence.Rules {
	if _, used := Measure(data); used < len(data) {
		return rulesOf(data[used:], times)
	}
	return geofence.Rules{}
}

// carrier is the ring that leaves the zone's rules behind, or blanks old ones if it has none. It never
// stands alone, but would cover the zone if it did: it closes before the block, whose numbers are all
// but 0, so those add a line with no width.
func carrier(zone geofence.Zone) []geofence.Point {
	ring := slices.Clone(zone.Ring)
	if len(ring) == MaxVertices { // no room to close it
		ring = boxRound(ring)
	}
	for len(ring) < MaxVertices {
		ring = append(ring, ring[0])
	}
	var b block
	if !zone.Rules.Equal(nil) {
		body, _ := encodeRules(zone.Rules)
		copy(b[:], blockMagic)
		copy(b[headBytes:], body)
		b[versionAt] = rulesVersion
		outline := appendString(binary.LittleEndian.AppendUint64(slices.Clone(ZoneDiscriminator), zone.ZoneID), zone.ID)
		outline = appendRing(append(outline, zeroes[:]...), zone.Ring)
		binary.LittleEndian.PutUint32(b[checksumAt:], b.checksum(outline, len(zone.ID)))
	}
	number := func(seven []byte) float64 {
		return math.Float64frombits(binary.LittleEndian.Uint64(append(seven[:7:7], 0)))
	}
	for vertex := range slices.Chunk(b[:], 14) {
		ring = append(ring, geofence.Point{Lat: number(vertex), Lng: number(vertex[7:])})
	}
	return ring
}

// boxRound has a vertex midway along each parallel, since an edge takes the short way round.
func boxRound(ring []geofence.Point) []geofence.Point {
	low, high := ring[0], ring[0]
	for _, p := range geofence.Planar(ring, ring[0].Lng) {
		low, high = geofence.Point{Lat: min(low.Lat, p.Lat), Lng: min(low.Lng, p.Lng)}, geofence.Point{Lat: max(high.Lat, p.Lat), Lng: max(high.Lng, p.Lng)}
	}
	middle := (low.Lng + high.Lng) / 2
	return []geofence.Point{low, {Lat: low.Lat, Lng: middle}, {Lat: low.Lat, Lng: high.Lng}, high, {Lat: high.Lat, Lng: middle}, {Lat: high.Lat, Lng: low.Lng}}
}
