package logger

import (
	"sync"
	"sync/atomic"

	"skyagent/internal/boltfile"
	"skyagent/internal/clock"
	"skyagent/internal/solana"
)

// FileName is the flight record's name in the state folder.
const FileName = "flights.db"

// An item moves from undated (if it has no time) to outbox, and from there to
// settled or refused. It stays in the outbox while a batch carries it.
const (
	undatedBucket = "undated"
	outboxBucket  = "outbox"
	settledBucket = "settled"
	refusedBucket = "refused"
	batchBucket   = "batches"
	flightBucket  = "flights"
	segmentBucket = "segments"
)

var (
	schema    = boltfile.Schema{Version: 1, Buckets: []string{undatedBucket, outboxBucket, settledBucket, refusedBucket, batchBucket, flightBucket, segmentBucket}}
	totalsKey = []byte("totals")
)

// Item is a log account, or a segment's memo, on its way to the chain.
type Item struct {
	Seq      uint64        `json:"seq"`
	Flight   uint64        `json:"flight"`
	TimeUnix uint64        `json:"time,omitempty"`
	Moment   *clock.Moment `json:"moment,omitempty"` // until it is dated
	Lat      float64       `json:"lat,omitempty"`
	Lng      float64       `json:"lng,omitempty"`

	IsSegment bool   `json:"is_segment,omitempty"`
	Segment   []byte `json:"segment,omitempty"` // until settled
	Private   bool   `json:"private,omitempty"`

	Signature string `json:"signature,omitempty"` // once settled
	Reason    string `json:"reason,omitempty"`    // once refused
}

// batch is a signed transaction whose fate is open.
type batch struct {
	solana.Signed
	Items []Item `json:"items"`
	Rent  uint64 `json:"rent"` // of one log
}

// rentAt is what the item locks when one log locks rent.
func (i *Item) rentAt(rent uint64) uint64 {
	if i.IsSegment {
		return 0
	}
	return rent
}

func (b *batch) cost() uint64 {
	cost := b.Fee
	for i := range b.Items {
		cost += b.Items[i].rentAt(b.Rent)
	}
	return cost
}

// Counts sums up the logs: accounts and segments alike.
type Counts struct {
	Pending   int    `json:"pending"` // stored and not yet final, the undated included
	Confirmed int    `json:"confirmed"`
	Segments  int    `json:"segments"` // among the confirmed
	Undated   int    `json:"undated"`
	Refused   int    `json:"refused"`
	Spent     uint64 `json:"spent_lamports"`
}

// totals is what the store keeps besides its items.
type totals struct {
	Counts
	Serial     string           `json:"serial"`
	Owner      solana.PublicKey `json:"owner"`
	NextSeq    uint64           `json:"next_seq"`
	LastSecond uint64           `json:"last_second"`
	Spending   spending         `json:"spending"`
	Flights    uint64           `json:"flights"`
	Head       solana.Hash      `json:"head"` // of the last sealed segment
}

// store is the flight record's file.
type store struct {
	file    *boltfile.File
	writing sync.Mutex
	totals  atomic.Pointer[totals] // as last committed; readable while the disk stalls
}

func newStore(file *boltfile.File) (*store, error) {
	s, t := &store{file: file}, &totals{}
	s.totals.Store(t)
	return s, file.View(func(tx boltfile.Tx) error { return tx.GetJSON(boltfile.Meta, totalsKey, t) })
}

// change is a write transaction together with the totals that it keeps true.
type change struct {
	boltfile.Tx
	*totals
}

func (s *store) update(write func(change) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	next := &totals{}
	err := s.file.Update(func(tx boltfile.Tx) error {
		if err := tx.GetJSON(boltfile.Meta, totalsKey, next); err != nil {
			return err
		}
		if err := write(change{tx, next}); err != nil {
			return err
		}
		return tx.PutJSON(boltfile.Meta, totalsKey, next)
	})
	if err == nil {
		s.totals.Store(next)
	}
	return err
}

// list returns a bucket's values in key order.
func list[T any](s *store, bucket string) (values []T, err error) {
	err = s.file.View(func(tx boltfile.Tx) error {
		return tx.Each(bucket, nil, boltfile.Decoded(func(value T) error {
			values = append(values, value)
			return nil
		}))
	})
	return values, err
}

// add stores a new log, unless its second is that of the one before: the
// sampler cannot know what was logged just before a restart.
func (c change) add(item Item) error {
	bucket := outboxBucket
	switch {
	case item.IsSegment:
	case item.Moment != nil:
		bucket = undatedBucket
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
		if err := c.amendFlight(item.Flight, func(row *flightRow) { row.Pending++ }); err != nil {
			return err
		}
	}
	return c.PutJSON(bucket, boltfile.Key(item.Seq), item)
}

// move reports false if the item had already left.
func (c change) move(item Item, from, to string) (bool, error) {
	key := boltfile.Key(item.Seq)
	if stored, err := c.Get(from, key); stored == nil {
		return false, err
	}
	if err := c.Delete(from, key); err != nil {
		return false, err
	}
	return true, c.PutJSON(to, key, item)
}

func (c change) date(item Item, timeUnix uint64) error {
	item.TimeUnix, item.Moment = timeUnix, nil
	moved, err := c.move(item, undatedBucket, outboxBucket)
	if moved {
		c.Undated--
	}
	return err
}

func (c change) settle(item Item, signature string) error {
	item.Signature, item.Segment = signature, nil
	if moved, err := c.move(item, outboxBucket, settledBucket); !moved || err != nil {
		return err
	}
	c.Pending--
	if c.Confirmed++; item.IsSegment {
		c.Segments++
	}
	return c.amendFlight(item.Flight, func(row *flightRow) {
		if item.IsSegment {
			row.Pending--
			row.Private = row.Private || item.Private
		} else {
			row.Accounts++
		}
	})
}

// charge shares out what a batch cost among its items' flights.
func (c change) charge(b *batch, landed bool) error {
	share := b.Fee / uint64(len(b.Items))
	odd := b.Fee - share*uint64(len(b.Items))
	for _, item := range b.Items {
		cost := share + odd
		if odd = 0; landed {
			cost += item.rentAt(b.Rent)
		}
		if err := c.amendFlight(item.Flight, func(row *flightRow) { row.Cost += cost }); err != nil {
			return err
		}
	}
	return nil
}

func (c change) refuse(item Item, reason string) error {
	item.Reason = reason
	moved, err := c.move(item, outboxBucket, refusedBucket)
	if moved {
		c.Pending--
		c.Refused++
	}
	return err
}
