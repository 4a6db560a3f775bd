package solana

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/gagliardetto/solana-go/rpc"

	"skyagent/internal/platform/words"
)

const accountsPerCall = 100

// Account is an account's finalized state.
type Account struct {
	Address    PublicKey
	Owner      PublicKey
	Lamports   uint64
	Executable bool
	Data       []byte
}

// accountJSON is decoded here because the library would also unpack zstd,
// which turns kilobytes into gigabytes.
type accountJSON struct {
	Owner      PublicKey
	Lamports   uint64
	Executable bool
	Data       []string
}

func (a *accountJSON) decode(address PublicKey) (*Account, error) {
	if a == nil || len(a.Data) != 2 || a.Data[1] != "base64" {
		return nil, errors.New("an account in the answer has no base64 data")
	}
	data, err := base64.StdEncoding.DecodeString(a.Data[0])
	return &Account{address, a.Owner, a.Lamports, a.Executable, data}, err
}

func readOptions(minSlot uint64) map[string]any {
	options := map[string]any{"encoding": "base64", "commitment": rpc.CommitmentFinalized}
	if minSlot > 0 {
		options["minContextSlot"] = minSlot
	}
	return options
}

// checkSlot catches the nodes that ignore minContextSlot.
func checkSlot(slot, minSlot uint64) error {
	if slot < minSlot {
		return fmt.Errorf("%w: slot %d, not %d", errBehind, slot, minSlot)
	}
	return nil
}

// Accounts reads the first 4 KiB of each address at minSlot or later. An absent
// account is nil. The slot returned is the latest that any was read at.
func (c *Client) Accounts(ctx context.Context, minSlot uint64, addresses ...PublicKey) ([]*Account, uint64, error) {
	accounts, reached := make([]*Account, 0, len(addresses)), minSlot
	for len(accounts) < len(addresses) {
		left := addresses[len(accounts):]
		err := c.do(ctx, func(e *endpoint) error {
			return e.withinCap("getMultipleAccounts", min(len(left), accountsPerCall), func(n int) error {
				found, slot, err := e.accounts(ctx, e.recent(minSlot), left[:n])
				if err == nil {
					accounts, reached = append(accounts, found...), max(reached, slot)
				}
				return err
			})
		})
		if err != nil {
			return nil, 0, err
		}
	}
	return accounts, reached, nil
}

func (e *endpoint) accounts(ctx context.Context, minSlot uint64, addresses []PublicKey) ([]*Account, uint64, error) {
	var answer struct {
		Context struct{ Slot uint64 }
		Value   []*accountJSON
	}
	options := readOptions(minSlot)
	options["dataSlice"] = map[string]int{"offset": 0, "length": 4096}
	if err := e.CallForInto(ctx, &answer, "getMultipleAccounts", []any{addresses, options}); err != nil {
		return nil, 0, err
	}
	if len(answer.Value) != len(addresses) {
		return nil, 0, fmt.Errorf("asked for %s and got %d", words.Count(len(addresses), "account"), len(answer.Value))
	}
	accounts := make([]*Account, len(addresses))
	for i, value := range answer.Value {
		if value == nil {
			continue
		}
		var err error
		if accounts[i], err = value.decode(addresses[i]); err != nil {
			return nil, 0, err
		}
	}
	return accounts, answer.Context.Slot, checkSlot(answer.Context.Slot, minSlot)
}

// Balance is the finalized balance of an address, in lamports.
func (c *Client) Balance(ctx context.Context, address PublicKey) (uint64, error) {
	answer, err := ask(ctx, c, func(e *endpoint) (*rpc.GetBalanceResult, error) {
		return e.rpc.GetBalance(ctx, address, rpc.CommitmentFinalized)
	})
	if err != nil {
		return 0, err
	}
	return answer.Value, nil
}

// Rent is what an account of this size locks today. The rate changes over time.
func (c *Client) Rent(ctx context.Context, size uint64) (uint64, error) {
	return ask(ctx, c, func(e *endpoint) (uint64, error) {
		return e.rpc.GetMinimumBalanceForRentExemption(ctx, size, rpc.CommitmentFinalized)
	})
}
