//go:build conformance

package conformance

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"skyagent/internal/chain/history"
	"skyagent/internal/fleet"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

// An operator's and an inspector's commands, with no config, on flights that the daemon put on chain.
func TestChainFleetIsFundedFlownAndRead(t *testing.T) {
	t.Parallel()
	const idle, level = 30, 30_000_000
	p := newPublisher(t, chainOptions{})
	w := rig.NewWorld(t, rig.Settings{RPC: p.URL}, autopilot.Options{}, ledger.Options{})
	owner, dir := w.Key.PublicKey(), t.TempDir()
	rows, roster := fmt.Sprintf("serial,owner\n%s,%s\n", rig.Serial, owner), filepath.Join(dir, "roster.csv")
	for i := range byte(idle) {
		rows += fmt.Sprintf("IDLE-%d,%s\n", i, seededKey(100+i).PublicKey())
	}
	p.check(os.WriteFile(roster, []byte(rows), 0o644))
	ask := func(into any, args ...string) {
		t.Helper()
		got := testenv.Run(t, append(args, "--rpc", p.URL, "--json")...)
		if err := json.Unmarshal([]byte(got.Stdout), into); err != nil || got.Code > 1 {
			t.Fatalf("%v: %+v, %v", args, got, err)
		}
	}

	for _, want := range []uint64{(idle + 1) * level, 0} {
		var funded publication
		ask(&funded, "fleet", "fund", "--roster", roster, "--level", fmt.Sprint(float64(level)/oneSOL), "--keypair", p.key, "--history", filepath.Join(dir, "history"), "--yes")
		p.expect("the lamports sent", funded.Plan.Sent, want)
		p.expect("the last wallet", p.Balance(seededKey(100+idle-1).PublicKey()), uint64(level))
	}

	fly := func(publish string) {
		w.Settings.Log = fmt.Sprintf("publish = %q", publish)
		w.Configure(w.Settings)
		daemon := w.Start()
		daemon.AwaitState("clear")
		w.TakeOff()
		daemon.Await("the take-off", flyingClear)
		w.Land()
		daemon.Await("the upload", func(s status.Status) bool { return !s.Vehicle.Armed && s.Logs.Pending == 0 })
		daemon.Stop()
	}
	read := func(flights int) (flown fleet.Drone) {
		t.Helper()
		rig.Eventually(t, fmt.Sprint(flights, " flights in the history"), func() bool {
			var got fleet.Status
			ask(&got, "fleet", "status", "--roster", roster, "--cache", filepath.Join(dir, "cache"))
			flown = got.Drones[0]
			return flown.Flights != nil && *flown.Flights == flights
		})
		p.expect("the balance", *flown.Lamports, p.Balance(owner))
		return flown
	}
	fly("track")
	first := read(1)
	p.expect("a clone or a hole after one flight", first.Has(fleet.ClonedKey) || first.Has(fleet.MissingFlight), false)
	fly("off")
	fly("track")
	withheld := read(2)
	p.expect("a missing flight, and no clone", withheld.Has(fleet.MissingFlight) && !withheld.Has(fleet.ClonedKey), true)

	var recovered history.Report
	ask(&recovered, "flights", "recover", "--owner", owner.String(), "--out", filepath.Join(dir, "flights"))
	p.expect("the serial that the key signed for", recovered.Serial, rig.Serial)
	var verdict struct{ Valid, Anchored bool }
	ask(&verdict, "verify", recovered.Flights[0].File)
	p.expect("valid and anchored", verdict.Valid && verdict.Anchored, true)

	card := filepath.Join(dir, "card")
	p.check(os.RemoveAll(filepath.Join(w.StateDir, "control.sock")))
	p.check(os.CopyFS(card, os.DirFS(w.StateDir)))
	fly("track")
	p.check(os.RemoveAll(w.StateDir))
	p.check(os.Rename(card, w.StateDir))
	fly("track")
	cloned := read(4)
	p.expect(fmt.Sprintf("a clone among %+v", cloned.Problems), cloned.Has(fleet.ClonedKey), true)
}
