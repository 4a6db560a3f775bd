package doctor

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/platform/clock"
	"skyagent/internal/sim/ledger"
)

func TestEachEndpointIsTestedForWhatWeNeedOfIt(t *testing.T) {
	const token = "0123456789abcdefSECRET"
	type finding struct {
		check string
		ok    bool
		text  string
	}
	type node struct {
		profile ledger.Profile
		method  string // that meets the fault
		fault   ledger.Fault
		want    finding // every other check passes
	}
	notOnPlan := ledger.RPCError(-32601, "not on the plan of "+token, nil)
	nodes := []node{
		{profile: ledger.Profile{Name: "no scans", NoScans: true}, want: finding{"rpc_1_scan", false, "-32600"}},
		{ledger.Profile{Name: "slow scans"}, "getProgramAccounts", ledger.Hang, finding{"rpc_1_scan", false, "in time"}},
		{ledger.Profile{Name: "no listing"}, "getSignaturesForAddress", notOnPlan, finding{"rpc_1_history", false, "not on the plan of ***"}},
		{ledger.Profile{Name: "no transaction"}, "getTransaction", ledger.NullResult, finding{"rpc_1_history", false, "does not keep"}},
		{ledger.Profile{Name: "limited"}, "getTransaction", ledger.TooManyRequests, finding{"rpc_1_history", false, "Too many requests"}},
		{ledger.Profile{Name: "no accounts"}, "getMultipleAccounts", notOnPlan, finding{"rpc_1_accounts", false, "not on the plan"}},
		{ledger.Profile{Name: "no simulation"}, "simulateTransaction", notOnPlan, finding{"rpc_1_simulation", false, "not on the plan"}},
		{profile: ledger.Profile{Name: "far behind", Lag: 500}, want: finding{"rpc_1", false, "Restart the node"}},
	}
	for _, profile := range ledger.Profiles {
		want, special := map[string]finding{
			ledger.Public.Name:        {"rpc_1_limits", true, "10 calls in 10 s of getSignaturesForAddress, getTransaction; 40"},
			ledger.Capped.Name:        {"rpc_1_limits", true, "5 at a time in getMultipleAccounts"},
			ledger.RefusingScans.Name: {"rpc_1_scan", true, "read in parts"},
			ledger.Frozen.Name:        {"rpc_1", false, "finalized slot has not passed"},
		}[profile.Name]
		if !special {
			want = finding{"rpc_1_history", true, "serves transactions"}
		}
		nodes = append(nodes, node{profile: profile, want: want})
	}
	for _, n := range nodes {
		t.Run(n.profile.Name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				chain := ledger.New(ledger.Options{SlotTime: 400 * time.Millisecond})
				for i := range ledger.RefusingScans.MaxScan + 1 {
					if i < 9 || n.profile.MaxScan > 0 {
						chain.PutZone(fmt.Sprint(i), 1, [][2]float64{{0, 0}, {0, 1}, {1, 1}})
					}
				}
				chain.Advance(100)
				hosts := http.NewServeMux()
				hosts.Handle("second.test/", chain)
				hosts.Handle("first.test/", ledger.Faulty(chain.Endpoint(n.profile), func(method string) ledger.Fault {
					if method == n.method {
						return n.fault
					}
					return ledger.None
				}))
				cfg := config.Default("S")
				cfg.Chain.Cluster, cfg.Chain.RPC = "localnet", []string{"http://first.test/" + token, "http://second.test/"}
				e := &exam{Options: Options{Config: cfg, Transport: ledger.HandlerTransport(hosts)}, clock: clock.New(clock.System{})}
				ctx, cancel := context.WithTimeout(t.Context(), checkTime)
				defer cancel()
				started := time.Now()
				endpoints := e.checkChain(ctx, func() keyResult { return keyResult{} }).endpoints
				checks := slices.Concat(endpoints...)
				if len(endpoints[1]) != 6 || time.Since(started) > checkTime || chain.Requests()["sendTransaction"] > 0 ||
					!slices.ContainsFunc(checks, func(c Check) bool { return c.Name == n.want.check }) {
					t.Errorf("after %v: %+v", time.Since(started), checks)
				}
				for _, got := range checks {
					want := finding{ok: true}
					if got.Name == n.want.check {
						want = n.want
					}
					if text := got.Message + got.Fix; got.OK != want.ok || !strings.Contains(text, want.text) || strings.Contains(text, "SECRET") {
						t.Errorf("want %+v, got %+v", want, got)
					}
				}
			})
		})
	}
}

func TestTheScanIsNotDownloaded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chain := ledger.New(ledger.Options{})
		for i := range 4000 {
			chain.PutZone(fmt.Sprint(i), 1, [][2]float64{{float64(i) / 77, 0}, {0, 1}, {1, 1}})
		}
		e := &exam{Options: Options{Config: config.Default("S"), Transport: chain.Transport()}, clock: clock.New(clock.System{})}
		e.Config.Chain.Cluster = "localnet"
		client, err := e.newClient("http://rpc.test")
		if err == nil {
			_, err = e.tryScan(t.Context(), client)
		}
		synctest.Wait()
		if _, sent := chain.Bytes(); err != nil || sent > 80_000 { // the addresses alone take 128 kB
			t.Errorf("%d bytes: %v", sent, err)
		}
	})
}
