package fleet

import (
	"cmp"
	"context"
	"slices"

	"skyagent/internal/chain/history"
	"skyagent/internal/record"
)

// hidden reports whether the transaction claims a segment that is not on chain whole.
func (b *book) hidden(tx *history.Transaction) bool {
	return slices.ContainsFunc(tx.Digests, func(hash record.Hash) bool { return b.byHash[hash] == nil })
}

// checkDigests finds who signed the digests that matter, since anyone can send one to the address:
// the newest, and each that stands where the chain of hashes has a hole.
func (k *key) checkDigests(ctx context.Context, session *history.Session) (err error) {
	holes := map[record.Hash]bool{}
	for _, s := range k.segments {
		holes[s.Previous] = k.byHash[s.Previous] == nil && !s.startsChain()
	}
	for _, tx := range k.Transactions {
		k.fill(holes, tx)
	}
	hasNewest := false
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
