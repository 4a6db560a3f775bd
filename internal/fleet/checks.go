package fleet

import (
	"cmp"
	"context"
	"slices"
	"time"

	"skyagent/internal/chain/history"
	"skyagent/internal/record"
)

// checkTips finds who sent the last segment of each run of hashes, since anyone can replay one that the key
// signed elsewhere. The owner's own vouches for all that it descends from. If the node cannot say, the listing stands.
func (k *key) checkTips(ctx context.Context, session *history.Session) {
	followed, news := map[record.Hash]bool{}, k.Changed
	for _, s := range k.segments {
		followed[s.Previous] = true
	}
	for _, s := range k.segments {
		if !followed[s.hash] && (news || !s.tx.Missed) {
			_ = session.Fetch(ctx, k.Archive, s.tx)
		}
	}
}

// relisting is when a history was last listed again, and how many holes that has left.
type relisting struct {
	At    time.Time
	Holes int
}

// giveTurns picks the keys whose old holes have waited longest. They are few, so that a run with nothing new stays cheap.
func giveTurns(keys []*key) {
	const oneIn = 10
	most := max(1, len(keys)/oneIn)
	slices.SortFunc(keys, func(x, y *key) int { return x.Relisted.At.Compare(y.Relisted.At) })
	for _, k := range keys {
		if k.hasTurn = most > 0 && k.Relisted.Holes > 0 && time.Since(k.Relisted.At).Abs() >= time.Hour; k.hasTurn {
			most--
		}
	}
}

// checkHoles lists the history again for a new hole, and in its turn for an old one: it may be a node's, and not the drone's.
func (k *key) checkHoles(ctx context.Context, session *history.Session) error {
	holes := len(k.holes())
	if holes < k.Relisted.Holes { // so that the next one is new
		k.Relisted.Holes, k.Changed = holes, true
	}
	if holes == 0 || holes == k.Relisted.Holes && !k.hasTurn {
		return nil
	}
	err := session.Relist(ctx, k.Archive)
	if err == nil {
		k.Relisted, k.hasTurn, k.Changed = relisting{time.Now(), holes}, false, true
	}
	return err
}

// holes are the segments that another follows, and that the owner is not known to have published.
func (k *key) holes() map[record.Hash]bool {
	holes := map[record.Hash]bool{}
	for _, s := range k.segments {
		if k.byHash[s.Previous] == nil && !s.startsChain() {
			holes[s.Previous] = true
		}
	}
	for _, tx := range k.Transactions {
		k.fill(holes, tx)
	}
	return holes
}

// hidden reports whether the transaction claims a segment that is not on chain whole.
func (b *book) hidden(tx *history.Transaction) bool {
	return slices.ContainsFunc(tx.Digests, func(hash record.Hash) bool { return b.byHash[hash] == nil })
}

// checkDigests finds who signed the digests that matter, since anyone can send one to the address:
// the newest, and each that stands where the chain of hashes has a hole.
func (k *key) checkDigests(ctx context.Context, session *history.Session) (err error) {
	holes, hasNewest := k.holes(), false
	for _, tx := range slices.Backward(k.Transactions) {
		if k.hidden(tx) && (!hasNewest || slices.ContainsFunc(tx.Digests, func(hash record.Hash) bool { return holes[hash] })) {
			err = cmp.Or(session.Fetch(ctx, k.Archive, tx), err)
			hasNewest = hasNewest || k.hidden(tx) && tx.Fetched
			k.fill(holes, tx)
		}
	}
	return err
}

func (k *key) fill(holes map[record.Hash]bool, tx *history.Transaction) {
	for _, hash := range tx.Digests {
		if tx.Fetched {
			delete(holes, hash)
		}
	}
}

// ownDigests are those known to be the owner's, of segments that are not on chain whole, and the newest's transaction.
func (k *key) ownDigests() (digests map[record.Hash]bool, newest *history.Transaction) {
	digests = map[record.Hash]bool{}
	for _, tx := range k.Transactions {
		if tx.Fetched && k.hidden(tx) {
			newest = tx
			for _, hash := range tx.Digests {
				digests[hash] = true
			}
		}
	}
	return digests, newest
}
