package publish

import (
	"cmp"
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

func (t TopUp) step() string { return "fund " + t.Wallet.String() }

// funder holds what a run's later plans need of its earlier ones.
type funder struct {
	*Registry
	wallets []TopUp
	level   uint64
	shown   []TopUp // the first plan's
	offered []TopUp // for each wallet, the latest that had an amount
	purse   uint64  // the payer's balance before anything was sent
}

// PlanTopUps plans to bring each wallet, given by Name and Wallet, up to level. Its later plans pay none twice
// and none more than the first did, though a drone in flight keeps spending.
func (r *Registry) PlanTopUps(ctx context.Context, wallets []TopUp, level uint64) (*Plan, error) {
	f := &funder{Registry: r, wallets: wallets, level: level, offered: make([]TopUp, len(wallets))}
	plan, err := r.start(ctx, f.plan)
	if err == nil {
		f.shown = plan.TopUps
	}
	return plan, err
}

func (f *funder) plan(ctx context.Context) (*Plan, error) {
	s, err := f.scheduleFor(ctx, solana.PublicKey{}, 0)
	if err != nil {
		return nil, err
	}
	s.standIn = f.Program.ID
	payer := cmp.Or(s.signer, s.standIn)
	addresses := make([]solana.PublicKey, len(f.wallets))
	for i, w := range f.wallets {
		addresses[i] = w.Wallet
	}
	accounts, _, err := f.Client.Accounts(ctx, f.slot, append(addresses, payer)...)
	if err != nil {
		return nil, fmt.Errorf("read the balances: %w", err)
	}
	plan := &Plan{Changes: []Change{}, TopUps: slices.Clone(f.wallets)}
	plan.Obstacle = f.reckon(accounts[:len(addresses)], lamportsIn(accounts[len(addresses)]))
	for i := range plan.TopUps {
		t := &plan.TopUps[i]
		t.Balance = lamportsIn(accounts[i])
		shared := slices.Contains(addresses[:i], t.Wallet) // aircraft that share a key share its funds
		if t.Balance >= f.level || shared || f.fates[t.step()] == solana.Finalized {
			continue
		}
		if t.Refused = unfit(t.Wallet, accounts[i], s.signer); t.Refused != "" {
			continue
		}
		if t.Amount = f.level - t.Balance; f.shown != nil {
			t.Amount = min(t.Amount, f.shown[i].Amount)
		}
		if t.Amount == 0 {
			continue
		}
		if plan.Sent > math.MaxInt64-t.Amount {
			return nil, errors.New("the top-ups add up to more SOL than there is: lower the level")
		}
		plan.Sent, f.offered[i] = plan.Sent+t.Amount, *t
		s.units[funding] = append(s.units[funding], batch{[]solana.Instruction{solana.Transfer(payer, t.Wallet, t.Amount)}, []string{t.step()}, 1})
	}
	if f.level < s.rent {
		plan.Obstacle = fmt.Errorf("a wallet must keep %.9f SOL, so it could spend nothing at this level: raise it", float64(s.rent)/solana.LamportsPerSOL)
	}
	return plan, f.price(ctx, plan, s)
}

// reckon finds the top-ups that expired and yet landed, unseen. A wallet's own spending can hide
// a payment, so only the payer's balance shows that there was none.
func (f *funder) reckon(accounts []*solana.Account, purse uint64) (doubt error) {
	if len(f.fates) == 0 {
		f.purse = purse
	}
	spent := f.fees
	for _, t := range f.offered {
		if f.fates[t.step()] == solana.Finalized {
			spent += t.Amount
		}
	}
	for i, t := range f.offered {
		switch {
		case f.fates[t.step()] != solana.Expired || purse+spent == f.purse:
		case lamportsIn(accounts[i]) > t.Balance:
			f.fates[t.step()] = solana.Finalized
		default:
			doubt = fmt.Errorf("%s may have been paid: the endpoint has no word of the transaction, but the payer's balance has changed", t.Name)
		}
	}
	return doubt
}

func lamportsIn(account *solana.Account) uint64 {
	if account == nil {
		return 0
	}
	return account.Lamports
}

// Unfunded names a wallet that the plan passes over, or is nil.
func (p *Plan) Unfunded() error {
	for _, t := range p.TopUps {
		if t.Refused != "" {
			return fmt.Errorf("not every drone is funded; %s: %s", t.Name, t.Refused)
		}
	}
	return nil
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
