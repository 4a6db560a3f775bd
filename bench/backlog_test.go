package bench

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// busiestWindow gives the most requests, and the most of one method, in any 10 s.
func busiestWindow(calls []rpcCall) (all, ofOneMethod int) {
	byMethod, first := map[string]int{}, 0
	for i, call := range calls {
		for ; call.at.Sub(calls[first].at) > 10*time.Second; first++ {
			byMethod[calls[first].method]--
		}
		byMethod[call.method]++
		all, ofOneMethod = max(all, i-first+1), max(ofOneMethod, byMethod[call.method])
	}
	return all, ofOneMethod
}

func TestBacklogDrainsWithinThePublicLimits(t *testing.T) {
	notUnderRace(t)
	for name, noV1 := range map[string]bool{"v1": false, "legacy": true} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { drainBacklog(t, noV1) }) })
	}
}

func drainBacklog(t *testing.T, noV1 bool) {
	d := newSimDrone(t, simChain(noV1), "SKY-001")
	d.config.Log.AccountInterval, d.config.Chain.MaxSOLPerDay = time.Second, 50
	d.start()
	defer d.stop()
	simWait(10 * time.Second)
	d.chain.SetOffline(true)
	d.fly(time.Hour)
	simWait(5 * time.Second)
	backlog := d.Status().Logs.Pending
	d.node.take()
	d.chain.SetOffline(false)
	awaitSim(t, "the first batch", time.Minute, func() bool { return len(d.chain.Transactions()) > 0 })
	began := time.Now()

	simWait(7 * time.Second)
	inFlight := len(d.chain.Transactions())
	if counts := d.Status().Logs; backlog < 3600 || inFlight < 10 || counts.Confirmed > 0 {
		t.Fatalf("%d batches are in flight for %d logs: %+v", inFlight, backlog, counts)
	}
	newest := func() (second uint64) {
		for _, log := range d.chain.Logs() {
			second = max(second, log.TimeUnix)
		}
		return second
	}
	old := newest()
	d.vehicle.Arm()
	d.vehicle.TakeOff(30)
	eventTime := awaitSim(t, "a fresh event on chain", 3*time.Second, func() bool { return newest() > old })
	d.vehicle.Disarm()

	awaitSim(t, "an empty outbox", 6*time.Minute, func() bool { return d.Status().Logs.Pending == 0 })
	calls := d.node.take()
	all, ofOneMethod := busiestWindow(calls)
	t.Logf("%d logs in %d transactions and %v; a fresh event in a block after %v; in 10 s at most %d requests, %d of a method%s",
		backlog, len(d.chain.Transactions()), time.Since(began), eventTime, all, ofOneMethod, describeCalls(calls, 1))
	if !slices.ContainsFunc(calls, func(c rpcCall) bool {
		return c.at.After(began) && c.method == "getSignaturesForAddress"
	}) {
		t.Error("zones were not polled meanwhile")
	}
	d.expectAllOnChain(2, 0)
}

func awaitSim(t *testing.T, what string, limit time.Duration, holds func() bool) time.Duration {
	t.Helper()
	began := time.Now()
	for ; !holds(); simWait(100 * time.Millisecond) {
		if time.Since(began) > limit {
			t.Fatalf("%v passed without %s", limit, what)
		}
	}
	return time.Since(began)
}
