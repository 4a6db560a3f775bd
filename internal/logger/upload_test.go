package logger

import (
	"encoding/binary"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status/health"
)

func TestBatchesAreAsFullAsTheyCanBe(t *testing.T) {
	for name, c := range map[string]struct {
		noV1 bool
		most int
	}{"v1": {false, 31}, "legacy": {true, 12}} {
		t.Run(name, func(t *testing.T) {
			simulate(t, ledger.Options{NoV1: c.noV1}, func(h *harness) {
				h.ledger.SetPriorityFee(1e9)
				h.start()
				h.fly(50)
				h.wait(time.Minute)
				h.expect(50, 0)
				first := h.ledger.Transactions()[0]
				if first.Logs != c.most || first.V1 == c.noV1 {
					t.Errorf("the first batch is %+v", first)
				}
				// The capped price, on a budget near the 10,000 to 15,000 units that a log uses.
				if priority := first.Fee - 5000; priority < uint64(c.most)*100 || priority > uint64(c.most)*180 {
					t.Errorf("the priority fee is %d lamports", priority)
				}
				if h.paid() != h.Counts().Spent {
					t.Errorf("paid %d, counted %d", h.paid(), h.Counts().Spent)
				}
			})
		})
	}
}

func TestALogIsDoneOnlyWhenFinalized(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.start()
		h.fly(3)
		h.wait(5 * time.Second)
		if len(h.ledger.Logs()) != 3 || h.Counts().Confirmed != 0 {
			t.Fatalf("before finality: %d landed, %+v", len(h.ledger.Logs()), h.Counts())
		}
		h.wait(15 * time.Second)
		h.expect(3, 0)
	})
}

func TestAHiddenStatusCausesNoSecondSignature(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.ledger.HideStatuses(true)
		h.start()
		h.fly(5)
		h.wait(20 * time.Second)
		h.start()
		h.wait(20 * time.Second)
		if simulated := h.ledger.Requests()["simulateTransaction"]; simulated != 1 {
			t.Errorf("%d batches were prepared", simulated)
		}
		h.ledger.HideStatuses(false)
		h.wait(10 * time.Second)
		h.expect(5, 0)
		h.expectTransactions(1)
	})
}

func TestALostReplyThenConfusingErrorsEndsConfirmedOnce(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		var sends atomic.Int32
		h.ledger.HideStatuses(true)
		h.inject(func(method string) ledger.Fault {
			if method != "sendTransaction" {
				return ledger.None
			}
			switch sends.Add(1) {
			case 1:
				return ledger.LoseReply
			case 2:
				return ledger.RPCError(-32002, "failed", map[string]any{"err": "AlreadyProcessed"})
			}
			h.ledger.HideStatuses(false)
			return ledger.RPCError(-32002, "failed", map[string]any{"err": "BlockhashNotFound"})
		})
		h.start()
		h.fly(5)
		h.wait(time.Minute)
		h.expect(5, 0)
		h.expectTransactions(1)
		if sends.Load() != 3 {
			t.Errorf("%d sends", sends.Load())
		}
	})
}

func TestAccountsSettleABatchWhoseHistoryIsGone(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.ledger.DropTransactions(true)
		h.start()
		h.fly(5)
		h.wait(40 * time.Second) // the blockhash is nearly spent
		h.ledger.DropTransactions(false)
		for len(h.ledger.Logs()) == 0 {
			h.wait(100 * time.Millisecond)
		}
		h.ledger.SetOffline(true)
		h.wait(400 * 400 * time.Millisecond)
		h.expectProblem(health.UploadFailed, true)
		h.ledger.PruneHistory()
		h.ledger.SetOffline(false)
		h.wait(2 * time.Minute)
		h.expect(5, 0)
		h.expectProblem(health.UploadFailed, false)
		if simulated := h.ledger.Requests()["simulateTransaction"]; simulated != 1 || h.paid() != h.Counts().Spent {
			t.Errorf("%d batches were prepared; paid %d, counted %d", simulated, h.paid(), h.Counts().Spent)
		}
	})
}

func TestAnExpiredBatchIsSignedAgain(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.ledger.DropTransactions(true)
		h.start()
		h.fly(5)
		h.wait(3 * time.Minute)
		h.expect(0, 5)
		h.ledger.DropTransactions(false)
		h.wait(2 * time.Minute)
		h.expect(5, 0)
		h.expectTransactions(1)
	})
}

func TestBackendsTwentySlotsApartLoseNothing(t *testing.T) {
	simulate(t, ledger.Options{FinalityLag: 2, SlotTime: 400 * time.Millisecond}, func(h *harness) {
		var calls atomic.Int32
		h.backend = func() http.Handler { return h.ledger.Node(uint64(calls.Add(1)%3/2) * 20) }
		h.wait(time.Minute)
		h.start()
		h.fly(100)
		h.wait(5 * time.Minute)
		h.expect(100, 0)
		if h.paid() != h.Counts().Spent {
			t.Errorf("paid %d, counted %d", h.paid(), h.Counts().Spent)
		}
	})
}

func TestEveryKindOfRPCFaultWithRestarts(t *testing.T) {
	simulate(t, ledger.Options{NoV1: true}, func(h *harness) {
		faults := []ledger.Fault{ledger.Hang, ledger.TooManyRequests, ledger.Unavailable, ledger.NullResult, ledger.LoseReply, ledger.DropConnection}
		var mu sync.Mutex
		random := rand.New(rand.NewPCG(1, 2))
		h.inject(func(string) ledger.Fault {
			mu.Lock()
			defer mu.Unlock()
			if random.Float64() < 0.3 {
				return faults[random.IntN(len(faults))]
			}
			return ledger.None
		})
		for range 20 {
			h.start()
			h.fly(10)
			h.wait(7 * time.Second)
		}
		h.wait(20 * time.Minute)
		h.expect(200, 0)
		if i := slices.IndexFunc(h.ledger.Transactions(), func(tx ledger.Transaction) bool { return tx.Err != nil }); i >= 0 {
			t.Errorf("transaction %d repeated a log", i)
		}
	})
}

func (h *harness) logAddress(second int) sdk.PublicKey {
	address, err := h.options.Program.LogAddress("SKY-001", h.key.PublicKey(), uint64(flightDate.Unix())+uint64(second))
	if err != nil {
		h.t.Fatal(err)
	}
	return address
}

func TestALogThatCanNeverLandBlocksNoOther(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		taken := binary.LittleEndian.AppendUint32(slices.Clone(skychain.LogDiscriminator), 0)
		h.ledger.SetAccount(h.logAddress(2), h.options.Program.ID, 2e6, append(taken, make([]byte, 64)...))
		h.ledger.SetAccount(h.logAddress(4), sdk.TokenProgramID, 2e6, []byte{1})
		for second := 5; second < 40; second++ { // pre-funded: longer traces, but no obstacle
			h.ledger.Fund(h.logAddress(second), 700_000)
		}
		h.start()
		h.fly(40)
		h.wait(2 * time.Minute)
		if counts := h.Counts(); counts.Confirmed-counts.Segments != 38 || counts.Refused != 1 || counts.Pending != 1 {
			t.Fatalf("got %+v, %+v", counts, h.Health.Problems())
		}
		h.expectProblem(health.LogsRefused, true)
		h.expectProblem(health.UploadFailed, false)
	})
}

func TestAnEmptyWalletPausesAndResumes(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.key = sdk.NewWallet().PrivateKey
		h.start()
		h.fly(5)
		h.wait(time.Minute)
		h.expect(0, 5)
		h.expectProblem(health.WalletEmpty, true)
		h.ledger.Fund(h.key.PublicKey(), 3*1_036_320+100_000) // three rents, but not the payer's own floor
		h.wait(2 * time.Minute)
		h.expect(2, 3)
		h.expectProblem(health.WalletEmpty, true)
		h.ledger.Fund(h.key.PublicKey(), 1e9)
		h.wait(2 * time.Minute)
		h.expect(5, 0)
		h.expectProblem(health.WalletEmpty, false)
	})
}

func TestTheDailyCapSurvivesRestartsAndLapses(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.options.MaxLamportsPerDay = 10_500_000
		h.start()
		h.fly(15)
		h.wait(time.Minute)
		h.start()
		h.pass(time.Second)
		h.wait(23 * time.Hour)
		h.expect(10, 5)
		h.expectProblem(health.DailyCap, true)
		h.wait(2*time.Hour + time.Minute)
		h.expect(15, 0)
		h.expectProblem(health.DailyCap, false)
	})
}

func TestTheCapFollowsTheRentRate(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.options.MaxLamportsPerDay = 10_000_000
		h.start()
		h.fly(3)
		h.wait(time.Minute)
		h.ledger.SetRentRate(696)
		h.fly(20)
		h.wait(time.Minute)
		h.expect(23, 0)
		h.ledger.SetRentRate(6960)
		h.fly(5)
		h.wait(time.Minute)
		h.expect(25, 3) // 3 x 1,036,320 + 20 x 141,984 + 2 x 1,419,840
		if h.paid() != h.Counts().Spent || h.paid() > 10_000_000 {
			t.Errorf("paid %d, counted %d", h.paid(), h.Counts().Spent)
		}
	})
}

func TestAProgramWithOtherSeedsPausesAndResumes(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.ledger.SetOldSeeds(true)
		h.start()
		h.fly(5)
		h.wait(10 * time.Minute)
		h.expectProblem(health.ProgramMismatch, true)
		h.expectTransactions(0)
		h.ledger.SetOldSeeds(false)
		h.wait(time.Minute)
		h.expect(5, 0)
		h.expectProblem(health.ProgramMismatch, false)
	})
}
