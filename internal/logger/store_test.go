package logger

import (
	"slices"
	"testing"
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// seconds lists the logs on chain by their time since the flight date.
func (h *harness) seconds() (seconds []int64) {
	for _, log := range h.ledger.Logs() {
		seconds = append(seconds, int64(log.TimeUnix)-flightDate.Unix())
	}
	slices.Sort(seconds)
	return seconds
}

func (h *harness) expectSeconds(want ...int64) {
	h.t.Helper()
	if got := h.seconds(); !slices.Equal(got, want) {
		h.t.Fatalf("logged at seconds %v, want %v", got, want)
	}
}

func TestEventsInOneSecondGetSecondsOfTheirOwn(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.options.AccountInterval = 0
		h.start()
		h.pass(2*time.Second, guard.Event{Kind: "clear"})
		h.setFlying(true)
		h.pass(400 * time.Millisecond)
		h.pass(7600*time.Millisecond, guard.Event{Kind: "breach"}) // in the take-off's second
		h.pass(5*time.Second, guard.Event{Kind: "warning"})
		h.pass(5*time.Second, guard.Event{Kind: "clear"})
		h.setFlying(false)
		h.pass(time.Minute)
		h.expectSeconds(2, 3, 10, 20)
	})
}

func TestAnUntrustedPositionIsNeverLogged(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.start()
		h.setFlying(true)
		h.vehicle.Doubt = vehicle.NoGPSFix
		h.pass(3 * time.Second)
		h.vehicle.Doubt = vehicle.Trusted
		h.pass(2 * time.Second)
		h.vehicle.Doubt = vehicle.GPSGlitch
		h.setFlying(false)
		h.pass(time.Minute)
		h.expectSeconds(3, 4)
	})
}

func TestUndatedLogsWaitForTheTimeAcrossARestart(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.gpsZero = time.Time{}
		h.system.Synced = func() (time.Time, bool) { return time.Unix(0, 0), false }
		h.start()
		h.fly(5)
		h.wait(10 * time.Minute)
		h.expect(0, 5)
		h.expectProblem(health.LogsUndated, true)
		h.start()
		h.gpsZero = flightDate
		h.pass(time.Minute)
		h.expectSeconds(0, 1, 2, 3, 4)
		h.expectProblem(health.LogsUndated, false)
	})
}

func TestLogsOfAnotherBootAreNeverGivenAGuessedDate(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.gpsZero = time.Time{}
		h.start()
		h.fly(5)
		h.system.BootID, h.gpsZero = "second", flightDate
		h.start()
		h.fly(2)
		h.wait(time.Minute)
		h.expect(2, 5)
	})
}

func TestGPSTimeOutranksASystemClockThatSteps(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		system := flightDate
		h.gpsZero = time.Time{}
		h.system.Synced = func() (time.Time, bool) { return system.Add(time.Since(h.began)), true }
		h.start()
		h.setFlying(true)
		h.pass(2 * time.Second) // dated by the system
		h.gpsZero = flightDate
		h.pass(2 * time.Second)
		system = time.Unix(1, 0)
		h.Clock.Poll()
		h.pass(2 * time.Second)
		h.gpsZero = flightDate.Add(-time.Hour) // and logging goes on when GPS itself steps back
		h.fly(2)
		h.wait(time.Minute)
		h.expectSeconds(-3594, -3593, 0, 1, 2, 3, 4, 5)
	})
}

func TestAnotherDronesLogsAreNotSentAsOurs(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.ledger.SetOffline(true)
		h.start()
		h.fly(5)
		h.options.Serial = "SKY-002"
		h.start()
		h.ledger.SetOffline(false)
		h.wait(2 * time.Minute)
		h.expect(0, 0)
		h.expectProblem(health.RecordSetAside, true)
	})
}

func TestARenamedDroneSendsEachLogUnderTheSerialThatItWasLoggedWith(t *testing.T) {
	for name, hinder := range map[string]func(*ledger.Ledger, bool){"unsent": (*ledger.Ledger).SetOffline, "in an open batch": (*ledger.Ledger).DropTransactions} {
		t.Run(name, func(t *testing.T) {
			simulate(t, ledger.Options{}, func(h *harness) {
				hinder(h.ledger, true)
				h.start()
				h.fly(5)
				h.wait(5 * time.Second)
				h.options.Serial, h.options.FormerSerials = "SKY-002", []string{"SKY-001"}
				h.start()
				h.wait(3 * time.Minute) // in which the batch expires
				hinder(h.ledger, false)
				h.fly(3)
				h.wait(5 * time.Minute)
				h.expect(8, 0)
				h.expectProblem(health.RecordSetAside, false)
				serials := map[string]int{}
				for _, log := range h.ledger.Logs() {
					serials[log.Serial]++
				}
				if serials["SKY-001"] != 5 || serials["SKY-002"] != 3 {
					t.Errorf("got %v", serials)
				}
			})
		})
	}
}

func TestStorageIsBoundedAndOnlySettledLogsArePruned(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.options.MaxBytes = 100 << 10
		h.start()
		h.fly(500)
		h.wait(time.Minute)
		h.expect(500, 0)
		h.expectProblem(health.StorageLow, false)

		h.ledger.SetOffline(true)
		logs := 500
		for !h.Health.Has(health.StorageLow) {
			h.fly(20)
			logs += 20
		}
		h.expectProblem(health.StorageFailed, false) // the warning comes early
		for !h.Health.Has(health.StorageFailed) {
			h.fly(20)
			logs += 20
		}
		if used := h.store.Load().File.UsedBytes(); used > 110<<10 {
			t.Errorf("%d bytes are in use", used)
		}
		h.ledger.Fund(h.key.PublicKey(), 10e9)
		h.ledger.SetOffline(false)
		h.wait(10 * time.Minute)
		h.expect(logs, 0)
		h.expectProblem(health.StorageFailed, false)
	})
}

func TestTheFlightPathNeverWaitsForTheWriter(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.start()
		h.stop() // nothing drains the queue, as when the disk hangs
		h.fly(noteQueue + 10)
		h.expectProblem(health.StorageFailed, true)
		h.expectProblem(health.LogsLost, true)
	})
}
