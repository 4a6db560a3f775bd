package publish

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/solana"
	"skyagent/internal/sim/ledger"
)

const level = 4_000_000

func wallets(n int) (all []TopUp) {
	for i := range n {
		all = append(all, TopUp{Name: fmt.Sprint("SKY-", i), Wallet: seededKey(byte(10 + i)).PublicKey()})
	}
	return all
}

// fund is one run. meanwhile happens between the plan and the yes.
func (c *chain) fund(ctx context.Context, all []TopUp, meanwhile func()) (plan *Plan, result *Result, err error) {
	r := c.connect(c.front, admin)
	r.MaxPriorityFee, r.ByRPC = 10_000, true
	r.History, err = OpenHistory(c.history, "fund")
	c.check(err)
	defer func() { c.check(r.History.Close(err)) }()
	if plan, err = r.PlanTopUps(ctx, all, level); err == nil {
		meanwhile()
		result, err = r.Apply(ctx, plan)
	}
	return plan, result, err
}

func (c *chain) wantBalances(all []TopUp, want uint64) {
	c.t.Helper()
	for _, w := range all {
		if got := c.Balance(w.Wallet); got != want {
			c.t.Fatalf("%s has %d lamports, want %d", w.Name, got, want)
		}
	}
}

func TestAFleetIsFundedOnceUnderEveryProfile(t *testing.T) {
	for _, profile := range slices.DeleteFunc(slices.Clone(ledger.Profiles), func(p ledger.Profile) bool { return p.Frozen }) {
		t.Run(profile.Name, func(t *testing.T) {
			onChain(t, ledger.Options{NoV1: true, FinalityLag: 32}, func(t *testing.T, c *chain) {
				all := wallets(200)
				c.front = c.Endpoint(profile)
				c.Fund(all[0].Wallet, level+1)
				c.Fund(all[1].Wallet, level/2)
				time.Sleep(time.Minute)
				plan, result, err := c.fund(t.Context(), append(all, all[2]), func() {})
				if c.check(err); plan.Sent != 198*level+level/2 || !result.Verified || result.Fees > plan.MaxFees {
					t.Fatalf("%d planned, and %+v", plan.Sent, result)
				}
				if plan, _, err = c.fund(t.Context(), all, func() {}); err != nil || plan.Transactions != 0 {
					t.Fatalf("a second run: %+v, %v", plan, err)
				}
				c.wantBalances(all[:1], level+1)
				c.wantBalances(all[1:], level)
				if spent := solana.LamportsPerSOL - c.Balance(admin.PublicKey()); spent != 198*level+level/2+result.Fees {
					t.Errorf("the payer spent %d", spent)
				}
			})
		})
	}
}

func TestFundingInterruptedAtAnyMomentPaysOnce(t *testing.T) {
	for after := 100 * time.Millisecond; after < 20*time.Second; after *= 2 {
		onChain(t, ledger.Options{NoV1: true, FinalityLag: 32}, func(t *testing.T, c *chain) {
			time.Sleep(time.Minute)
			ctx, cancel := context.WithTimeout(t.Context(), after)
			defer cancel()
			if _, _, err := c.fund(ctx, wallets(30), func() {}); err == nil {
				t.Fatalf("it had ended after %v", after)
			}
			_, _, err := c.fund(t.Context(), wallets(30), func() {})
			c.check(err)
			time.Sleep(2 * time.Minute)
			c.wantBalances(wallets(30), level)
		})
	}
}

func TestFundingWhoseStatusesAreLostPaysOnce(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		c.HideStatuses(true)
		_, _, err := c.fund(t.Context(), wallets(3), func() {})
		c.check(err)
		c.wantBalances(wallets(3), level)
	})
}

// A wallet that spends hides a payment whose status is lost, as it hides the lack of one that expired.
func TestFundingASpenderWithNoStatusPaysOnce(t *testing.T) {
	for name, test := range map[string]struct {
		keeps   uint64 // of what it is sent
		dropped bool   // the first transaction
		want    string
	}{
		"it spends some": {keeps: level / 2},
		"it spends all":  {keeps: level / 4, want: "SKY-0 may have been paid"},
		"it was dropped": {keeps: level / 8, dropped: true},
	} {
		t.Run(name, func(t *testing.T) {
			onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
				all, start := wallets(1), time.Now()
				set := func(lamports uint64) { c.SetAccount(all[0].Wallet, sdk.SystemProgramID, lamports, nil) }
				set(level / 4)
				c.HideStatuses(!test.dropped)
				c.front = ledger.Faulty(c.Ledger, func(method string) ledger.Fault {
					c.DropTransactions(test.dropped && c.Balance(all[0].Wallet) == level/4)
					if c.Balance(all[0].Wallet) >= level*7/8 || test.dropped && method == "getMultipleAccounts" && time.Since(start) > 30*time.Second {
						set(test.keeps)
					}
					return ledger.None
				})
				plan, _, err := c.fund(t.Context(), all, func() {})
				if test.want != "" {
					wantError(t, err, test.want)
				} else {
					c.check(err)
				}
				if spent := solana.LamportsPerSOL - c.Balance(admin.PublicKey()); spent < plan.Sent || spent > plan.Sent+plan.MaxFees {
					t.Errorf("%d were planned, and %d spent", plan.Sent, spent)
				}
			})
		})
	}
}

func TestFundingNeverExceedsThePlanOrTheNeed(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		all := wallets(4)
		flying, spender, lucky, full := all[0].Wallet, all[1].Wallet, all[2].Wallet, all[3].Wallet
		set := func(wallet solana.PublicKey, lamports uint64) {
			c.SetAccount(wallet, sdk.SystemProgramID, lamports, nil)
		}
		set(spender, level/2)
		set(full, level)
		c.front = ledger.Faulty(c.Ledger, func(string) ledger.Fault {
			if c.Balance(flying) == level {
				set(flying, level/4)
			}
			return ledger.None
		})
		_, result, err := c.fund(t.Context(), all, func() {
			set(spender, level/4)
			set(full, level/4)
			set(lucky, level)
		})
		if c.check(err); len(result.Signatures) != 1 {
			t.Errorf("%+v", result)
		}
		for wallet, want := range map[solana.PublicKey]uint64{flying: level / 4, spender: level * 3 / 4, lucky: level, full: level / 4} {
			if got := c.Balance(wallet); got != want {
				t.Errorf("%s has %d, want %d", wallet, got, want)
			}
		}
	})
}

func TestFundingPassesOverWhatIsNoDronesWallet(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		derived, err := program.ZoneAddress("Park")
		c.check(err)
		c.SetAccount(stranger.PublicKey(), program.ID, 1e6, []byte{1})
		plan, _, err := c.fund(t.Context(), append(wallets(1), TopUp{Wallet: derived}, TopUp{}, TopUp{Wallet: stranger.PublicKey()}), func() {})
		c.check(err)
		for i, want := range []string{"no key", "no key", "no wallet"} {
			if got := plan.TopUps[i+1]; !strings.Contains(got.Refused, want) || got.Amount != 0 {
				t.Errorf("want %q: %+v", want, got)
			}
		}
		if c.wantBalances(wallets(1), level); plan.Sent != level {
			t.Errorf("%d were sent", plan.Sent)
		}
	})
}

func TestFundingThatCannotBePaidInFullSendsNothing(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		c.SetAccount(admin.PublicKey(), sdk.SystemProgramID, 3*level, nil)
		_, _, err := c.fund(t.Context(), wallets(3), func() {})
		wantError(t, err, "too little SOL")
		c.wantBalances(wallets(3), 0)
	})
}

func TestFundingThatNeverLandsAdvisesSomebodyWithNoConfig(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		c.DropTransactions(true)
		_, _, err := c.fund(t.Context(), wallets(1), func() {})
		wantError(t, err, "add another --rpc")
	})
}

func TestFundingOutbidsACongestedChain(t *testing.T) {
	onChain(t, ledger.Options{NoV1: true, FinalityLag: 32}, func(t *testing.T, c *chain) {
		time.Sleep(time.Minute)
		open, congested := c.Endpoint(ledger.Profile{}), c.Endpoint(ledger.Profile{MinPrice: 2000})
		c.front = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if len(c.Transactions()) == 0 { // so one lands, and the others expire
				open.ServeHTTP(w, r)
			} else {
				congested.ServeHTTP(w, r)
			}
		})
		_, _, err := c.fund(t.Context(), wallets(60), func() {})
		c.check(err)
		c.wantBalances(wallets(60), level)
	})
}
