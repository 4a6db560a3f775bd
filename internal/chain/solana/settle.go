package solana

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gagliardetto/solana-go/rpc"

	"skyagent/internal/platform/words"
)

const (
	// SettleWithin is ample time for a transaction to be final or to expire, which takes about a minute.
	SettleWithin = 100 * time.Second
	// RelayEvery is how long a transaction may stay unseen before each Relay.
	RelayEvery = 10 * time.Second
	relayTime  = 3 * time.Second

	finalitySlots = 32
	// recentBlocks is how long after its expiry every node still knows a transaction without its history.
	recentBlocks = 100
)

// Signed is a transaction ready to send. Store it before the first Send: until
// it is settled, only these exact bytes may be sent again.
type Signed struct {
	Raw             []byte    `json:"raw"`
	Signature       Signature `json:"signature"`
	Genesis         Hash      `json:"genesis"`
	V1              bool      `json:"v1"`
	LastValidHeight uint64    `json:"last_valid_height"`
	Fee             uint64    `json:"fee"`
	Price           uint64    `json:"price,omitempty"`
}

// Send offers the transaction to a node. Neither success nor an error says
// whether it landed; only Outcomes does. A failed preflight is a *TxError.
func (c *Client) Send(ctx context.Context, tx *Signed) error {
	err := c.do(ctx, func(e *endpoint) error { return e.send(ctx, tx) })
	var data struct{ Err any }
	if rpcErr, ok := errors.AsType[*RPCError](err); !ok || json.Unmarshal(rpcErr.Data, &data) != nil || data.Err == nil {
		return err
	}
	refused := parseTxError(data.Err, skipped(tx.V1))
	if refused.Name == "AlreadyProcessed" || refused.Name == "BlockhashNotFound" {
		return nil // a resend, or a node that lags
	}
	return refused
}

func (e *endpoint) send(ctx context.Context, tx *Signed) error {
	options := map[string]any{"encoding": "base64", "preflightCommitment": rpc.CommitmentFinalized}
	return e.CallForInto(ctx, new(string), "sendTransaction", []any{base64.StdEncoding.EncodeToString(tx.Raw), options})
}

// Relay offers the transaction to the other endpoints too, since one may take it and pass it to nobody.
// The same bytes land at most once, whoever has them.
func (c *Client) Relay(ctx context.Context, tx *Signed) {
	limited, cancel := context.WithTimeout(ctx, relayTime)
	defer cancel()
	var offers sync.WaitGroup
	for _, e := range c.endpoints[1:] {
		e.mu.Lock()
		resting := time.Now().Before(e.restUntil) || time.Now().Before(e.relayAfter)
		e.mu.Unlock()
		if resting {
			continue
		}
		offers.Go(func() {
			err := c.verify(limited, e, verifyEvery)
			if err == nil {
				err = e.send(limited, tx)
			}
			switch {
			case err == nil || ctx.Err() != nil || isVerdict(err):
			case limited.Err() != nil: // too slow for an offer, but it may be the only one that works
				e.mu.Lock()
				defer e.mu.Unlock()
				e.relayAfter = time.Now().Add(callTimeout)
			default:
				e.failed(e.show(err))
			}
		})
	}
	offers.Wait()
}

// Fate is how far a transaction has come.
type Fate int

// The last three fates are final.
const (
	Unseen    Fate = iota // send it again
	Seen                  // in a block that is not yet final
	Finalized             // it took effect
	Failed                // it paid its fee and changed nothing else
	// Expired means that it can no longer land. It may have landed unseen: read
	// its accounts at Outcome.Slot or later before signing the work again.
	Expired
)

// Outcome is a transaction's fate.
type Outcome struct {
	Fate Fate
	Slot uint64
	Err  *TxError // when Failed
	// Unsure marks an Expired whose status is in an archive that asks to be tried again.
	Unsure bool
}

// Outcomes finds the fate of up to 256 transactions. If it fails only to tell whether
// the unseen ones have expired, it returns the outcomes together with the error.
func (c *Client) Outcomes(ctx context.Context, txs []*Signed) ([]Outcome, error) {
	outcomes, err := ask(ctx, c, func(e *endpoint) ([]Outcome, error) { return e.statuses(ctx, txs, false) })
	if err != nil {
		return nil, err
	}
	var epoch *rpc.GetEpochInfoResult
	var failure error
	for i, tx := range txs {
		if outcomes[i].Fate != Unseen {
			continue
		}
		if epoch == nil {
			epoch, err = ask(ctx, c, func(e *endpoint) (*rpc.GetEpochInfoResult, error) {
				return e.rpc.GetEpochInfo(ctx, rpc.CommitmentFinalized)
			})
			if err != nil {
				return outcomes, err
			}
		}
		switch {
		case tx.Genesis != c.Genesis(): // the config has moved to another chain, where its height means nothing
			outcomes[i] = Outcome{Fate: Expired, Slot: epoch.AbsoluteSlot}
		case epoch.BlockHeight > tx.LastValidHeight && failure == nil:
			outcomes[i], failure = c.lastLook(ctx, tx, epoch)
		}
	}
	return outcomes, failure
}

// lastLook decides the fate of a transaction whose last block is final. The height and the status may
// come from different nodes, so a null counts only from one that has itself passed that block.
func (c *Client) lastLook(ctx context.Context, tx *Signed, epoch *rpc.GetEpochInfoResult) (Outcome, error) {
	blocksSince := epoch.BlockHeight - tx.LastValidHeight - 1
	// Each block takes a slot. The margin is for a node whose tip is on a fork.
	passed := epoch.AbsoluteSlot - min(blocksSince-min(blocksSince, finalitySlots), epoch.AbsoluteSlot)
	look := func(e *endpoint, searchHistory bool) (Outcome, error) {
		found, err := e.statuses(ctx, []*Signed{tx}, searchHistory)
		switch {
		case err != nil:
			return Outcome{}, err
		case found[0].Fate != Unseen || found[0].Slot < passed:
			return found[0], nil
		case searchHistory && blocksSince > recentBlocks:
			return Outcome{}, ErrNoHistory // it may have been pruned here, and be kept by another
		}
		return Outcome{Fate: Expired, Slot: passed}, nil
	}
	outcome, err := askHistory(ctx, c, func(e *endpoint) (Outcome, error) { return look(e, true) })
	if !errors.Is(err, ErrNoHistory) {
		return outcome, err
	}
	unsure := blocksSince > recentBlocks && mayArrive(err)
	outcome, err = ask(ctx, c, func(e *endpoint) (Outcome, error) { return look(e, false) })
	outcome.Unsure = unsure && outcome.Fate == Expired
	return outcome, err
}

// statuses gives an unseen transaction the slot that the node has reached.
func (e *endpoint) statuses(ctx context.Context, txs []*Signed, searchHistory bool) ([]Outcome, error) {
	signatures := make([]Signature, len(txs))
	for i, tx := range txs {
		signatures[i] = tx.Signature
	}
	var answer struct {
		Context struct{ Slot uint64 }
		Value   []*struct {
			Slot               uint64
			Err                any
			ConfirmationStatus rpc.ConfirmationStatusType
		}
	}
	if err := e.CallForInto(ctx, &answer, "getSignatureStatuses", []any{signatures, map[string]bool{"searchTransactionHistory": searchHistory}}); err != nil {
		return nil, err
	}
	if len(answer.Value) != len(txs) {
		return nil, fmt.Errorf("asked for %s and got %d", words.Count(len(txs), "status", "statuses"), len(answer.Value))
	}
	outcomes := make([]Outcome, len(txs))
	for i, status := range answer.Value {
		switch {
		case status == nil:
			outcomes[i] = Outcome{Fate: Unseen, Slot: answer.Context.Slot}
		case status.ConfirmationStatus != rpc.ConfirmationStatusFinalized:
			outcomes[i] = Outcome{Fate: Seen, Slot: status.Slot}
		case status.Err != nil:
			outcomes[i] = Outcome{Fate: Failed, Slot: status.Slot, Err: parseTxError(status.Err, skipped(txs[i].V1))}
		default:
			outcomes[i] = Outcome{Fate: Finalized, Slot: status.Slot}
		}
	}
	return outcomes, nil
}
