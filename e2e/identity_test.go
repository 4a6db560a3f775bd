package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/platform/machine"
	"skyagent/internal/record"
	"skyagent/internal/setup"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
)

const firstBoard, secondBoard = "10000000c0ffee01", "10000000c0ffee02"

// onBoard is the environment of a Pi with this serial. Its machine-id travels with the card.
func onBoard(t *testing.T, serial string) string {
	root := t.TempDir()
	mustShell(t, root, `mkdir -p etc sys/firmware/devicetree/base; echo 5f1d3c0a9b8e47d2a6c4e1f07b3d9a58 >etc/machine-id
		printf '`+serial+`\0' >sys/firmware/devicetree/base/serial-number`)
	return machine.RootVariable + "=" + root
}

func holdsMoved(r *record.Record) bool {
	return slices.ContainsFunc(r.Segments, func(s *record.Segment) bool {
		return slices.ContainsFunc(s.Entries, func(entry record.Entry) bool {
			event, _ := entry.(record.Event)
			return event == record.Event{Kind: record.KindMoved}
		})
	})
}

// awaitKey returns the first status after the daemon has judged its key.
func awaitKey(daemon *rig.Daemon) status.Status {
	return daemon.Await("the key", func(s status.Status) bool { return s.Wallet != nil && s.State != "unknown" })
}

// hop arms and disarms, which is a flight, and returns its record once that is on chain.
func hop(t *testing.T, w *rig.World, daemon *rig.Daemon) *record.Record {
	t.Helper()
	before := awaitKey(daemon).Logs.Segments
	w.Autopilot.Arm()
	daemon.Await("the arming", func(s status.Status) bool { return s.Vehicle.Armed })
	w.Autopilot.Disarm()
	daemon.Await("the upload", func(s status.Status) bool { return uploaded(s) && s.Logs.Segments > before })
	path := filepath.Join(t.TempDir(), "flight.skyrec")
	w.JSON(new(any), "flights", "export", "last", "--out", path)
	file, err := os.ReadFile(path)
	must(t, err)
	r := record.VerifyFile(file)
	if r.Verdict != record.Whole || strings.Contains(string(file), "c0ffee") {
		t.Fatalf("the flight is %s: %q", r.Verdict, file)
	}
	return r
}

func TestAMovedCardIsReportedAndRecordedUntilItIsAccepted(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{HTTP: anyPort}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Prison", 1, rig.Box(20, 5000))
	first, second := onBoard(t, firstBoard), onBoard(t, secondBoard)
	daemon := w.Start(first)
	if holdsMoved(hop(t, w, daemon)) || rig.HasProblem(awaitKey(daemon), "card_moved") {
		t.Fatal("the first run raised an alarm")
	}
	daemon.Kill()
	dir := beside(w, "")
	if output, _ := shell(t, dir, second+" skyagent status --config skyagent.toml"); !strings.Contains(output, "moved to another machine") {
		t.Errorf("with no daemon: %s", output)
	}

	for range 2 {
		daemon.Kill()
		daemon = w.Start(second)
		daemon.AwaitProblem("card_moved")
		daemon.AwaitState("warning")
		if !holdsMoved(hop(t, w, daemon)) {
			t.Error("the flight does not say that the card moved")
		}
	}
	_, metrics := fetch(t, http.DefaultClient, "GET", urlOf(t, daemon)+"/metrics")
	if !strings.Contains(metrics, `code="card_moved",serial="SKY-001",severity="warning"} 1`) {
		t.Errorf("got %s", metrics)
	}
	if got := w.Run("doctor"); got.Code != 1 || !containsAll(got.Stdout, "FAIL  identity", "identity accept", "identity new-key") {
		t.Errorf("got %+v", got)
	}
	for path, text := range contentsOf(t, dir) {
		if strings.Contains(text+daemon.Output()+metrics, "c0ffee0") || strings.Contains(text, "5f1d3c0a") {
			t.Errorf("an id is in %s, the journal or the metrics", path)
		}
	}

	w.JSON(new(any), "identity", "accept")
	daemon.Await("the end of the problem", func(s status.Status) bool { return !rig.HasProblem(s, "card_moved") })
	if holdsMoved(hop(t, w, daemon)) {
		t.Error("a flight after the acceptance says that the card moved")
	}
	daemon.Kill()
	w.Start(first).AwaitProblem("card_moved")
}

func TestACloneWithAnEditedSerialGuardsAndGetsAKeyOfItsOwn(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Prison", 1, rig.Box(20, 5000))
	second, dir := onBoard(t, secondBoard), beside(w, "")
	daemon := w.Start(onBoard(t, firstBoard))
	awaitKey(daemon)
	daemon.Kill()

	mustShell(t, dir, "sed s/SKY-001/SKY-002/ skyagent.toml >edited; mv edited skyagent.toml")
	daemon = w.Start(second)
	if s := awaitKey(daemon); s.State != "warning" || !rig.HasProblem(s, "key_reused") || !rig.HasProblem(s, "card_moved") {
		t.Fatalf("got %+v", s)
	}
	if got := w.Run("identity", "new-key"); got.Code != 1 || !strings.Contains(got.Stderr, "stop it") {
		t.Errorf("under a running daemon: %+v", got)
	}
	w.Ledger.SetOffline(true)
	w.Autopilot.Arm()
	daemon.Await("the arming", func(s status.Status) bool { return s.Vehicle.Armed })
	w.Autopilot.Disarm()
	daemon.Await("an unsent flight", func(s status.Status) bool { return !s.Vehicle.Armed && s.Logs.Pending > 0 })
	daemon.Kill()
	w.Ledger.SetOffline(false)

	var changed setup.Identity
	w.JSON(&changed, "identity", "new-key", "--serial", "SKY-003")
	daemon = w.Start(second)
	if s := awaitKey(daemon); s.Serial != "SKY-003" || changed.Address != addressIn(t, beside(w, "key.json")) || changed.Address == w.Key.PublicKey().String() ||
		rig.HasProblem(s, "key_reused") || rig.HasProblem(s, "card_moved") || rig.HasProblem(s, "record_set_aside") {
		t.Fatalf("%+v gave %+v", changed, s)
	}
	retired := *w.Drone
	retired.ConfigPath = changed.Retired.Config
	s := retired.Start(second).Await("the upload of the old key's flight", uploaded)
	if changed.Retired.Pending == 0 || s.Serial != "SKY-002" || s.Logs.Segments == 0 || changed.Retired.Address != w.Key.PublicKey().String() {
		t.Errorf("%+v gave %+v", changed.Retired, s)
	}
}

func TestARenamedAircraftKeepsItsFlightsAndItsChainOfHashes(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	left := useReleasedStores(t, w, "b7b1aa4")
	w.JSON(new(any), "identity", "rename", "SKY-002")
	daemon := w.Start()
	s := daemon.Await("the upload", uploaded)
	if s.Serial != "SKY-002" || s.Logs.Confirmed <= left.Confirmed || rig.HasProblem(s, "key_reused") || rig.HasProblem(s, "record_set_aside") {
		t.Fatalf("got %+v", s)
	}
	for _, log := range w.Ledger.Logs() {
		if log.Serial != rig.Serial {
			t.Errorf("an earlier log went out as %+v", log)
		}
	}
	first := hop(t, w, daemon).Segments[0]
	var logbook status.FlightList
	if w.JSON(&logbook, "flights", "list"); len(logbook.Flights) != 4 || first.Serial != "SKY-002" || first.Previous == (record.Hash{}) {
		t.Errorf("got %+v, and then %+v", logbook, first)
	}
}
