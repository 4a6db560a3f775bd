// Package store is the layout of flights.db, shared by the recorder and the uploader. It uses no
// network.
package store

import (
	"bytes"
	"sync"
	"sync/atomic"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/boltfile"
	"skyagent/internal/platform/clock"
	"skyagent/internal/record"
	"skyagent/internal/status"
)

// FileName is the flight record's name in the state folder.
const FileName = "flights.db"

// An item moves from undated (if it has no time) to outbox, and from there to
// settled or refused. It stays in the outbox while a batch carries it.
const (
	UndatedBucket = "undated"
	OutboxBucket  = "outbox"
	SettledBucket = "settled"
	RefusedBucket = "refused"
	BatchBucket   = "batches"
	FlightBucket  = "flights"
	SegmentBucket = "segments"
)

// The keys in boltfile.Meta.
const (
	TotalsKey  = "totals"
	DraftKey   = "draft"
	SalvageKey = "salvage"
)

var Schema = boltfile.Schema{Version: 1, Journal: true, Buckets: []string{UndatedBucket, OutboxBucket, SettledBucket, RefusedBucket, BatchBucket, FlightBucket, SegmentBucket}}

func SegmentKey(flight, index uint64) []byte {
	return append(boltfile.Key(flight), boltfile.Key(index)...)
}

// EachSegment visits a flight's sealed segments in order.
func EachSegment(tx boltfile.Tx, flight uint64, visit func(key, sealed []byte)) error {
	prefix := boltfile.Key(flight)
	return tx.Each(SegmentBucket, prefix, func(key, sealed []byte) error {
		if !bytes.HasPrefix(key, prefix) {
			return boltfile.Stop
		}
		visit(key, sealed)
		return nil
	})
}

// Item is a log account, or a segment's memo, on its way to the chain.
type Item struct {
	Seq      uint64        `json:"seq"`
	Flight   uint64        `json:"flight"`
	TimeUnix uint64        `json:"time,omitempty"`
	Moment   *clock.Moment `json:"moment,omitempty"` // until it is dated
	Lat      float64       `json:"lat,omitempty"`
	Lng      float64       `json:"lng,omitempty"`
	Serial   string        `json:"serial,omitempty"` // only if the drone was renamed after this was logged

	IsSegment bool   `json:"is_segment,omitempty"`
	Segment   []byte `json:"segment,omitempty"` // until settled
	Private   bool   `json:"private,omitempty"`

	Signature string `json:"signature,omitempty"` // once settled
	Reason    string `json:"reason,omitempty"`    // once refused
}

// Batch is a signed transaction whose fate is open.
type Batch struct {
	solana.Signed
	Items []Item `json:"items"`
	Rent  uint64 `json:"rent"` // of one log
}

// RentAt is what the item locks when one log locks rent.
func (i *Item) RentAt(rent uint64) uint64 {
	if i.IsSegment {
		return 0
	}
	return rent
}

func (b *Batch) Cost() uint64 {
	cost := b.Fee
	for i := range b.Items {
		cost += b.Items[i].RentAt(b.Rent)
	}
	return cost
}

// Totals is what the store keeps besides its items.
type Totals struct {
	status.Counts
	Serial     string           `json:"serial"`
	Owner      solana.PublicKey `json:"owner"`
	NextSeq    uint64           `json:"next_seq"`
	LastSecond uint64           `json:"last_second"`
	Spending   Spending         `json:"spending"`
	Flights    uint64           `json:"flights"`
	Head       solana.Hash      `json:"head"` // of the last sealed segment
	Recheck    *Recheck         `json:"recheck,omitempty"`

	AccountsMarked bool `json:"accounts_marked,omitempty"` // as Private, if they were logged under digest
}

// FlightRow is what the store keeps about a flight besides its segments.
type FlightRow struct {
	record.Tally
	Number   uint64 `json:"number"`
	FirstSeq uint64 `json:"first_seq"` // of its items
	Pending  int    `json:"pending"`   // segments
	Accounts int    `json:"accounts"`
	Cost     uint64 `json:"cost"`
	Private  bool   `json:"private"`            // the chain has only hashes of some segments
	OnBoard  bool   `json:"on_board,omitempty"` // or nothing
}

// Prunable reports whether the chain holds the flight in full.
func (row *FlightRow) Prunable() bool { return row.Ended && row.Pending == 0 && !row.Private }

// AmendFlight does nothing for a flight that was pruned.
func (c Change) AmendFlight(number uint64, amend func(*FlightRow)) error {
	var row FlightRow
	if err := c.GetJSON(FlightBucket, boltfile.Key(number), &row); err != nil || row.Number == 0 {
		return err
	}
	amend(&row)
	return c.PutJSON(FlightBucket, boltfile.Key(number), row)
}

// Store is the flight record's file.
type Store struct {
	File    *boltfile.File
	writing sync.Mutex
	totals  atomic.Pointer[Totals] // readable while the disk stalls
}

func New(file *boltfile.File) (*Store, error) {
	s, t := &Store{File: file}, &Totals{}
	s.totals.Store(t)
	return s, file.View(func(tx boltfile.Tx) error { return tx.GetJSON(boltfile.Meta, []byte(TotalsKey), t) })
}

// Totals are as last committed.
func (s *Store) Totals() *Totals { return s.totals.Load() }

// Counts are zero for a store that is not open.
func (s *Store) Counts() status.Counts {
	if s == nil {
		return status.Counts{}
	}
	return s.Totals().Counts
}

// Change is a write transaction together with the totals that it keeps true.
type Change struct {
	boltfile.Tx
	*Totals
}

// Update is on the disk when it returns nil.
func (s *Store) Update(write func(Change) error) error { return s.update(s.File.Update, write) }

// UpdateLazily is for what the chain can tell again after a power cut. It shares the next update's write.
func (s *Store) UpdateLazily(write func(Change) error) error {
	return s.update(s.File.UpdateLazily, write)
}

func (s *Store) update(transact func(func(boltfile.Tx) error) error, write func(Change) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	next := &Totals{}
	err := transact(func(tx boltfile.Tx) error {
		if err := tx.GetJSON(boltfile.Meta, []byte(TotalsKey), next); err != nil {
			return err
		}
		if err := write(Change{tx, next}); err != nil {
			return err
		}
		return tx.PutJSON(boltfile.Meta, []byte(TotalsKey), next)
	})
	if err == nil {
		s.totals.Store(next)
	}
	return err
}

// List returns a bucket's values in key order.
func List[T any](s *Store, bucket string) (values []T, err error) {
	err = s.File.View(func(tx boltfile.Tx) error {
		return tx.Each(bucket, nil, boltfile.Decoded(func(value T) error {
			values = append(values, value)
			return nil
		}))
	})
	return values, err
}

// Add stores a new log, unless its second is that of the one before: the
// sampler cannot know what was logged just before a restart.
func (c Change) Add(item Item) error {
	bucket := OutboxBucket
	switch {
	case item.IsSegment:
	case item.Moment != nil:
		bucket = UndatedBucket
		c.Undated++
	case item.TimeUnix == c.LastSecond:
		return nil
	default:
		c.LastSecond = item.TimeUnix
	}
	item.Seq, item.Flight = c.NextSeq, c.Flights
	c.NextSeq++
	c.Pending++
	if item.IsSegment {
		if err := c.AmendFlight(item.Flight, func(row *FlightRow) { row.Pending++ }); err != nil {
			return err
		}
	}
	return c.PutJSON(bucket, boltfile.Key(item.Seq), item)
}

// move reports false if the item had already left.
func (c Change) move(item Item, from, to string) (bool, error) {
	key := boltfile.Key(item.Seq)
	if stored, err := c.Get(from, key); stored == nil {
		return false, err
	}
	if err := c.Delete(from, key); err != nil {
		return false, err
	}
	return true, c.PutJSON(to, key, item)
}

// SetDate makes an undated log ready to send, unless its second is that of the one before, as in Add.
func (c Change) SetDate(item Item, timeUnix uint64) error {
	if timeUnix == c.LastSecond {
		c.Undated, c.Pending = c.Undated-1, c.Pending-1
		return c.Delete(UndatedBucket, boltfile.Key(item.Seq))
	}
	item.TimeUnix, item.Moment, c.LastSecond = timeUnix, nil, timeUnix
	moved, err := c.move(item, UndatedBucket, OutboxBucket)
	if moved {
		c.Undated--
	}
	return err
}

func (c Change) Settle(item Item, signature string) error {
	item.Signature, item.Segment = signature, nil
	if moved, err := c.move(item, OutboxBucket, SettledBucket); !moved || err != nil {
		return err
	}
	c.Pending--
	if c.Confirmed++; item.IsSegment {
		c.Segments++
	}
	return c.AmendFlight(item.Flight, func(row *FlightRow) {
		if item.IsSegment {
			row.Pending--
			row.Private = row.Private || item.Private
		} else {
			row.Accounts++
		}
	})
}

// Charge shares out what a batch cost among its items' flights.
func (c Change) Charge(b *Batch, landed bool) error {
	share := b.Fee / uint64(len(b.Items))
	odd := b.Fee - share*uint64(len(b.Items))
	for _, item := range b.Items {
		cost := share + odd
		if odd = 0; landed {
			cost += item.RentAt(b.Rent)
		}
		if err := c.AmendFlight(item.Flight, func(row *FlightRow) { row.Cost += cost }); err != nil {
			return err
		}
	}
	return nil
}

func (c Change) Refuse(item Item, reason string) error {
	item.Reason = reason
	moved, err := c.move(item, OutboxBucket, RefusedBucket)
	if moved {
		c.Pending--
		c.Refused++
	}
	return err
}
