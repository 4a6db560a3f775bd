package fleet

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/record"
)

// Reader reads a fleet from the chain, and keeps what it has read. Set its fields before the first Read.
type Reader struct {
	Client   *solana.Client
	Program  skychain.Program
	Roster   []Member
	CacheDir string // "" keeps it in memory only
	// FlightsOnly asks no drone for its live status, and measures no spending.
	FlightsOnly bool
	// Since turns problems of the record that lie wholly before it into a note.
	Since time.Time

	mu      sync.Mutex
	genesis solana.Hash
	keys    map[solana.PublicKey]*key
}

// key is all that is known of one owner.
type key struct {
	kept
	*book
	bookOf []*history.Transaction // the holder of each segment that the book was made from

	lamports         uint64
	listedAt         time.Time
	unread, noWallet error // in the latest reading
	digestsUnchecked bool
	hasTurn          bool // to be listed again
}

// Read asks for what is new, and judges all that is known. progress, if set, counts the drones.
// It fails only if ctx ends or the chain was never reached; any other failure is a drone's problem.
func (r *Reader) Read(ctx context.Context, progress func(done, total int)) (*Status, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if progress == nil {
		progress = func(int, int) {}
	}
	progress(0, len(r.Roster))
	r.Client.Retry()
	r.Client.SparePolls()
	if err := r.Client.Reach(ctx); err != nil && r.keys == nil {
		return nil, fmt.Errorf("read the chain: %w", err)
	}
	if genesis := r.Client.Genesis(); r.keys == nil || genesis != r.genesis {
		r.genesis, r.keys = genesis, map[solana.PublicKey]*key{}
	}
	files := &cache{dir: r.CacheDir, genesis: r.genesis}
	if err := r.readKeys(ctx, files, progress); err != nil {
		return nil, fmt.Errorf("interrupted, and the next run goes on from here: %w", err)
	}
	live := make([]*Live, len(r.Roster))
	if !r.FlightsOnly {
		live = AskLive(ctx, r.Roster)
	}
	s := &Status{Cluster: r.Client.Cluster(), ReadAt: record.Time{Time: time.Now()}, Drones: []Drone{}, Warnings: files.warnings()}
	for i, member := range r.Roster {
		s.Drones = append(s.Drones, r.keys[member.Owner].judge(i, r.Roster, live[i], r.Since).withLive(live[i], s.Cluster))
	}
	return s, ctx.Err()
}

func (r *Reader) readKeys(ctx context.Context, files *cache, progress func(done, total int)) error {
	owners := make([]solana.PublicKey, len(r.Roster))
	for i, member := range r.Roster {
		if owners[i] = member.Owner; r.keys[member.Owner] == nil {
			r.keys[member.Owner] = &key{kept: files.load(member.Owner)}
		}
	}
	giveTurns(slices.Collect(maps.Values(r.keys)))
	wallets, slot, groupErr := r.Client.Accounts(ctx, 0, owners...)
	if groupErr != nil { // one address may be to blame, so each is asked for alone
		r.Client.Retry()
	}
	session := history.NewSession(ctx, r.Client, slot, r.Program.ID)
	reserve := sync.OnceValue(func() uint64 {
		lamports, _ := r.Client.Rent(ctx, 0) // without it, the last one stands, or the usual
		r.Client.Retry()
		return lamports
	})
	for i, owner := range owners {
		if slices.Index(owners, owner) == i {
			k := r.keys[owner]
			if groupErr == nil {
				k.lamports, k.noWallet = cmp.Or(wallets[i], &solana.Account{}).Lamports, nil
			} else {
				k.lamports, k.noWallet = session.Balance(ctx, owner)
			}
			k.update(ctx, session, !r.FlightsOnly)
			if k.Changed && ctx.Err() == nil {
				k.Spending.Reserve = cmp.Or(reserve(), k.Spending.Reserve)
			}
			files.save(k.kept)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		progress(i+1, len(owners))
	}
	return nil
}

func (k *key) update(ctx context.Context, session *history.Session, measure bool) {
	k.listedAt, k.unread = time.Now(), session.Update(ctx, k.Archive)
	k.refreshBook()
	for again := true; again; { // a step may find a segment or a digest, or drop a stranger's
		relisted := k.Relisted
		k.checkTips(ctx, session)
		err := k.checkDigests(ctx, session)
		if k.unread, k.digestsUnchecked = cmp.Or(k.unread, err), err != nil; k.unread == nil {
			k.unread = k.checkHoles(ctx, session)
		}
		if k.unread == nil && measure {
			k.measure(ctx, session)
		}
		again = k.refreshBook() || k.Relisted != relisted
	}
}

func (k *key) refreshBook() (changed bool) {
	var holders []*history.Transaction
	for _, tx := range k.Transactions {
		for range tx.Segments {
			holders = append(holders, tx)
		}
	}
	if changed = k.book == nil || !slices.Equal(holders, k.bookOf); changed {
		k.book, k.bookOf = newBook(k.Archive), holders
	}
	return changed
}
