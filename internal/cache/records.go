package cache

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"iter"
	"runtime/debug"
	"slices"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
	"skyagent/internal/status"
)

// MaxZones is the most accounts that a snapshot may hold.
const MaxZones = 250_000

const (
	addressBytes = len(solana.PublicKey{})
	headerBytes  = addressBytes + 2
	maxDataBytes = 4096
	maxKeptBytes = MaxZones * (headerBytes + skychain.ZoneSize)
)

// record is an address, a 16-bit length, and the account, condensed.
type record []byte

func (r record) address() solana.PublicKey { return solana.PublicKey(r[:addressBytes]) }
func (r record) data() []byte              { return r[headerBytes:] }

// shard is a run of records. Sharding makes an edit rewrite 1/256 of the file,
// and a load read 256 values, not one for each zone.
type shard []byte

func (s shard) all() iter.Seq[record] {
	return func(yield func(record) bool) {
		for rest := s; len(rest) >= headerBytes; {
			size := headerBytes + int(binary.BigEndian.Uint16(rest[addressBytes:]))
			if size > len(rest) || !yield(record(rest[:size])) {
				return
			}
			rest = rest[size:]
		}
	}
}

// sorted returns the records in address order, each address once.
func (s shard) sorted() shard {
	byAddress := func(a, b record) int { return bytes.Compare(a[:addressBytes], b[:addressBytes]) }
	var previous record
	inOrder := true
	for r := range s.all() {
		inOrder, previous = inOrder && (previous == nil || byAddress(previous, r) < 0), r
	}
	if inOrder {
		return s
	}
	list := slices.SortedStableFunc(s.all(), byAddress)
	out := make(shard, 0, len(s))
	for _, r := range slices.CompactFunc(list, func(a, b record) bool { return byAddress(a, b) == 0 }) {
		out = append(out, r...)
	}
	return out
}

// records is every zone account, sharded by the first byte of its address.
type records struct {
	program      solana.PublicKey
	shards       [256]shard
	count, bytes int
	scratch      skychain.Zone
	condensed    []byte
}

// Reset empties the records.
func (r *records) Reset() { *r = records{program: r.program} }

// Add keeps an account. A node that ignores the filter also sends logs, which
// are passed over; one that sends another program's account is not believed.
func (r *records) Add(account *solana.Account) error {
	if account.Owner != r.program {
		return fmt.Errorf("the answer holds %s, which another program owns", account.Address)
	}
	if !skychain.IsZone(account.Data) {
		return nil
	}
	data := skychain.AppendCondensed(r.condensed[:0], account.Data[:min(len(account.Data), maxDataBytes)], &r.scratch)
	r.condensed = data
	if r.count, r.bytes = r.count+1, r.bytes+headerBytes+len(data); r.count > MaxZones || r.bytes > maxKeptBytes {
		return fmt.Errorf("the registry is over the limit of %d zones", MaxZones)
	}
	s := &r.shards[account.Address[0]]
	*s = append(binary.BigEndian.AppendUint16(append(*s, account.Address[:]...), uint16(len(data))), data...)
	return nil
}

// remove drops the records at these addresses.
func (r *records) remove(addresses map[solana.PublicKey]bool) {
	r.count, r.bytes = 0, 0
	for i, s := range r.shards {
		kept := s[:0]
		for one := range s.all() {
			if !addresses[one.address()] {
				kept = append(kept, one...) // never ahead of what is being read
				r.count++
			}
		}
		r.shards[i], r.bytes = kept, r.bytes+len(kept)
	}
}

// seal puts the records in order and returns their digest, which depends on
// the zones alone and not on how they were fetched.
func (r *records) seal() (digest [32]byte) {
	hash := sha256.New()
	for i := range r.shards {
		r.shards[i] = r.shards[i].sorted()
		hash.Write(r.shards[i])
	}
	hash.Sum(digest[:0])
	return digest
}

// index builds the spatial index, setting aside what cannot be used.
func (r *records) index(into *Set) {
	var zones, vertices int
	for _, s := range r.shards {
		for one := range s.all() {
			count, _ := skychain.Measure(one.data())
			zones, vertices = zones+1, vertices+count
		}
	}
	builder, usable := geofence.NewBuilder(zones, vertices), make([]bool, 0, zones)
	into.Rejected, into.owners = []status.Rejected{}, nil
	for _, s := range r.shards {
		for one := range s.all() {
			zone := skychain.Zone{Zone: geofence.Zone{Ring: r.scratch.Ring}}
			_, err := skychain.DecodeOutline(one.data(), &zone)
			if r.scratch.Ring = zone.Ring; err == nil {
				err = builder.Add(zone.Zone)
				if len(into.owners) <= maxOwners && !slices.Contains(into.owners, zone.Owner) {
					into.owners = append(into.owners, zone.Owner)
				}
			}
			if usable = append(usable, err == nil); err != nil {
				into.Rejected = append(into.Rejected, status.Rejected{Address: one.address().String(), Name: zone.ID, Reason: err.Error()})
			}
		}
	}
	if fetched := r.count > 0; fetched && zones > manyZones {
		debug.FreeOSMemory() // the garbage of fetching, ahead of the peak
	}
	into.Index = builder.Build()
	into.Index.SetRules(r.rules(usable, into.Index.Len()))
}
