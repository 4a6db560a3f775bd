package solana

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/gagliardetto/solana-go/rpc"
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
}

// Send offers the transaction to a node. Neither success nor an error says
// whether it landed; only Outcomes does. A failed preflight is a *TxError.
func (c *Client) Send(ctx context.Context, tx *Signed) error {
	err := c.do(ctx, func(e *endpoint) error {
		options := map[string]any{"encoding": "base64", "preflightCommitment": rpc.CommitmentFinalized}
		return e.CallForInto(ctx, new(string), "sendTransaction", []any{base64.StdEncoding.EncodeToString(tx.Raw), options})
	})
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
}

// Outcomes finds the fate of up to 256 transactions.
func (c *Client) Outcomes(ctx context.Context, txs []*Signed) ([]Outcome, error) {
	outcomes, err := c.statuses(ctx, txs, false)
	if err != nil {
		return nil, err
	}
	var epoch *rpc.GetEpochInfoResult
	for i, tx := range txs {
		if outcomes[i].Fate != Unseen {
			continue
		}
		if epoch == nil {
			epoch, err = ask(ctx, c, func(e *endpoint) (*rpc.GetEpochInfoResult, error) {
				return e.rpc.GetEpochInfo(ctx, rpc.CommitmentFinalized)
			})
			if err != nil {
				return nil, err
			}
		}
		// Heights mean nothing across chains, and the config may have moved to another.
		if epoch.BlockHeight <= tx.LastValidHeight && tx.Genesis == c.Genesis() {
			continue
		}
		late, err := c.statuses(ctx, txs[i:i+1], true)
		if err != nil {
			return nil, err
		}
		if outcomes[i] = late[0]; late[0].Fate == Unseen {
			outcomes[i] = Outcome{Fate: Expired, Slot: epoch.AbsoluteSlot}
		}
	}
	return outcomes, nil
}

func (c *Client) statuses(ctx context.Context, txs []*Signed, searchHistory bool) ([]Outcome, error) {
	signatures := make([]Signature, len(txs))
	for i, tx := range txs {
		signatures[i] = tx.Signature
	}
	return ask(ctx, c, func(e *endpoint) ([]Outcome, error) {
		var answer struct {
			Value []*struct {
				Slot               uint64
				Err                any
				ConfirmationStatus rpc.ConfirmationStatusType
			}
		}
		outcomes := make([]Outcome, len(txs))
		err := e.CallForInto(ctx, &answer, "getSignatureStatuses", []any{signatures, map[string]bool{"searchTransactionHistory": searchHistory}})
		switch {
		case searchHistory && hasCode(err, codeNoHistory, codeNoArchive):
			return outcomes, nil
		case err != nil:
			return nil, err
		case len(answer.Value) != len(txs):
			return nil, fmt.Errorf("asked for %d statuses and got %d", len(txs), len(answer.Value))
		}
		for i, status := range answer.Value {
			switch {
			case status == nil:
			case status.ConfirmationStatus != rpc.ConfirmationStatusFinalized:
				outcomes[i] = Outcome{Fate: Seen, Slot: status.Slot}
			case status.Err != nil:
				outcomes[i] = Outcome{Failed, status.Slot, parseTxError(status.Err, skipped(txs[i].V1))}
			default:
				outcomes[i] = Outcome{Fate: Finalized, Slot: status.Slot}
			}
		}
		return outcomes, nil
	})
}
