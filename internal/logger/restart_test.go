package logger

import (
	"net/http"
	"testing"
	"time"

	"skyagent/internal/logger/store"
	"skyagent/internal/sim/ledger"
)

func (h *harness) expectQuiet(d time.Duration) {
	h.t.Helper()
	for end := time.Now().Add(d); time.Now().Before(end); h.wait(200 * time.Millisecond) {
		h.expectProblems()
	}
}

func TestASecondThatTwoRunsLoggedIsNoRefusal(t *testing.T) {
	for name, restart := range map[string]func(*harness){
		"dated afterwards": func(h *harness) {
			h.start()
			h.gpsZero = time.Time{}
			h.pass(200 * time.Millisecond)
			h.gpsZero = flightDate
		},
		"by a clock that is behind": func(h *harness) {
			h.start()
			h.gpsZero = flightDate.Add(-2 * time.Second)
			h.pass(200 * time.Millisecond)
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, ledger.Options{}, func(h *harness) {
				h.options.FlushInterval = time.Second
				h.start()
				h.setFlying(true)
				h.pass(5400 * time.Millisecond)
				restart(h)
				h.fly(5)
				h.expectQuiet(2 * time.Minute)
				seconds := h.seconds()
				h.expect(int(seconds[len(seconds)-1])+1, 0)
				h.expectEachMemoOnce()
			})
		})
	}
}

func TestAReadThatTrailsALandedLogIsNoRefusal(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		behind := h.ledger.Node(32)
		h.route(func(method, _ string) http.Handler {
			if method == "getMultipleAccounts" {
				return behind
			}
			return h.ledger
		})
		h.wait(time.Minute)
		h.start()
		h.fly(3)
		h.wait(15 * time.Second)
		h.expect(3, 0)
		h.gpsZero = flightDate.Add(-18 * time.Second) // the same three seconds again
		h.start()
		h.fly(3)
		h.expectQuiet(time.Minute)
		h.expect(3, 0)
	})
}

func TestAStoredRefusalOfOurOwnSecondIsWithdrawn(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.start()
		h.fly(5)
		h.wait(time.Minute)
		refuse := func(second uint64) {
			err := h.store.Load().Update(func(c store.Change) error {
				item := store.Item{Seq: c.NextSeq, TimeUnix: uint64(flightDate.Unix()) + second, Lat: 46}
				if err := c.Add(item); err != nil {
					return err
				}
				return c.Refuse(item, "another log has its second")
			})
			if err != nil {
				h.t.Fatal(err)
			}
			h.start()
			h.wait(time.Minute)
		}
		refuse(2)
		h.expectProblems()
		refuse(100) // which this drone never wrote
		h.expectProblems("logs_refused", "1 log, which is")
		h.expect(5, 0)
	})
}
