package history

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/record"
)

// Archive is what has been read of one owner's history. It is made to be stored, so that
// a later Session asks only for what is new, and what a node has since pruned stays known.
type Archive struct {
	Owner        solana.PublicKey
	Transactions []*Transaction // all that mention the owner, oldest first
	Unseen       []Slots        // where no node has shown the history; oldest first
	Through      uint64         // the chain's slot at the last reading

	// Changed is set when there is something new to store.
	Changed bool `json:"-"`
}

// Slots runs from From up to, but not including, To.
type Slots struct{ From, To uint64 }

// Transaction is an entry of an Archive. One that failed holds nothing.
type Transaction struct {
	Signature solana.Signature
	Slot      uint64
	Time      time.Time `json:",omitzero"` // of its block, if the node knew it

	// Anyone may have sent these, until the transaction is Fetched. Each segment bears the owner's own signature.
	Segments [][]byte      `json:",omitempty"`
	Digests  []record.Hash `json:",omitempty"`

	Unread  bool    `json:",omitempty"` // the listing did not show its memos, and no fetch has yet
	Missed  bool    `json:",omitempty"` // a node lacked it
	Fetched bool    `json:",omitempty"`
	Wallet  *Wallet `json:",omitempty"` // once fetched, if the node said
}

// Wallet is the owner's balance around a transaction.
type Wallet struct{ Before, After uint64 }

func (t *Transaction) take(memos []string, owner solana.PublicKey) {
	for _, memo := range memos {
		hash, sealed, ok := record.ParseMemo(memo)
		if !ok {
			continue
		}
		if sealed == nil {
			t.Digests = append(t.Digests, hash)
		} else if _, err := record.Open(sealed, owner); err == nil || errors.Is(err, record.ErrNewer) {
			t.Segments = append(t.Segments, sealed)
		}
	}
}

func (t *Transaction) empty() bool { return len(t.Segments)+len(t.Digests) == 0 }

func (a *Archive) add(newestFirst []*Transaction) {
	for _, t := range slices.Backward(newestFirst) {
		a.Transactions, a.Changed = append(a.Transactions, t), true
	}
	slices.SortStableFunc(a.Transactions, func(x, y *Transaction) int { return cmp.Compare(x.Slot, y.Slot) })
}

func (a *Archive) newestSlot() uint64 {
	if len(a.Transactions) == 0 {
		return 0
	}
	return a.Transactions[len(a.Transactions)-1].Slot
}

// seenFrom notes that a node has shown all from slot on, and nothing between unseenFrom and that.
func (a *Archive) seenFrom(slot, unseenFrom uint64) {
	var unseen []Slots
	for _, span := range append(a.Unseen, Slots{unseenFrom, slot}) {
		switch span.To = min(span.To, slot); {
		case span.From >= span.To:
		case len(unseen) > 0 && span.From <= unseen[len(unseen)-1].To:
			unseen[len(unseen)-1].To = max(unseen[len(unseen)-1].To, span.To)
		default:
			unseen = append(unseen, span)
		}
	}
	a.Unseen = unseen
}
