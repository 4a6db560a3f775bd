package publish

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/solana"
)

// TopUp is what a plan sends to one wallet. Amounts are lamports.
type TopUp struct {
	Name    string           `json:"serial"`
	Wallet  solana.PublicKey `json:"owner"`
	Balance uint64           `json:"balance_lamports"`
	Amount  uint64           `json:"send_lamports"`
	Refused string           `json:"refused,omitzero"` // why it is sent nothing, though it is below the level
}

// PlanTopUps plans to bring each wallet, given by Name and Wallet, up to level. Its later plans pay none twice
// and none more than the first did, though a drone in flight keeps spending.
func (r *Registry) PlanTopUps(ctx context.Context, wallets []TopUp, level uint64) (*Plan, error) {
	var shown []TopUp
	plan, err := r.start(ctx, func(ctx context.Context) (*Plan, error) { return r.planTopUps(ctx, wallets, level, shown) })
	if err == nil {
		shown = plan.TopUps
	}
	return plan, err
}

func (r *Registry) planTopUps(ctx context.Context, wallets []TopUp, level uint64, shown []TopUp) (*Plan, error) {
	s, err := r.scheduleFor(ctx, solana.PublicKey{}, 0)
	if err != nil {
		return nil, err
	}
	addresses := make([]solana.PublicKey, len(wallets))
	for i, w := range wallets {
		addresses[i] = w.Wallet
	}
	accounts, _, err := r.Client.Accounts(ctx, r.slot, addresses...)
	if err != nil {
		return nil, fmt.Errorf("read the balances: %w", err)
	}
	plan := &Plan{Changes: []Change{}, TopUps: slices.Clone(wallets)}
	for i, account := range accounts {
		t := &plan.TopUps[i]
		if account != nil {
			t.Balance = account.Lamports
		}
		if t.Balance >= level || slices.Contains(addresses[:i], t.Wallet) { // aircraft that share a key share its funds
			continue
		}
		if t.Refused = unfit(t.Wallet, account, s.signer); t.Refused != "" {
			continue
		}
		if t.Amount = level - t.Balance; shown != nil {
			t.Amount = min(t.Amount, shown[i].Amount)
		}
		unit := s.step("fund", t.Wallet.String(), solana.Transfer(s.payer(), t.Wallet, t.Amount), nil)
		if t.Amount == 0 || r.landed[unit.steps[0]] {
			t.Amount = 0
			continue
		}
		if plan.Sent > math.MaxInt64-t.Amount {
			return nil, errors.New("the top-ups add up to more SOL than there is: lower the level")
		}
		plan.Sent, s.units[funding] = plan.Sent+t.Amount, append(s.units[funding], unit)
	}
	if level < s.rent {
		plan.Obstacle = fmt.Errorf("a wallet must keep %.9f SOL, so it could spend nothing at this level: raise it", float64(s.rent)/solana.LamportsPerSOL)
	}
	return plan, r.price(ctx, plan, s)
}

// unfit says why lamports sent to an address would do its drone no good.
func unfit(wallet solana.PublicKey, account *solana.Account, payer solana.PublicKey) string {
	switch {
	case !wallet.IsOnCurve() || wallet.IsZero():
		return "no key has this address, so what it is sent is lost: check the roster"
	case account != nil && (account.Owner != sdk.SystemProgramID || len(account.Data) > 0):
		return "this is a program's account, and no wallet: check the roster"
	case wallet == payer:
		return "this is the key that pays"
	}
	return ""
}
