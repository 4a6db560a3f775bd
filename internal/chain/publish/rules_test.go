package publish

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
	"skyagent/internal/sim/ledger"
)

func from(floorM float32) *geofence.Rules {
	return &geofence.Rules{Floor: geofence.Limit{M: floorM, Datum: geofence.Ground}}
}

func under(rules *geofence.Rules, pieces []geofence.Zone) []geofence.Zone {
	for i := range pieces {
		pieces[i].Rules = rules
	}
	return pieces
}

func TestAChangedRuleIsAnEditAndThePlanPredictsItsCost(t *testing.T) {
	for _, format := range []struct {
		noV1           bool
		plain, inPairs int // transactions for 28 pieces of four vertices
	}{{true, 4, 14}, {false, 1, 4}} {
		onChain(t, ledger.Options{NoV1: format.noV1}, func(t *testing.T, c *chain) {
			for _, step := range []struct {
				rules        *geofence.Rules
				want         Counts
				transactions int
			}{
				{nil, Counts{Create: 28}, format.plain},
				{from(50), Counts{Update: 28}, format.inPairs},
				{from(50), Counts{Unchanged: 28}, 0},
				{from(60), Counts{Update: 28}, format.inPairs},
				{nil, Counts{Update: 28}, format.inPairs},
				{nil, Counts{Unchanged: 28}, 0},
			} {
				file := under(step.rules, evenStrips("Park", 28, 5))
				plan, result, err := c.publish(t.Context(), admin, file)
				if c.check(err); plan.Counts != step.want || plan.Transactions != step.transactions || len(result.Signatures) != step.transactions {
					t.Errorf("%+v gave %+v in %d transactions, planned as %d", step, plan.Counts, len(result.Signatures), plan.Transactions)
				}
				if got, want := c.Balance(admin.PublicKey()), plan.Balance-plan.RentLocked-plan.MaxFees; got != want {
					t.Fatalf("the balance is %d, and the plan said %d", got, want)
				}
				c.wantExactly(file)
			}
		})
	}
}

func TestWidenedRulesAreUnchangedTheSecondTime(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		rules := &geofence.Rules{Doubt: "smudged"}
		for n := range geofence.Instant(30) {
			rules.Times = append(rules.Times, geofence.Window{Start: 2e9 + 1e5*n, End: 2e9 + 1e5*n + 600})
		}
		for _, want := range []Counts{{Create: 2}, {Unchanged: 2}} {
			plan, _, err := c.publish(t.Context(), admin, under(rules, evenStrips("Park", 2, 5)))
			if c.check(err); plan.Counts != want {
				t.Fatalf("got %+v, want %+v", plan.Counts, want)
			}
		}
	})
}

func TestAnEditBlanksRulesThatAnotherClientLeftStale(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		_, _, err := c.publish(t.Context(), admin, under(from(50), evenStrips("Park", 1, 5)))
		c.check(err)
		c.PutZone("Park#1", 7, [][2]float64{{0, 0}, {0, 1}, {1, 1}})
		if p := c.held()["Park"][0]; p.Rules != nil || !p.StaleRules {
			t.Fatalf("got %+v", p)
		}
		_, _, err = c.publish(t.Context(), admin, evenStrips("Park", 1, 5))
		c.check(err)
		c.wantExactly(evenStrips("Park", 1, 5))
	})
}

func TestSmallerTransactionsNeverSplitAPair(t *testing.T) {
	r, tooBig := &Registry{}, &solana.TxError{Name: "MaxInstructionTraceLengthExceeded"}
	var sizes []int
	for {
		s := &schedule{program: program, signer: admin.PublicKey(), terms: solana.Terms{V1: true}, maxChanges: r.maxChanges}
		s.units[creating] = s.writes("create", under(from(50), evenStrips("Park", 7, 5)), nil)
		phases, err := s.pack()
		if err != nil {
			t.Fatal(err)
		}
		if sizes = append(sizes, len(phases[creating][0].instructions)); !r.repack(tooBig, phases[creating][0]) {
			break
		}
	}
	if !slices.Equal(sizes, []int{14, 6, 2}) {
		t.Errorf("got transactions of %v instructions", sizes)
	}
}

func TestPruneGoesByTheEarlierClockAndSparesWhatHasNotEnded(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		const end = 1_800_000_000
		until := func(ends ...geofence.Instant) *geofence.Rules {
			rules := new(geofence.Rules)
			for _, end := range ends {
				rules.Times = append(rules.Times, geofence.Window{Start: 1_700_000_000, End: end})
			}
			return rules
		}
		mixed := under(until(end), evenStrips("Mixed", 3, 5))
		mixed[1].Rules = until(end, end+100)
		kept := slices.Concat(mixed[1:2], evenStrips("Always", 1, 5), under(until(end, 0), evenStrips("Open", 1, 5)))
		_, _, err := c.publish(t.Context(), admin, slices.Concat(mixed, kept[1:], under(until(end-100, end), evenStrips("Over", 2, 5))))
		c.check(err)
		prune := func(chainClock uint64, ownClock int64) (*Plan, error) {
			c.SetAccount(sdk.SysVarClockPubkey, solana.PublicKey{}, 1, binary.LittleEndian.AppendUint64(make([]byte, 32), chainClock))
			r := c.connect(c, admin)
			r.History, err = OpenHistory(c.history, "prune")
			c.check(err)
			plan, err := r.PlanPrune(t.Context(), time.Unix(ownClock, 0))
			if c.check(err); plan.RentReturned != uint64(plan.Delete)*(128+skychain.ZoneSize)*5080 {
				t.Errorf("%+v", plan)
			}
			_, err = r.Apply(t.Context(), plan)
			return plan, errors.Join(err, r.History.Close(err))
		}
		for _, step := range []struct {
			chainClock uint64
			ownClock   int64
			want       string
		}{
			{end, 4e9, "[]"},
			{4e9, end, "[]"},
			{0, 4e9, "[]"},
			{end + 1, 4e9, "[{Mixed {0 0 2 1 0}} {Over {0 0 2 0 0}}]"},
			{end + 1, 4e9, "[]"},
		} {
			plan, err := prune(step.chainClock, step.ownClock)
			if c.check(err); fmt.Sprint(plan.Changes) != step.want {
				t.Fatalf("%+v gave %v", step, plan.Changes)
			}
		}
		c.wantExactly(kept)
	})
}

func TestADeletionIsJudgedAgainBeforeItIsSent(t *testing.T) {
	onChain(t, ledger.Options{}, func(t *testing.T, c *chain) {
		ending := func(name string, end geofence.Instant) []geofence.Zone {
			return under(&geofence.Rules{Times: []geofence.Window{{End: end}}}, evenStrips(name, 1, 5))
		}
		c.SetAccount(sdk.SysVarClockPubkey, solana.PublicKey{}, 1, binary.LittleEndian.AppendUint64(make([]byte, 32), 2e9))
		_, _, err := c.publish(t.Context(), admin, slices.Concat(ending("Fair", 1e9), ending("Over", 1e9)))
		c.check(err)
		r := c.connect(c, admin)
		r.History, err = OpenHistory(c.history+".other", "prune")
		c.check(err)
		plan, err := r.PlanPrune(t.Context(), time.Unix(2e9, 0))
		c.check(err)

		meanwhile := slices.Concat(ending("Fair", 3e9), ending("Unseen", 1e9))
		_, _, err = c.publish(t.Context(), admin, meanwhile)
		c.check(err)
		result, err := r.Apply(t.Context(), plan)
		if c.check(errors.Join(err, r.History.Close(err))); plan.Delete != 2 || result.Spared != 1 {
			t.Errorf("%+v gave %+v", plan.Counts, result)
		}
		c.wantExactly(meanwhile)
	})
}
