// Package history reads a drone's flights back from the chain, with no private
// key. It checks all that can be checked; that a transaction succeeded and is
// final rests on the node's word.
package history

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/backoff"
)

// indexLag is how long a node's history may take to list what is final.
const indexLag = 5 * time.Second

// search goes through the memos that one owner signed.
type search struct {
	client *solana.Client
	owner  solana.PublicKey
	floor  uint64                        // the slot below which nothing is wanted
	wants  func(memo string) bool        // spares a fetch; the text is only the node's word
	take   func(memo string) (done bool) // gets the checked memos, newest first

	done        bool
	listed      map[solana.Signature]bool
	fetched     map[solana.Signature][]string // the owner's memos in each
	walkedAt    time.Time
	blockTime   time.Time // of the transaction that was last read from the node
	passedFloor bool      // the node listed one from before floor
	hole        error     // why a listed transaction could not be read
}

func newSearch(client *solana.Client, owner solana.PublicKey) *search {
	return &search{client: client, owner: owner, listed: map[solana.Signature]bool{}, fetched: map[solana.Signature][]string{}}
}

// call waits out an outage once there is progress to lose.
func call[T any](ctx context.Context, s *search, step func() (T, error)) (T, error) {
	if len(s.listed)+len(s.fetched) == 0 {
		return step()
	}
	return solana.Persist(ctx, step)
}

// fetch hands over the memos of one transaction. Each is read from the node once.
func (s *search) fetch(ctx context.Context, signature solana.Signature) error {
	if _, known := s.fetched[signature]; !known {
		landed, err := call(ctx, s, func() (*solana.Landed, error) { return s.client.Transaction(ctx, signature) })
		if err != nil {
			return err
		}
		s.fetched[signature], s.blockTime = signedMemos(landed, s.owner), landed.BlockTime
	}
	for _, memo := range slices.Backward(s.fetched[signature]) {
		s.done = s.take(memo) || s.done
	}
	return nil
}

// fetchAll skips the transactions that the node lacks, and gives the reason for the last of those.
func (s *search) fetchAll(ctx context.Context, stage string, signatures []solana.Signature) (hole, err error) {
	for i, signature := range signatures {
		if s.done {
			break
		}
		report(ctx, stage, i, len(signatures))
		if err := s.fetch(ctx, signature); errors.Is(err, solana.ErrNoHistory) {
			hole = err
		} else if err != nil {
			return hole, err
		}
	}
	report(ctx, stage, len(signatures), len(signatures))
	return hole, nil
}

func signedMemos(landed *solana.Landed, owner solana.PublicKey) (memos []string) {
	message := &landed.Tx.Message
	if landed.Failed || !message.Signers().Contains(owner) {
		return nil
	}
	for _, instruction := range message.Instructions {
		if program, err := message.Program(instruction.ProgramIDIndex); err == nil && program == sdk.MemoProgramID {
			memos = append(memos, string(instruction.Data))
		}
	}
	return memos
}

// walk reads the owner's history until the search is done.
func (s *search) walk(ctx context.Context) error {
	if s.walkedAt, s.passedFloor, s.hole = time.Now(), false, nil; s.done {
		return nil
	}
	return eachPage(ctx, s.list, 0, func(entries []solana.HistoryEntry) (bool, error) {
		err := s.readPage(ctx, entries)
		return s.done || s.passedFloor, err
	})
}

type lister func(context.Context, solana.Page) ([]solana.HistoryEntry, error)

// eachPage pages back through a history until read has had enough. Else only an empty
// page ends it, since a provider may serve shorter pages than were asked for.
func eachPage(ctx context.Context, list lister, firstLimit int, read func([]solana.HistoryEntry) (enough bool, err error)) error {
	cursors := map[solana.Signature]bool{{}: true}
	for page := (solana.Page{Limit: firstLimit}); ; {
		entries, err := list(ctx, page)
		if err != nil || len(entries) == 0 {
			return err
		}
		if page = (solana.Page{Before: entries[len(entries)-1].Signature}); cursors[page.Before] {
			return errors.New("the endpoint lists the same transactions again and again")
		}
		cursors[page.Before] = true
		if enough, err := read(entries); enough || err != nil {
			return err
		}
	}
}

func (s *search) list(ctx context.Context, page solana.Page) ([]solana.HistoryEntry, error) {
	return call(ctx, s, func() ([]solana.HistoryEntry, error) { return s.client.Signatures(ctx, s.owner, page) })
}

func (s *search) readPage(ctx context.Context, entries []solana.HistoryEntry) error {
	listsMemos := slices.ContainsFunc(entries, hasMemo)
	var wanted []solana.Signature
	for _, entry := range entries {
		s.listed[entry.Signature] = true
		s.passedFloor = entry.Slot < s.floor
		memos, whole := listedMemos(entry.Memo)
		if !s.passedFloor && !entry.Failed && (!listsMemos || !whole || slices.ContainsFunc(memos, s.wants)) {
			wanted = append(wanted, entry.Signature)
		}
	}
	hole, err := s.fetchAll(ctx, "Reading the history", wanted)
	s.hole = cmp.Or(hole, s.hole)
	return err
}

func hasMemo(entry solana.HistoryEntry) bool { return entry.Memo != "" }

// lagged reports whether the node, given time, lists transactions that the walk did not meet.
func (s *search) lagged(ctx context.Context) bool {
	const newest = 50
	if backoff.Sleep(ctx, time.Until(s.walkedAt.Add(indexLag))) != nil {
		return false
	}
	entries, _ := s.list(ctx, solana.Page{Limit: newest}) // without it, the walk's result stands
	return slices.ContainsFunc(entries, func(e solana.HistoryEntry) bool { return !s.listed[e.Signature] })
}

// listedMemos splits a listing's memo field. It is not whole if the node has
// shortened it, or writes it in another way.
func listedMemos(field string) (memos []string, whole bool) {
	for field != "" {
		prefix, rest, _ := strings.Cut(field, "] ")
		length, err := strconv.Atoi(strings.TrimPrefix(prefix, "["))
		if err != nil || length < 0 || length > len(rest) {
			return nil, false
		}
		memos, field = append(memos, rest[:length]), strings.TrimPrefix(rest[length:], "; ")
	}
	return memos, true
}
