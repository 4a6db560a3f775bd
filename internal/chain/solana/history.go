package solana

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/gagliardetto/solana-go"
	"github.com/gagliardetto/solana-go/rpc"
)

var (
	// ErrNoHistory means that no endpoint that answered keeps what was asked for.
	ErrNoHistory = errors.New("the endpoint does not keep this history")
	// ErrUnknownCursor means that no endpoint that answered knows Page.Before or Page.Until.
	ErrUnknownCursor = errors.New("the endpoint does not know the transaction to list from")
)

const (
	codeNewerVersion  = -32015
	codeUnknownCursor = -32020
	maxPageEntries    = 1000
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
	Memo      string // "[length] text", joined by "; "; some nodes leave it empty
}

// Landed is a finalized transaction whose signatures verify.
type Landed struct {
	Tx        *solana.Transaction
	Slot      uint64
	Failed    bool
	BlockTime time.Time // zero if the node does not know it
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
// first. Anyone can mention any address.
func (c *Client) Signatures(ctx context.Context, address PublicKey, page Page) ([]HistoryEntry, error) {
	if page.Limit <= 0 || page.Limit > maxPageEntries {
		page.Limit = maxPageEntries
	}
	return askHistory(ctx, c, func(e *endpoint) ([]HistoryEntry, error) {
		for {
			entries, err := e.signatures(ctx, address, page)
			if !errors.Is(err, errTooLarge) || page.Limit == 1 {
				return entries, err
			}
			page.Limit = (page.Limit + 3) / 4 // full memos make a long page too large
		}
	})
}

func (e *endpoint) signatures(ctx context.Context, address PublicKey, page Page) ([]HistoryEntry, error) {
	var answer []struct {
		Signature *Signature
		Slot      *uint64
		Err       json.RawMessage
		Memo      string
	}
	if err := e.CallForInto(ctx, &answer, "getSignaturesForAddress", []any{address, page.options()}); err != nil {
		return nil, err
	}
	entries := make([]HistoryEntry, len(answer))
	for i, item := range answer {
		if item.Signature == nil || item.Slot == nil || (i > 0 && *item.Slot > entries[i-1].Slot) {
			return nil, errors.New("the list of transactions is malformed or out of order")
		}
		entries[i] = HistoryEntry{*item.Signature, *item.Slot, !isNull(item.Err), item.Memo}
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
		return ErrNoHistory
	case hasCode(err, codeNewerVersion):
		return fmt.Errorf("%w in a transaction version that this skyagent reads", ErrNoHistory)
	}
	return err
}

type landedJSON struct {
	Slot        uint64
	BlockTime   *int64
	Meta        *struct{ Err json.RawMessage }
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
	landed := &Landed{Tx: tx, Slot: l.Slot, Failed: !isNull(l.Meta.Err)}
	if l.BlockTime != nil {
		landed.BlockTime = time.Unix(*l.BlockTime, 0).UTC()
	}
	return landed, nil
}

// FirstAvailableBlock is the slot at which the node's history starts.
func (c *Client) FirstAvailableBlock(ctx context.Context) (uint64, error) {
	return askHistory(ctx, c, func(e *endpoint) (slot uint64, err error) {
		err = e.CallForInto(ctx, &slot, "getFirstAvailableBlock", nil)
		return slot, err
	})
}

// askHistory is ask, except that an endpoint which lacks the history is not
// rested, since it is fit for other calls. Each other one that is ready gets a try.
func askHistory[T any](ctx context.Context, c *Client, call func(*endpoint) (T, error)) (T, error) {
	var asked *endpoint
	result, err := ask(ctx, c, func(e *endpoint) (T, error) {
		asked = e
		result, err := call(e)
		if lack := lackOfHistory(err); lack != nil {
			err = &refusal{lack}
		}
		return result, err
	})
	if lackOfHistory(err) == nil {
		return result, err
	}
	for _, e := range c.endpoints {
		if e == asked || e.resting() {
			continue
		}
		var other T
		otherErr := c.verify(ctx, e, verifyEvery)
		if otherErr == nil {
			other, otherErr = call(e)
		}
		switch lack := lackOfHistory(otherErr); {
		case otherErr == nil:
			e.succeeded()
			return other, nil
		case ctx.Err() != nil:
			return result, ctx.Err()
		case errors.Is(lack, ErrUnknownCursor):
			err = e.show(lack)
		case lack == nil && !isVerdict(otherErr):
			e.failed(e.show(otherErr))
		}
	}
	return result, err
}

// lackOfHistory returns ErrNoHistory or ErrUnknownCursor if err means that, else nil.
func lackOfHistory(err error) error {
	switch {
	case errors.Is(err, ErrNoHistory), errors.Is(err, ErrUnknownCursor):
		return err
	case hasCode(err, codeNoHistory, codeNoArchive, codeNoSuchMethod):
		return ErrNoHistory
	case hasCode(err, codeUnknownCursor):
		return ErrUnknownCursor
	}
	return nil
}

func (e *endpoint) resting() bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return time.Until(e.restUntil) > 0
}
