package solana

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gagliardetto/solana-go"
	"github.com/gagliardetto/solana-go/rpc"
)

var (
	// ErrNoHistory means that no endpoint that answered keeps what was asked for.
	ErrNoHistory = errors.New("the endpoint does not keep this history")
	// ErrUnknownCursor means that no endpoint that answered knows Page.Before or Page.Until.
	ErrUnknownCursor = errors.New("the endpoint does not know the transaction to list from")

	errNotYet    = fmt.Errorf("%w, or not yet", ErrNoHistory)
	errKeepsNone = fmt.Errorf("%w", ErrNoHistory)
)

const (
	maxPageEntries = 1000
	hopeReturns    = 30 * time.Second
	distrustLife   = time.Hour
)

// Page selects part of an address's history. Zero fields are left out.
type Page struct {
	Before, Until Signature // both exclusive
	Limit         int       // at most 1,000, which is the default
	MinSlot       uint64    // that the node must have reached
}

// HistoryEntry is a transaction that mentions an address, on the node's word alone.
type HistoryEntry struct {
	Signature Signature
	Slot      uint64
	Failed    bool
	Memo      string    // "[length] text", joined by "; "; some nodes leave it empty
	BlockTime time.Time // zero if the node does not know it
}

// Landed is a finalized transaction whose signatures verify.
type Landed struct {
	Tx        *solana.Transaction
	Slot      uint64
	Failed    bool
	BlockTime time.Time // zero if the node does not know it

	before, after []uint64
}

// Balances gives what an address held before and after, on the node's word alone.
func (l *Landed) Balances(address PublicKey) (before, after uint64, known bool) {
	i := slices.Index(l.Tx.Message.AccountKeys, address)
	if i < 0 || i >= min(len(l.before), len(l.after)) {
		return 0, 0, false
	}
	return l.before[i], l.after[i], true
}

func blockTime(unix *int64) time.Time {
	const lastUnix = 253402300799 // the end of the year 9999
	if unix == nil || *unix <= 0 || *unix > lastUnix {
		return time.Time{}
	}
	return time.Unix(*unix, 0).UTC()
}

func (p Page) options() map[string]any {
	options := map[string]any{"commitment": rpc.CommitmentFinalized, "limit": p.Limit}
	if !p.Before.IsZero() {
		options["before"] = p.Before
	}
	if !p.Until.IsZero() {
		options["until"] = p.Until
	}
	if p.MinSlot > 0 {
		options["minContextSlot"] = p.MinSlot
	}
	return options
}

// Signatures lists finalized transactions that mention the address, newest
// first. Anyone can mention any address. Only an empty page is the last.
func (c *Client) Signatures(ctx context.Context, address PublicKey, page Page) ([]HistoryEntry, error) {
	if page.Limit <= 0 || page.Limit > maxPageEntries {
		page.Limit = maxPageEntries
	}
	return askHistory(ctx, c, func(e *endpoint) (entries []HistoryEntry, err error) {
		// Full memos can make a long page too large for us, too.
		err = e.withinCap("getSignaturesForAddress", page.Limit, func(n int) error {
			entries, err = e.signatures(ctx, address, Page{page.Before, page.Until, n, e.recent(page.MinSlot)})
			return err
		})
		return entries, err
	})
}

func (e *endpoint) signatures(ctx context.Context, address PublicKey, page Page) ([]HistoryEntry, error) {
	var answer []struct {
		Signature *Signature
		Slot      *uint64
		Err       json.RawMessage
		Memo      string
		BlockTime *int64
	}
	if err := e.CallForInto(ctx, &answer, "getSignaturesForAddress", []any{address, page.options()}); err != nil {
		return nil, err
	}
	entries := make([]HistoryEntry, len(answer))
	for i, item := range answer {
		if item.Signature == nil || item.Slot == nil || (i > 0 && *item.Slot > entries[i-1].Slot) {
			return nil, errors.New("the list of transactions is malformed or out of order")
		}
		entries[i] = HistoryEntry{*item.Signature, *item.Slot, !isNull(item.Err), item.Memo, blockTime(item.BlockTime)}
	}
	return entries, nil
}

// Transaction fetches a finalized transaction, and checks that it is the one
// asked for and that its signatures verify. One that no endpoint has, whether
// pruned or never landed, is ErrNoHistory.
func (c *Client) Transaction(ctx context.Context, signature Signature) (*Landed, error) {
	return askHistory(ctx, c, func(e *endpoint) (*Landed, error) {
		var answer landedJSON
		if err := e.transaction(ctx, signature, &answer); err != nil {
			return nil, err
		}
		return answer.decode(signature)
	})
}

// transaction fetches a finalized transaction, in base64, into answer.
func (e *endpoint) transaction(ctx context.Context, signature Signature, answer any) error {
	options := map[string]any{"encoding": "base64", "commitment": rpc.CommitmentFinalized, "maxSupportedTransactionVersion": 1}
	err := e.CallForInto(ctx, answer, "getTransaction", []any{signature, options})
	switch {
	case errors.Is(err, errNoResult):
		return errNotYet
	case hasCode(err, codeNewerVersion):
		return fmt.Errorf("%w in a transaction version that this skyagent reads", ErrNoHistory)
	}
	return err
}

type landedJSON struct {
	Slot      uint64
	BlockTime *int64
	Meta      *struct {
		Err                       json.RawMessage
		PreBalances, PostBalances []uint64
	}
	Transaction []string
}

func (l *landedJSON) decode(signature Signature) (*Landed, error) {
	if l.Meta == nil || len(l.Meta.Err) == 0 {
		return nil, fmt.Errorf("%w: it does not say whether the transaction succeeded", ErrNoHistory)
	}
	if len(l.Transaction) != 2 || l.Transaction[1] != "base64" {
		return nil, errors.New("the transaction in the answer is not in base64")
	}
	tx, err := solana.TransactionFromBase64(l.Transaction[0])
	if err != nil {
		return nil, fmt.Errorf("the transaction in the answer does not decode: %w", err)
	}
	if len(tx.Signatures) == 0 || tx.Signatures[0] != signature || tx.VerifySignatures() != nil {
		return nil, errors.New("the transaction in the answer is not the one that was signed")
	}
	return &Landed{tx, l.Slot, !isNull(l.Meta.Err), blockTime(l.BlockTime), l.Meta.PreBalances, l.Meta.PostBalances}, nil
}

// FirstAvailableBlock is the slot at which the node's history starts.
func (c *Client) FirstAvailableBlock(ctx context.Context) (uint64, error) {
	return askHistory(ctx, c, func(e *endpoint) (slot uint64, err error) {
		err = e.CallForInto(ctx, &slot, "getFirstAvailableBlock", nil)
		return slot, err
	})
}

// DistrustHistory has the next endpoint asked first for history, for a while. Only a caller can tell that an index trails.
func (c *Client) DistrustHistory() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.historyFrom, c.distrustAt = c.historyFrom+1, time.Now()
}

// askHistory is ask, except that an endpoint which lacks the history is not rested. What may be a
// passing lack is asked for again, unless that was just in vain: a pruned flight has hundreds.
func askHistory[T any](ctx context.Context, c *Client, call func(*endpoint) (T, error)) (result T, err error) {
	c.mu.Lock()
	if time.Since(c.distrustAt) > distrustLife {
		c.historyFrom = 0
	}
	first := c.historyFrom
	hopeful := c.lackedAt.IsZero() || time.Since(c.lackedAt) > hopeReturns
	c.mu.Unlock()
	err = c.doFrom(ctx, first, func(e *endpoint) (err error) {
		result, err = call(e)
		if lack := lackOfHistory(err); lack != nil {
			err = &unserved{lack, hopeful && mayArrive(lack)}
		}
		return err
	})
	if hopeful && mayArrive(err) {
		c.mu.Lock()
		c.lackedAt = time.Now()
		c.mu.Unlock()
	}
	return result, err
}

func mayArrive(err error) bool { return errors.Is(err, errNotYet) }

// lackOfHistory returns err as an ErrNoHistory or ErrUnknownCursor if it means that, else nil.
func lackOfHistory(err error) error {
	switch {
	case errors.Is(err, ErrNoHistory), errors.Is(err, ErrUnknownCursor):
		return err
	case errors.Is(err, ErrLimited):
	case hasCode(err, codeNoHistory, codeNoSuchMethod):
		return fmt.Errorf("%w: %w", errKeepsNone, err)
	case hasCode(err, codeNoArchive):
		return fmt.Errorf("%w: %w", errNotYet, err)
	case hasCode(err, codeUnknownCursor):
		return fmt.Errorf("%w: %w", ErrUnknownCursor, err)
	}
	return nil
}

// KeepsNoHistory reports whether err says that an endpoint has none at all, which no wait will change.
func KeepsNoHistory(err error) bool {
	return errors.Is(err, errKeepsNone) && !mayArrive(err)
}
