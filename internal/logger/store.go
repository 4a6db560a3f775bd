package logger

import (
	"encoding/json"
	"errors"
	"path/filepath"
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
)

var (
	schema    = boltfile.Schema{Version: 1, Buckets: []string{undatedBucket, outboxBucket, settledBucket, refusedBucket, batchBucket}}
	totalsKey = []byte("totals")
)

// Item is one log on its way to the chain.
type Item struct {
	Seq      uint64        `json:"seq"`
	TimeUnix uint64        `json:"time,omitempty"`
	Moment   *clock.Moment `json:"moment,omitempty"` // until it is dated
	Lat      float64       `json:"lat,omitempty"`
	Lng      float64       `json:"lng,omitempty"`

	Signature string `json:"signature,omitempty"` // once settled
	Reason    string `json:"reason,omitempty"`    // once refused
}

// batch is a signed transaction whose fate is open.
type batch struct {
	solana.Signed
	Items []Item `json:"items"`
	Rent  uint64 `json:"rent"` // of one log
}

func (b *batch) cost() uint64 { return b.Fee + b.Rent*uint64(len(b.Items)) }

// Counts sums up the logs.
type Counts struct {
	Pending   int    `json:"pending"` // stored and not yet final, the undated included
	Confirmed int    `json:"confirmed"`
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
	case item.Moment != nil:
		bucket = undatedBucket
		c.Undated++
	case item.TimeUnix == c.LastSecond:
		return nil
	default:
		c.LastSecond = item.TimeUnix
	}
	item.Seq = c.NextSeq
	c.NextSeq++
	c.Pending++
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
	item.Signature = signature
	moved, err := c.move(item, outboxBucket, settledBucket)
	if moved {
		c.Pending--
		c.Confirmed++
	}
	return err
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

// prune forgets up to limit of the oldest settled logs, and says how many.
func (s *store) prune(limit int) (pruned int, err error) {
	var old []uint64
	err = s.file.View(func(tx boltfile.Tx) error {
		return tx.Each(settledBucket, nil, func(_, value []byte) error {
			var item Item
			if err := json.Unmarshal(value, &item); err != nil || len(old) == limit {
				return boltfile.Stop
			}
			old = append(old, item.Seq)
			return nil
		})
	})
	if err != nil || len(old) == 0 {
		return 0, err
	}
	return len(old), s.update(func(c change) error {
		for _, seq := range old {
			if err := c.Delete(settledBucket, boltfile.Key(seq)); err != nil {
				return err
			}
		}
		return nil
	})
}

// ReadCounts sums up the record in a state folder where no daemon runs.
func ReadCounts(dir string) (Counts, error) {
	file, err := boltfile.OpenReadOnly(filepath.Join(dir, FileName), schema)
	if err != nil {
		return Counts{}, err
	}
	s, err := newStore(file)
	return s.totals.Load().Counts, errors.Join(err, file.Close())
}
