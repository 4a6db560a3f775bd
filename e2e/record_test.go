package e2e

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/solana"
	"skyagent/internal/record"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

// recorded is a flight that has landed, and its exported record.
type recorded struct {
	*rig.World
	t      *testing.T
	daemon *rig.Daemon
	flight status.Flight
	path   string
	file   []byte
}

// recordFlight flies while the ledger drops every transaction.
func recordFlight(t *testing.T, log string) *recorded {
	w := rig.NewWorld(t, rig.Settings{Log: "flush_interval = \"2s\"\n" + log}, autopilot.Options{}, ledger.Options{})
	w.Ledger.DropTransactions(true)
	r := &recorded{World: w, t: t, daemon: w.Start(), path: filepath.Join(t.TempDir(), "flight")}
	r.daemon.AwaitState("clear")
	w.TakeOff()
	w.Autopilot.SetVelocity(10, 0)
	r.awaitFlight("four points", func(f status.Flight) bool { return f.Points >= 4 })
	w.Land()
	r.awaitFlight("the flight's end", func(f status.Flight) bool { return f.Ended })
	w.JSON(new(status.Flight), "flights", "export", r.flight.ID, "--format", "record", "--out", r.path)
	r.file = contents(t, r.path)
	return r
}

func contents(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func (r *recorded) awaitFlight(what string, want func(status.Flight) bool) {
	r.t.Helper()
	rig.Eventually(r.t, what, func() bool {
		var list status.FlightList
		if r.JSON(&list, "flights", "list"); len(list.Flights) != 1 {
			return false
		}
		r.flight = list.Flights[0]
		return want(r.flight)
	})
}

func (r *recorded) upload() {
	r.t.Helper()
	r.Ledger.DropTransactions(false)
	r.awaitFlight("the upload", func(f status.Flight) bool { return f.Upload == "anchored" })
	r.daemon.Await("the accounts", func(s status.Status) bool { return s.Logs.Pending == 0 })
}

func (r *recorded) expectAnchor(anchor string) {
	r.t.Helper()
	var got struct {
		Valid, Anchored bool
		Points          int
		Anchor, Signer  string
	}
	result := r.Run("verify", r.path, "--json")
	if err := json.Unmarshal([]byte(result.Stdout), &got); err != nil || !got.Valid || got.Points != r.flight.Points || got.Anchor != anchor ||
		got.Signer != r.Key.PublicKey().String() || got.Anchored != (anchor == "anchored") || (result.Code == 0) != got.Anchored {
		r.t.Errorf("expected %s, got %+v", anchor, result)
	}
}

// expectWithNoConfig asks as an inspector would.
func (r *recorded) expectWithNoConfig(code int, shown ...string) {
	r.t.Helper()
	if result := testenv.Run(r.t, "verify", r.path, "--rpc", r.Settings.RPC); result.Code != code || !containsAll(result.Stdout, shown...) || strings.Contains(result.Stdout, "chain.rpc") {
		r.t.Errorf("with --rpc, expected %q, got %+v", shown, result)
	}
}

// loseDrone leaves only the config file.
func (r *recorded) loseDrone() {
	r.daemon.Stop()
	for _, path := range []string{r.StateDir, filepath.Join(filepath.Dir(r.ConfigPath), "key.json")} {
		if err := os.RemoveAll(path); err != nil {
			r.t.Fatal(err)
		}
	}
}

type recovery struct {
	Flights                   []struct{ ID, Source, File string }
	Points, Digests, Accounts int
	NoHistory                 string `json:"history_unavailable"`
}

func (r *recorded) recover() (got recovery) {
	r.t.Helper()
	r.JSON(&got, "flights", "recover", "--owner", r.Key.PublicKey().String(), "--serial", rig.Serial, "--out", r.t.TempDir())
	return got
}

// postAsStranger puts a memo in the drone's history, by sending the drone a lamport with it.
func (r *recorded) postAsStranger(stranger solana.PrivateKey, memo string) {
	r.t.Helper()
	client, err := solana.New(solana.Options{Cluster: "localnet", URLs: []string{r.Settings.RPC}})
	if err != nil {
		r.t.Fatal(err)
	}
	defer client.Close()
	r.Ledger.Fund(stranger.PublicKey(), solana.LamportsPerSOL)
	wallets := sdk.AccountMetaSlice{sdk.Meta(stranger.PublicKey()).SIGNER().WRITE(), sdk.Meta(r.Key.PublicKey()).WRITE()}
	tx, err := client.Prepare(r.t.Context(), stranger, solana.Terms{V1: true}, []solana.Instruction{
		sdk.NewInstruction(sdk.SystemProgramID, wallets, []byte{2, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0}),
		sdk.NewInstruction(sdk.MemoProgramID, nil, []byte(memo)),
	})
	if err == nil {
		err = client.Send(r.t.Context(), tx)
	}
	if err != nil {
		r.t.Fatal(err)
	}
	rig.Eventually(r.t, "the stranger's memo", func() bool {
		listed, err := client.Signatures(r.t.Context(), r.Key.PublicKey(), solana.Page{Limit: 1})
		return err == nil && len(listed) == 1 && listed[0].Signature == tx.Signature && !listed[0].Failed
	})
}

func TestRecordOutlivesTheDrone(t *testing.T) {
	t.Parallel()
	r := recordFlight(t, "")
	if result := testenv.Run(t, "verify", r.path); result.Code != 0 || !containsAll(result.Stdout, "whole", rig.Serial, r.flight.ID, r.Key.PublicKey().String()) {
		t.Errorf("offline, verify gave %+v", result)
	}
	r.expectAnchor("not_yet_anchored")
	r.Ledger.Advance(10)
	r.Ledger.PruneHistory()
	r.expectAnchor("not_yet_anchored") // now only the logbook can tell
	r.upload()
	r.expectAnchor("anchored")

	r.loseDrone()
	r.expectAnchor("anchored")
	r.expectWithNoConfig(0, "anchored on localnet", "was published by 20", "private chain", "which was empty", "Breaches not known")
	got := r.recover()
	if len(got.Flights) != 1 || got.Points != r.flight.Points || got.Accounts == 0 || !bytes.Equal(contents(t, got.Flights[0].File), r.file) {
		t.Fatalf("recovered %+v of %+v", got, r.flight)
	}

	r.Ledger.PruneHistory()
	r.expectAnchor("history_unavailable")
	r.expectWithNoConfig(1, "history unavailable", "give --rpc an endpoint that keeps history")
	if got = r.recover(); len(got.Flights) != 1 || got.Flights[0].Source != "accounts" || got.Points != len(r.Ledger.Logs()) || got.NoHistory == "" {
		t.Errorf("with no history, recovered %+v", got)
	}
	if _, err := os.Stat(r.StateDir); err == nil {
		t.Error("reading the chain made a state folder")
	}
}

func TestDigestsAnchorAndShowNoPosition(t *testing.T) {
	t.Parallel()
	r := recordFlight(t, `publish = "digest"`)
	r.upload()
	r.expectAnchor("anchored")
	for _, tx := range r.Ledger.Transactions() {
		for _, memo := range tx.Memos {
			if _, sealed, ok := record.ParseMemo(memo); !ok || sealed != nil {
				t.Errorf("published %q", memo)
			}
		}
	}
	if got := r.recover(); len(got.Flights) != 0 || got.Digests != r.flight.Segments || len(r.Ledger.Logs()) != 0 {
		t.Errorf("recovered %+v; accounts %+v", got, r.Ledger.Logs())
	}
	r.Ledger.PruneHistory()
	r.expectAnchor("history_unavailable")
}

func TestAStrangersMemosAreIgnored(t *testing.T) {
	t.Parallel()
	r := recordFlight(t, "")
	r.daemon.Kill()
	r.Ledger.DropTransactions(false)
	stranger, genuine := sdk.NewWallet().PrivateKey, record.VerifyFile(r.file)
	for _, sealed := range genuine.Sealed {
		r.postAsStranger(stranger, record.TrackMemo(sealed))
	}
	r.postAsStranger(stranger, record.TrackMemo(record.Seal(genuine.Segments[0].Body(), stranger)))
	r.postAsStranger(stranger, record.DigestMemo(genuine.Sealed[0]))
	if result := r.Run("verify", r.path); result.Code != 1 || !strings.Contains(result.Stdout, "not yet anchored") || !strings.Contains(result.Stdout, " 0 of ") {
		t.Errorf("verify gave %+v", result)
	}
	if got := r.recover(); len(got.Flights) != 0 || got.Digests != 0 {
		t.Errorf("recovered %+v", got)
	}
}
