package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/agent"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/platform/clock"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/record"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

const simFunds = 100 * solana.LamportsPerSOL

// longRun skips a measurement that takes minutes. It cannot be a benchmark, since
// synctest runs only tests.
func longRun(t *testing.T) {
	if os.Getenv("SKYAGENT_LONG") == "" {
		t.Skip("set SKYAGENT_LONG=1 to run this measurement")
	}
}

// notUnderRace skips hours of simulation that the race detector would slow tenfold.
// The short soak runs a whole agent under it.
func notUnderRace(t *testing.T) {
	if build, ok := debug.ReadBuildInfo(); ok && slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("too slow with -race")
	}
}

// simChain has 400 ms slots, finality after 32, and 500 zones, none near home.
func simChain(noV1 bool) *ledger.Ledger {
	chain := ledger.New(ledger.Options{SlotTime: 400 * time.Millisecond, FinalityLag: 32, NoV1: noV1})
	for i := range 500 {
		south := 5000 + 300*float64(i)
		chain.PutZone(fmt.Sprint("zone-", i), uint64(i), rig.Box(south, south+200))
	}
	return chain
}

// rpcCall is one request, with the sizes of its bodies on the wire.
type rpcCall struct {
	at       time.Time
	method   string
	up, down int
}

// meteredNode is one drone's view of the chain, 100 ms away. It has the
// public endpoint's quota for any 10 s: 100 requests, 40 of one method.
type meteredNode struct {
	t     *testing.T
	next  http.Handler
	mu    sync.Mutex
	calls []rpcCall
}

func (n *meteredNode) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	var request struct{ Method string }
	_ = json.Unmarshal(body, &request)
	if backoff.Sleep(r.Context(), 100*time.Millisecond) != nil {
		return // or a request in flight at the end would outlive the test
	}
	answer := httptest.NewRecorder()
	n.next.ServeHTTP(answer, r)
	n.mu.Lock()
	n.calls = append(n.calls, rpcCall{time.Now(), request.Method, len(body), answer.Body.Len()})
	recent := n.calls[max(len(n.calls)-101, 0):]
	n.mu.Unlock()
	if all, ofOneMethod := busiestWindow(recent); all > 100 || ofOneMethod > 40 {
		n.t.Errorf("%d requests in 10 s, %d of one method", all, ofOneMethod)
		w.WriteHeader(http.StatusTooManyRequests)
		return
	}
	maps.Copy(w.Header(), answer.Header())
	w.WriteHeader(answer.Code)
	_, _ = w.Write(answer.Body.Bytes())
}

// take returns the calls since it was last called.
func (n *meteredNode) take() (calls []rpcCall) {
	n.mu.Lock()
	defer n.mu.Unlock()
	calls, n.calls = n.calls, nil
	return calls
}

// describeCalls tabulates calls by method, each figure multiplied by scale.
func describeCalls(calls []rpcCall, scale float64) string {
	rows := map[string][3]float64{}
	for _, call := range calls {
		for _, name := range []string{call.method, "total"} {
			row := rows[name]
			rows[name] = [3]float64{row[0] + scale, row[1] + scale*float64(call.up), row[2] + scale*float64(call.down)}
		}
	}
	var table strings.Builder
	for _, name := range slices.Sorted(maps.Keys(rows)) {
		fmt.Fprintf(&table, "\n%-28s %8.1f requests %9.0f B up %9.0f B down", name, rows[name][0], rows[name][1], rows[name][2])
	}
	return table.String()
}

// simDrone is a whole agent and its autopilot on synctest's clock, with real files.
type simDrone struct {
	*agent.Agent
	t       *testing.T
	config  *config.Config
	owner   solana.PublicKey
	chain   *ledger.Ledger
	node    *meteredNode
	vehicle *autopilot.Autopilot
	stop    func()
}

// newSimDrone has the default settings. Call start, and defer stop.
func newSimDrone(t *testing.T, chain *ledger.Ledger, serial string) *simDrone {
	cfg := config.Default(serial)
	cfg.StateDir, cfg.Keypair = t.TempDir(), filepath.Join(t.TempDir(), "key.json")
	cfg.Chain.Cluster, cfg.Chain.RPC, cfg.HTTP.Listen = "localnet", []string{"http://rpc.test"}, ""
	key, err := keyfile.Create(cfg.Keypair)
	if err != nil {
		t.Fatal(err)
	}
	chain.Fund(key.PublicKey(), simFunds)
	return &simDrone{t: t, config: cfg, owner: key.PublicKey(), chain: chain, node: &meteredNode{t: t, next: chain}}
}

func (d *simDrone) start() {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	vehicle := autopilot.New(autopilot.Options{Lat: rig.Home.Lat, Lng: rig.Home.Lng, UTC: time.Now().AddDate(27, 0, 0)})
	a, err := agent.New(agent.Options{
		Config: d.config, Clock: clock.New(clock.System{BootID: time.Now().String()}),
		Transport: ledger.HandlerTransport(d.node), SimulatedClock: true,
		OpenPort: func(context.Context) (io.ReadWriteCloser, error) {
			ours, theirs := net.Pipe()
			running.Go(func() { _ = vehicle.Run(ctx, theirs) })
			return ours, nil
		},
	})
	if err != nil {
		d.t.Fatal(err)
	}
	running.Go(func() {
		if err := a.Run(ctx); err != nil {
			d.t.Error(err)
		}
	})
	d.Agent, d.vehicle, d.stop = a, vehicle, func() { cancel(); running.Wait() }
}

// fly is armed for this long, turning every 10 s round a square at 10 m/s.
func (d *simDrone) fly(length time.Duration) {
	d.vehicle.Arm()
	d.vehicle.TakeOff(30)
	sides := [][2]float64{{10, 0}, {0, 10}, {-10, 0}, {0, -10}}
	for side, end := 0, time.Now().Add(length-3*time.Second); time.Now().Before(end); side++ {
		d.vehicle.SetVelocity(sides[side%4][0], sides[side%4][1])
		time.Sleep(min(10*time.Second, time.Until(end)))
	}
	d.vehicle.Land()
	time.Sleep(3 * time.Second)
	d.vehicle.Disarm()
}

func simWait(length time.Duration) {
	time.Sleep(length)
	synctest.Wait()
}

// expectAllOnChain checks the last flights, each of this length: the record is
// whole, and each of its segments and each stored account is on chain once.
func (d *simDrone) expectAllOnChain(flights int, length time.Duration) {
	t := d.t
	t.Helper()
	memos := map[record.Hash]int{}
	for _, tx := range d.chain.Transactions() {
		if tx.Err != nil {
			t.Fatalf("a transaction failed: %+v", tx)
		}
		for _, memo := range tx.Memos {
			hash, _, _ := record.ParseMemo(memo)
			memos[hash]++
		}
	}
	listed, err := d.Flights(t.Context())
	if err != nil || len(listed) < flights {
		t.Fatalf("%d flights are stored, not %d: %v", len(listed), flights, err)
	}
	for _, summary := range listed[len(listed)-flights:] {
		flight, err := d.Flight(t.Context(), summary.ID)
		stored := record.VerifyFile(flight.Record)
		if err != nil || stored.Verdict != record.Whole || flight.Upload != "anchored" || flight.Gaps > 0 ||
			flight.Points < int(length.Seconds())-1 || flight.Accounts < int(length/d.config.Log.AccountInterval)-1 {
			t.Fatalf("%s has a record that is %s: %+v, %v", d.config.Serial, stored.Verdict, summary, err)
		}
		for i, sealed := range stored.Sealed {
			if n := memos[record.HashOf(sealed)]; n != 1 {
				t.Fatalf("segment %d of %s is on chain %d times", i, d.config.Serial, n)
			}
		}
	}
	accounts := slices.DeleteFunc(d.chain.Logs(), func(log ledger.Log) bool { return log.Serial != d.config.Serial })
	counts := d.Status().Logs
	if counts.Pending+counts.Refused > 0 || counts.Confirmed-counts.Segments != len(accounts) || counts.Spent != simFunds-d.chain.Balance(d.owner) {
		t.Fatalf("%s counts %+v, and has %d accounts on chain", d.config.Serial, counts, len(accounts))
	}
}
