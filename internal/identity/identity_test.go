package identity

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/platform/machine"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDrone(t *testing.T) Checker {
	dir := t.TempDir()
	cfg := &config.Config{Serial: "A", StateDir: dir, Keypair: filepath.Join(dir, config.KeyFileName)}
	key, err := keyfile.Create(cfg.Keypair)
	must(t, err)
	return Checker{Config: cfg, Address: key.PublicKey()}
}

// board makes the root of a machine; one with no serial says nothing of itself.
func board(t *testing.T, serial string) string {
	root := t.TempDir()
	must(t, os.Mkdir(filepath.Join(root, "proc"), 0o755))
	must(t, os.WriteFile(filepath.Join(root, "proc/cpuinfo"), []byte("Serial\t: "+serial), 0o644))
	return root
}

// boot is a start of the daemon.
func boot(t *testing.T, drone Checker, root string) Finding {
	t.Helper()
	drone.Root = root
	finding, err := drone.Keep()
	must(t, err)
	return finding
}

func TestAMoveStandsUntilItIsSettled(t *testing.T) {
	drone, first, second, mute := newDrone(t), board(t, "10000000aaaa0001"), board(t, "10000000aaaa0002"), board(t, "")
	for i, step := range []struct {
		root          string
		accept, moved bool
	}{
		{root: mute}, {root: first}, {root: mute}, {root: first},
		{root: second, moved: true}, {root: second, moved: true}, {root: mute, moved: true}, {root: first, moved: true},
		{root: second, accept: true}, {root: second}, {root: first, moved: true},
	} {
		if step.accept {
			must(t, ForgetMachine(drone.Config, drone.Address))
		}
		if got := boot(t, drone, step.root); (got.MovedBy == machine.Board) != step.moved || got.Reused() {
			t.Fatalf("step %d: %+v", i, got)
		}
	}
	if stored, _ := os.ReadFile(statePath(drone.Config)); bytes.Contains(stored, []byte("aaaa000")) {
		t.Errorf("the serial is stored: %s", stored)
	}
}

func TestTheNoteIsWrittenOnlyWhenItChanges(t *testing.T) {
	drone, root := newDrone(t), board(t, "10000000aaaa0001")
	drone.Root = root
	drone.Check()
	if entries, _ := os.ReadDir(drone.Config.StateDir); len(entries) != 1 {
		t.Fatalf("a check wrote %v", entries)
	}
	boot(t, drone, root)
	before, err := os.Stat(statePath(drone.Config))
	must(t, err)
	boot(t, drone, root)
	if after, _ := os.Stat(statePath(drone.Config)); !os.SameFile(before, after) {
		t.Error("it was written again")
	}
}

func TestADamagedNoteAccusesNobody(t *testing.T) {
	drone := newDrone(t)
	drone.Root = board(t, "10000000aaaa0001")
	boot(t, drone, drone.Root)
	for _, path := range []string{drone.Config.Keypair + KeySuffix, statePath(drone.Config)} {
		whole, err := os.ReadFile(path)
		must(t, err)
		for i := range whole {
			flipped := bytes.Clone(whole)
			flipped[i] ^= 1
			for _, damaged := range [][]byte{flipped, whole[:i]} {
				must(t, os.WriteFile(path, damaged, 0o600))
				if fresh := drone; fresh.Check().Reused() || fresh.Check().MovedBy != "" {
					t.Fatalf("%+v from %s", fresh.Check(), damaged)
				}
			}
		}
		must(t, os.WriteFile(path, nil, 0o600))
	}
	boot(t, drone, drone.Root)
	if boot(t, drone, board(t, "10000000aaaa0002")).MovedBy == "" {
		t.Error("the damaged note was not replaced")
	}
}

func TestAnEditedSerialIsFoundWhereTheKeysNoteCannotBeWritten(t *testing.T) {
	drone, root := newDrone(t), board(t, "")
	must(t, os.Mkdir(drone.Config.Keypair+KeySuffix, 0o700))
	boot(t, drone, root)
	drone.Config.Serial = "B"
	for range 2 {
		if got := boot(t, drone, root); !got.Reused() || got.Serial != "A" || got.FormerSerials() != nil {
			t.Fatalf("got %+v", got)
		}
	}
}

func TestARenameAccusesNoDaemonThatHasYetToReload(t *testing.T) {
	running := newDrone(t)
	running.Root = board(t, "")
	_, err := running.Keep()
	must(t, err)
	must(t, Rename(running.Config, running.Address, "B"))
	if got, err := running.Keep(); err != nil || got.Reused() {
		t.Errorf("before the reload: %+v, %v", got, err)
	}
	renamed := *running.Config
	renamed.Serial = "B"
	if got := boot(t, Checker{Config: &renamed, Address: running.Address}, running.Root); !slices.Equal(got.FormerSerials(), []string{"A"}) {
		t.Errorf("after it: %+v", got)
	}
}
