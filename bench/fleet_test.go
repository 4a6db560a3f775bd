package bench

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/sim/ledger"
)

func TestFleetOfFiftyLosesNothing(t *testing.T) {
	notUnderRace(t)
	synctest.Test(t, func(t *testing.T) {
		const length = 90 * time.Second
		chain, drones := simChain(false), make([]*simDrone, 50)
		for i := range drones {
			drones[i] = newSimDrone(t, chain, fmt.Sprintf("SKY-%03d", i))
			drones[i].start()
			defer drones[i].stop()
		}
		simWait(10 * time.Second)
		var flying sync.WaitGroup
		for _, d := range drones {
			flying.Go(func() { d.fly(length) })
		}
		flying.Wait()
		simWait(25 * time.Second)
		for _, d := range drones {
			d.expectAllOnChain(1, length)
		}
		t.Logf("%d transactions, %d accounts", len(chain.Transactions()), len(chain.Logs()))
	})
}

// TestFleetDemandOfAFlightHour gives the figures that a fleet multiplies.
func TestFleetDemandOfAFlightHour(t *testing.T) {
	notUnderRace(t)
	synctest.Test(t, func(t *testing.T) {
		d := newSimDrone(t, simChain(false), "SKY-001")
		d.start()
		defer d.stop()
		simWait(10 * time.Second)
		d.node.take()
		d.fly(time.Hour)
		simWait(25 * time.Second)
		d.expectAllOnChain(1, time.Hour)
		calls, sent := d.node.take(), d.chain.Transactions()
		var units, fees uint64
		for _, tx := range sent {
			units, fees = units+unitsOf(t, d.chain, tx), fees+tx.Fee
		}
		t.Logf("%d transactions, %d compute units, %d accounts, %d lamports of which %d fees%s",
			len(sent), units, len(d.chain.Logs()), d.Status().Logs.Spent, fees, describeCalls(calls, 1))
		if polls := d.chain.Requests()["getSignatureStatuses"]; polls > 2*len(sent) {
			t.Errorf("%d status polls for %d transactions", polls, len(sent))
		}
	})
}

func unitsOf(t *testing.T, chain *ledger.Ledger, tx ledger.Transaction) uint64 {
	request := fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":"getTransaction","params":["%s",{"encoding":"base64","maxSupportedTransactionVersion":1}]}`, tx.Signature)
	answer := httptest.NewRecorder()
	chain.ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "/", strings.NewReader(request)))
	var decoded struct {
		Result struct {
			Meta struct{ ComputeUnitsConsumed uint64 }
		}
	}
	if err := json.Unmarshal(answer.Body.Bytes(), &decoded); err != nil || decoded.Result.Meta.ComputeUnitsConsumed == 0 {
		t.Fatalf("no compute units in %s", answer.Body)
	}
	return decoded.Result.Meta.ComputeUnitsConsumed
}
