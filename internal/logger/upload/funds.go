package upload

import (
	"context"
	"maps"
	"slices"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/logger/store"
	"skyagent/internal/status/health"
)

// accountOverhead is what rent counts on top of an account's data.
const accountOverhead = 128

// funds is what one round may spend, in lamports.
type funds struct {
	rent    uint64 // of one log
	wallet  uint64 // above the payer's own rent floor
	allowed uint64 // under the daily cap
}

func (f *funds) take(lamports uint64) {
	f.wallet -= min(f.wallet, lamports)
	f.allowed -= min(f.allowed, lamports)
}

func (u *Uploader) funds(ctx context.Context, s *store.Store, open []*store.Batch) (*funds, error) {
	rent, err := u.Client.Rent(ctx, skychain.LogSize)
	if err != nil {
		return nil, err
	}
	balance, err := u.recentBalance(ctx, 2*maxCandidates*rent)
	if err != nil {
		return nil, err
	}
	stored := s.Totals().Spending
	recent := stored.Recent(u.dayClock())
	if !maps.Equal(stored, recent) { // or what was just given a date would never lapse
		if err := s.Update(func(c store.Change) error { c.Spending = recent; return nil }); err != nil {
			return nil, err
		}
	}
	floor := rent * accountOverhead / (accountOverhead + skychain.LogSize)
	f := &funds{rent: rent, wallet: balance - min(balance, floor), allowed: u.MaxLamportsPerDay - min(u.MaxLamportsPerDay, recent.Total())}
	for _, b := range open {
		f.take(b.Cost())
	}
	return f, nil
}

// affordable trims the items to what the wallet and the cap allow.
func (u *Uploader) affordable(items []store.Item, terms solana.Terms, money *funds) ([]store.Item, error) {
	cost := terms.MaxFee()
	items = slices.DeleteFunc(items, func(item store.Item) bool { // a segment may still go when an account cannot
		if cost+item.RentAt(money.rent) > min(money.wallet, money.allowed) {
			return true
		}
		cost += item.RentAt(money.rent)
		return false
	})
	switch {
	case len(items) > 0:
		return items, nil
	case money.allowed < money.wallet:
		return nil, pausef(health.DailyCap, "the next log would pass the cap of %g SOL a day", float64(u.MaxLamportsPerDay)/solana.LamportsPerSOL)
	}
	return nil, u.walletEmpty()
}

func (u *Uploader) walletEmpty() error {
	return pausef(health.WalletEmpty, "%s has too little SOL for the next log", u.owner)
}
