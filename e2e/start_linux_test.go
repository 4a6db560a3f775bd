package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
)

func TestTheFirstStatusWaitsForASlowCardButNotForAHungOne(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	w.JSON(new(any), "zones", "sync")
	// The daemon reads this file just before its zones, and a pipe holds it there.
	pipe := filepath.Join(w.StateDir, "encounters.json")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, hung := range []bool{false, true} {
		daemon := w.Start()
		rig.Eventually(t, "the daemon listen", func() bool { return strings.Contains(daemon.Output(), "listening") })
		if !hung {
			time.AfterFunc(200*time.Millisecond, func() { _ = os.WriteFile(pipe, []byte("{}"), 0o600) })
		}
		if first := daemon.Await("a status", func(status.Status) bool { return true }); rig.HasProblem(first, "zones_unsynced") != hung {
			t.Errorf("hung %v: %+v", hung, first.Health)
		}
		daemon.Kill()
	}
}

func TestAStalledNoteOfFailureDelaysNoWarning(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Here", 1, rig.Box(-50, 50))
	if err := errors.Join(os.Mkdir(w.StateDir, 0o700), syscall.Mkfifo(filepath.Join(w.StateDir, "last-failure.json"), 0o600)); err != nil {
		t.Fatal(err)
	}
	w.Start()
	w.AwaitText("Here")
}
