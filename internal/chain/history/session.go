package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/backoff"
)

const (
	// overlap is the size of the first page once a history is known. It is listed with no cursor, which
	// a node may have pruned or not yet indexed, and shows what a lagging index left out the last time.
	overlap = 20
	// A method is given up after so many failures in a row, which took so long, though the endpoint seems well.
	mostFailures, longestFailing = 3, 2 * time.Minute
	// samples of transactions listed with no memo show whether they really have none.
	samples = 3
	// quietSlots, about an hour, may pass before an archive with nothing new is worth storing again.
	quietSlots = 9000
)

// Session brings many archives up to date, one after another. A history that fails
// holds up no other, and an endpoint that has died is waited for only once.
type Session struct {
	client     *solana.Client
	slot       uint64
	firstBlock func() (uint64, error)

	witness                     solana.PublicKey // whose history the endpoint is expected to list
	listsMemos                  bool
	listing, fetching, balances method
}

// method is how one kind of call has fared.
type method struct {
	failures int // since its last success
	failing  time.Duration
	givenUp  error
}

// NewSession starts a reading at the chain's present slot, or 0 if that is unknown. It ends with ctx.
// witness is any address that has a history.
func NewSession(ctx context.Context, client *solana.Client, slot uint64, witness solana.PublicKey) *Session {
	s := &Session{client: client, slot: slot, witness: witness}
	s.firstBlock = sync.OnceValues(func() (uint64, error) {
		first, err := solana.Persist(ctx, func() (uint64, error) { return client.FirstAvailableBlock(ctx) })
		// A provider may list histories and lack this method. Slot 0 holds no transaction.
		if solana.KeepsNoHistory(err) || first == 1 {
			return 0, nil
		}
		return first, err
	})
	return s
}

// try repeats a call that failed, once the endpoint is seen to serve another.
func try[T any](ctx context.Context, s *Session, m *method, step func() (T, error)) (value T, err error) {
	if m.givenUp != nil {
		return value, m.givenUp
	}
	started := time.Now()
	value, err = step()
	switch {
	case err == nil, errors.Is(err, solana.ErrNoHistory), ctx.Err() != nil:
	case errors.Is(err, solana.ErrUnknownCursor): // another node of a pool may be behind
		if backoff.Sleep(ctx, indexLag) == nil {
			value, err = step()
		}
	default:
		if down := s.awaitEndpoint(ctx); down != nil {
			s.listing.givenUp, s.fetching.givenUp, s.balances.givenUp = down, down, down
			return value, down
		}
		value, err = step()
	}
	if err == nil {
		*m = method{}
		return value, nil
	}
	if m.failures, m.failing = m.failures+1, m.failing+time.Since(started); m.failures >= mostFailures && m.failing > longestFailing {
		m.givenUp = err
	}
	s.client.Retry() // or the next history would meet a resting endpoint
	return value, err
}

func (s *Session) awaitEndpoint(ctx context.Context) error {
	_, err := solana.Persist(ctx, func() ([]solana.HistoryEntry, error) {
		s.client.Retry()
		return s.client.Signatures(ctx, s.witness, solana.Page{Limit: 1})
	})
	return err
}

// Balance reads one wallet, with the same patience as a history.
func (s *Session) Balance(ctx context.Context, owner solana.PublicKey) (uint64, error) {
	return try(ctx, s, &s.balances, func() (uint64, error) { return s.client.Balance(ctx, owner) })
}

// Update adds what is new. After an error the archive keeps all that it had, and the rest is asked for again the next time.
func (s *Session) Update(ctx context.Context, a *Archive) error {
	bare, err := s.listNew(ctx, a)
	if err != nil {
		return err
	}
	s.witness = a.Owner
	s.lookForBirth(ctx, a)
	return s.fetchUnread(ctx, a, bare)
}

// Relist goes through the whole history again, for what a node left out of an earlier listing.
func (s *Session) Relist(ctx context.Context, a *Archive) error {
	found, err := s.list(ctx, a, 0, 0)
	if err != nil {
		return err
	}
	a.add(found.added)
	return s.fetchUnread(ctx, a, found.bare)
}

func (s *Session) fetchUnread(ctx context.Context, a *Archive, bare []*Transaction) error {
	if s.listsMemos && len(bare) > samples {
		if err := s.sample(ctx, a, bare); err != nil {
			return err
		}
	}
	unread := slices.DeleteFunc(slices.Clone(a.Transactions), func(t *Transaction) bool { return !t.Unread })
	var hole error
	for i, t := range unread {
		report(ctx, "Fetching the transactions of "+a.Owner.String(), i, len(unread))
		if err := s.Fetch(ctx, a, t); errors.Is(err, solana.ErrNoHistory) {
			hole = err
		} else if err != nil {
			return err
		}
	}
	report(ctx, "Fetching the transactions of "+a.Owner.String(), len(unread), len(unread))
	return hole
}

// lookForBirth finds that nothing was pruned, if the oldest transaction is the one that first funded the wallet.
func (s *Session) lookForBirth(ctx context.Context, a *Archive) {
	if len(a.Unseen) == 0 || len(a.Transactions) == 0 {
		return
	}
	oldest := a.Transactions[0]
	if a.Unseen[0].To > oldest.Slot || len(oldest.Segments) > 0 || s.Fetch(ctx, a, oldest) != nil {
		return
	}
	if w := oldest.Wallet; w != nil && w.Before == 0 && w.After > 0 {
		a.Unseen, a.Changed = a.Unseen[1:], true
	}
}

// sample spares fetching a flood of dust, on an endpoint that is known to list memos.
func (s *Session) sample(ctx context.Context, a *Archive, bare []*Transaction) error {
	for i := range samples {
		t := bare[i*(len(bare)-1)/(samples-1)]
		if err := s.Fetch(ctx, a, t); err != nil || !t.empty() {
			return ctx.Err() // all are fetched, then
		}
	}
	for _, t := range bare {
		t.Unread = false
	}
	return nil
}

// listing is what a walk back through a history found.
type listing struct {
	added  []*Transaction // newest first
	bare   []*Transaction // of those, the ones from pages with no memo at all, which some nodes leave out
	met    bool           // it ended at a known transaction
	oldest uint64         // the last slot listed, or 0
}

// list walks back until it meets a known transaction at or below floor.
func (s *Session) list(ctx context.Context, a *Archive, floor uint64, firstLimit int) (found listing, err error) {
	known := map[solana.Signature]*Transaction{}
	for _, t := range a.Transactions {
		known[t.Signature] = t
	}
	list := func(ctx context.Context, page solana.Page) ([]solana.HistoryEntry, error) {
		return try(ctx, s, &s.listing, func() ([]solana.HistoryEntry, error) { return s.client.Signatures(ctx, a.Owner, page) })
	}
	err = eachPage(ctx, list, firstLimit, func(entries []solana.HistoryEntry) (bool, error) {
		listsMemos := slices.ContainsFunc(entries, hasMemo)
		s.listsMemos = s.listsMemos || listsMemos
		for _, entry := range entries {
			found.oldest = entry.Slot
			memos, whole := listedMemos(entry.Memo)
			if t := known[entry.Signature]; t != nil {
				if found.met = found.met || entry.Slot <= floor; t.empty() && !t.Fetched && !entry.Failed {
					t.take(memos, a.Owner) // another node may have left them out
					a.Changed = a.Changed || !t.empty()
				}
				continue
			}
			t := &Transaction{Signature: entry.Signature, Slot: entry.Slot, Time: entry.BlockTime}
			if found.added = append(found.added, t); entry.Failed {
				continue
			}
			t.take(memos, a.Owner)
			if t.Unread = !whole || !listsMemos; !listsMemos {
				found.bare = append(found.bare, t)
			}
		}
		return found.met, nil
	})
	return found, err
}

// listNew enters the transactions that the archive lacks, or none if it fails, and notes what stays unseen.
func (s *Session) listNew(ctx context.Context, a *Archive) (bare []*Transaction, err error) {
	floor, err := s.floor(a)
	if err != nil {
		return nil, err
	}
	limit := 0
	if len(a.Transactions) > 0 {
		limit = overlap
	}
	found, err := s.list(ctx, a, floor, limit)
	if err != nil {
		return nil, err
	}
	if len(found.added)+len(a.Transactions)+len(a.Unseen) == 0 && a.Through > 0 {
		return nil, nil // still nothing; Through stays, should something have come and been pruned
	}
	before, unseenFrom := slices.Clone(a.Unseen), max(a.newestSlot(), a.Through)
	if !found.met {
		first, err := s.firstBlock()
		if err != nil {
			return nil, err
		}
		if first > floor || floor == 0 {
			floor = min(first, cmp.Or(found.oldest, first)) // what it lists, it keeps
		} else { // it lacks what it claims to keep
			floor = cmp.Or(found.oldest, max(s.slot, unseenFrom))
		}
	}
	a.seenFrom(floor, unseenFrom)
	a.add(found.added)
	if len(found.added) > 0 || !slices.Equal(before, a.Unseen) || a.Through == 0 && s.slot > 0 || s.slot > a.Through+quietSlots {
		a.Through, a.Changed = max(a.Through, s.slot), true
	}
	return found.bare, nil
}

// floor is the slot to list back to: further than last time if the endpoint keeps what an earlier one had pruned.
func (s *Session) floor(a *Archive) (uint64, error) {
	for _, span := range a.Unseen {
		if first, err := s.firstBlock(); err != nil || first < span.To {
			return min(span.From, a.newestSlot()), err
		}
	}
	return a.newestSlot(), nil
}

// Fetch learns who signed a transaction of the archive, and what it did to the wallet. It asks only once.
func (s *Session) Fetch(ctx context.Context, a *Archive, t *Transaction) error {
	if t.Fetched {
		return nil
	}
	if t.Missed {
		if first, err := s.firstBlock(); err != nil || t.Slot < first {
			return cmp.Or(err, fmt.Errorf("%w: it starts at slot %d, after a transaction that was never read", solana.ErrNoHistory, first))
		}
	}
	landed, err := try(ctx, s, &s.fetching, func() (*solana.Landed, error) { return s.client.Transaction(ctx, t.Signature) })
	if errors.Is(err, solana.ErrNoHistory) {
		t.Missed, a.Changed = true, true
	}
	if err != nil {
		return err
	}
	t.Segments, t.Digests = nil, nil
	t.take(signedMemos(landed, a.Owner), a.Owner)
	if before, after, known := landed.Balances(a.Owner); known {
		t.Wallet = &Wallet{before, after}
	}
	t.Unread, t.Missed, t.Fetched, a.Changed = false, false, true, true
	return nil
}
