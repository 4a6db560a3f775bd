package publish

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/sim/ledger"
)

func onChain(t *testing.T, options ledger.Options, test func(*testing.T, *chain)) {
	options.SlotTime = 400 * time.Millisecond
	synctest.Test(t, func(t *testing.T) { test(t, newChain(t, options)) })
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Fatalf("got %v, want an error with %q", err, part)
	}
}

func TestPlanPredictsTheCostAndSparesOtherZones(t *testing.T) {
	onChain(t, ledger.Options{NoV1: true}, func(t *testing.T, c *chain) {
		other := evenStrips("Park 2", 2, 5)
		_, _, err := c.publish(t.Context(), admin, slices.Concat(other, evenStrips("Park", 20, 5)))
		c.check(err)
		for _, step := range []struct {
			pieces, width int
			want          Counts
		}{
			{12, 6, Counts{Update: 12, Delete: 8, Scaffold: 12}},
			{12, 6, Counts{Unchanged: 12}},
			{2, 6, Counts{Delete: 10, Unchanged: 2}},
			{3, 9, Counts{Create: 1, Update: 2}}, // fits one transaction
		} {
			file := evenStrips("Park", step.pieces, step.width)
			plan, result, err := c.publish(t.Context(), admin, file)
			c.check(err)
			if plan.Counts != step.want || !result.Verified || len(result.Signatures) != plan.Transactions {
				t.Fatalf("%+v gave %+v, want %+v", plan, result, step.want)
			}
			if got, want := c.Balance(admin.PublicKey()), plan.Balance+plan.RentReturned-plan.RentLocked-plan.MaxFees; got != want {
				t.Fatalf("the balance is %d, and the plan said %d", got, want)
			}
			c.wantExactly(slices.Concat(other, file))
		}
	})
}

func TestFundsMustCoverThePeak(t *testing.T) {
	onChain(t, ledger.Options{NoV1: true}, func(t *testing.T, c *chain) {
		_, _, err := c.publish(t.Context(), admin, evenStrips("Park", 12, 5))
		c.check(err)
		file, sent := evenStrips("Park", 12, 6), len(c.Transactions())
		plan, err := c.connect(c, nil).PlanImport(t.Context(), file, nil)
		c.check(err)
		c.SetAccount(admin.PublicKey(), solana.PublicKey{}, plan.Needed-1, nil)
		_, _, err = c.publish(t.Context(), admin, file)
		if wantError(t, err, "0.000000001 SOL more"); len(c.Transactions()) != sent {
			t.Fatal("something was sent")
		}
		c.Fund(admin.PublicKey(), 1)
		_, _, err = c.publish(t.Context(), admin, file)
		c.check(err)
		c.wantExactly(file)
	})
}

func TestResumeReusesScaffolding(t *testing.T) {
	onChain(t, ledger.Options{NoV1: true}, func(t *testing.T, c *chain) {
		_, _, err := c.publish(t.Context(), admin, evenStrips("Park", 12, 5))
		c.check(err)
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		c.front = ledger.Faulty(c, func(method string) ledger.Fault {
			if method == "getSignatureStatuses" {
				interrupt()
			}
			return ledger.None
		})
		file := evenStrips("Park", 12, 6)
		if _, _, err = c.publish(ctx, admin, file); err == nil {
			t.Fatal("the run was not interrupted")
		}
		plan, _, err := c.publish(t.Context(), admin, file)
		if c.check(err); plan.Counts != (Counts{Update: 12, Delete: 12}) {
			t.Fatalf("%+v", plan.Counts)
		}
		c.wantExactly(file)
	})
}

func TestSetbacks(t *testing.T) {
	file := evenStrips("Park", 30, 5)
	for name, trouble := range map[string]func(*chain){
		"expiry": func(c *chain) {
			c.DropTransactions(true)
			time.AfterFunc(90*time.Second, func() { c.DropTransactions(false) })
		},
		"landed unseen": func(c *chain) { c.HideStatuses(true) },
		"lost replies": func(c *chain) {
			calls := 0
			c.front = ledger.Faulty(c, func(method string) ledger.Fault {
				if method == "sendTransaction" || method == "getSignatureStatuses" {
					if calls++; calls%2 == 0 {
						return ledger.LoseReply
					}
				}
				return ledger.None
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			onChain(t, ledger.Options{NoV1: true}, func(t *testing.T, c *chain) {
				trouble(c)
				plan, _, err := c.publish(t.Context(), admin, file)
				if c.check(err); len(c.Transactions()) != plan.Transactions {
					t.Errorf("%d transactions landed, want %d", len(c.Transactions()), plan.Transactions)
				}
				c.wantExactly(file)
			})
		})
	}
}

func TestGivesUpWhenNothingLands(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		c.DropTransactions(true)
		_, result, err := c.publish(t.Context(), admin, evenStrips("Park", 1, 5))
		history, _ := os.ReadFile(c.history)
		if !errors.Is(err, errExpired) || result.Verified || strings.Count(string(history), `"event":"expired"`) != maxStalls {
			t.Fatalf("%v, %+v\n%s", err, result, history)
		}
	})
}

func TestRefusalsSendNothing(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		file := evenStrips("Park", 1, 5)
		_, _, err := c.publish(t.Context(), stranger, file)
		wantError(t, err, "Unauthorized")
		_, _, err = c.publish(t.Context(), admin, slices.Concat(file, file))
		wantError(t, err, "two pieces")
		elsewhere := c.connect(c, admin)
		elsewhere.Program.ID = stranger.PublicKey()
		_, err = elsewhere.PlanImport(t.Context(), file, nil)
		wantError(t, err, "no program is deployed")
		if len(c.Transactions()) > 0 {
			t.Fatal("something was sent")
		}
	})
}

func TestHistoryFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "history")
	open := func(content string) (*History, error) {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return OpenHistory(path, "delete \u009b")
	}
	_, err := open("[1,2,3]")
	wantError(t, err, "other than a history")
	h, err := open(`{"time":"20`)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := OpenHistory(path, ""); !errors.Is(err, ErrBusy) {
		t.Errorf("a second run got %v", err)
	}
	if err := h.Close(errors.New("no luck")); err != nil {
		t.Fatal(err)
	}
	content, _ := os.ReadFile(path)
	if lines := strings.Split(string(content), "\n"); len(lines) != 4 || !strings.Contains(lines[1], `delete \u009b`) || !strings.Contains(lines[2], "no luck") {
		t.Errorf("%q", lines)
	}
}
