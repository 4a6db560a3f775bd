package cache

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"testing"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status/health"
)

const large = 2000

// cost runs work, and returns the bytes of its request and answer bodies, and its snapshots.
func (h *harness) cost(work func()) (bytes int64, snapshots int) {
	in, out := h.ledger.Bytes()
	before := h.ledger.Requests()["getProgramAccounts"]
	work()
	inAfter, outAfter := h.ledger.Bytes()
	return inAfter + outAfter - in - out, h.ledger.Requests()["getProgramAccounts"] - before
}

func TestChangesCostInLineWithTheChangeAndEqualASnapshot(t *testing.T) {
	simulate(t, large, func(h *harness) {
		random := rand.New(rand.NewPCG(7, 8))
		for round := range 12 {
			if round%4 == 3 {
				h.restart()
			}
			for range round % 6 {
				if name := fmt.Sprint("z", random.IntN(large+large/2)); random.IntN(3) == 0 {
					h.ledger.DeleteZone(name)
				} else {
					h.ledger.PutZone(name, 2, triangle(random.IntN(9000))[:2+random.IntN(2)])
				}
			}
			bytes, snapshots := h.cost(func() {
				if err := h.poll(); err != nil {
					t.Fatal(err)
				}
			})
			if snapshots > 0 || bytes > int64(7000+2000*(round%6)) {
				t.Errorf("%d changes took %d bytes and %d snapshots", round%6, bytes, snapshots)
			}
			digest := h.Set().Digest
			if err := h.reset(h.t.Context()); err != nil || h.Set().Digest != digest {
				t.Fatalf("round %d differs from a snapshot: %v", round, err)
			}
		}
	})
}

func TestAQuietDayTakesNoSnapshotAndWritesNothing(t *testing.T) {
	simulate(t, large, func(h *harness) {
		before, _ := os.ReadFile(h.path)
		_, snapshots := h.cost(func() {
			for poll := range 24 * 120 {
				if poll == 1000 { // the node forgets the authority's last transaction
					h.syncTo(large)
					h.ledger.PruneHistory()
					h.syncTo(large)
				}
				h.syncTo(large)
			}
		})
		after, _ := os.ReadFile(h.path)
		if age, _ := h.Set().Age(time.Now(), h.Clock); snapshots != 1 || string(before) != string(after) || age > time.Second {
			t.Errorf("%d snapshots, age %v", snapshots, age)
		}
		if behind := h.ledger.Slot() - h.Set().Slot; behind > 4000 {
			t.Errorf("with no history, the slot fell %d behind", behind)
		}
	})
}

func TestTheSafetyNetFindsWhatHistoryHides(t *testing.T) {
	for zones, within := range map[int]time.Duration{30: 6 * time.Minute, large: 8 * 24 * time.Hour} {
		t.Run(fmt.Sprint(zones), func(t *testing.T) {
			simulate(t, zones, func(h *harness) {
				address, _ := skychain.Program{ID: program}.ZoneAddress("z0")
				h.ledger.SetAccount(address, program, 1e7, []byte("rewritten by an upgrade"))
				h.syncTo(zones)
				for range 12 {
					time.Sleep(within/12 - 30*time.Second)
					_ = h.poll()
				}
				h.expect(zones - 1)
			})
		})
	}
}

func TestAnEndpointWithNoHistoryIsNotAskedForEverythingEachPoll(t *testing.T) {
	simulate(t, large, func(h *harness) {
		h.use(ledger.Faulty(h.ledger, func(method string) ledger.Fault {
			if method == "getSignaturesForAddress" {
				return ledger.RPCError(-32011, "no history", nil)
			}
			return ledger.None
		}))
		h.ledger.DeleteZone("z0")
		h.syncTo(large - 1)
		if _, snapshots := h.cost(func() { _ = h.Sync(h.t.Context()) }); snapshots > 0 || !h.Health.Has(health.SyncFailed) {
			t.Errorf("%d snapshots at once; %+v", snapshots, h.Health.Problems())
		}
		h.ledger.DeleteZone("z1")
		h.syncTo(large - 2)
	})
}

func TestAnOutageCostsALargeRegistryNoSnapshot(t *testing.T) {
	simulate(t, large, func(h *harness) {
		h.ledger.DeleteZone("z0")
		h.use(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "{}") }))
		_, snapshots := h.cost(func() {
			if h.poll() == nil {
				t.Error("an empty answer passed")
			}
			h.expect(large)
			h.use(h.ledger)
			h.syncTo(large - 1)
		})
		if snapshots > 0 {
			t.Errorf("%d snapshots", snapshots)
		}
	})
}
