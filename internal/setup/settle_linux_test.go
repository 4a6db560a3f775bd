package setup

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/logger/store"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/sim/testenv"
)

func newDrone(t *testing.T) *Drone {
	dir := t.TempDir()
	path := filepath.Join(dir, config.LocalFile)
	_, err := keyfile.Create(filepath.Join(dir, config.KeyFileName))
	err = errors.Join(err, os.WriteFile(path, []byte("serial = 'A'\nstate_dir = '.'"), 0o640))
	drone, openErr := Open(path)
	if err := errors.Join(err, openErr); err != nil {
		t.Fatal(err)
	}
	return drone
}

// What a watcher can see, a power cut can leave.
func TestSudoNeverLeavesTheConfigOrKeyToRoot(t *testing.T) {
	const service = 65534
	drone := newDrone(t)
	paths := []string{drone.path, drone.config.Keypair}
	if err := errors.Join(os.Chown(paths[0], 0, service), os.Chown(paths[1], service, service)); err != nil {
		testenv.Missing(t, "giving a file away needs root: %v", err)
	}
	var done atomic.Bool
	var watchers sync.WaitGroup
	defer watchers.Wait()
	defer done.Store(true)
	for _, path := range paths {
		watchers.Go(func() {
			for !done.Load() {
				if info, err := os.Stat(path); err != nil || info.Sys().(*syscall.Stat_t).Gid != service {
					t.Errorf("the service could not read %s: %v", path, err)
					return
				}
			}
		})
	}
	for i := range 5 {
		drone, err := Open(drone.path)
		if err == nil {
			_, err = drone.NewKey(t.Context(), fmt.Sprint("B", i))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestTheFlightsStayWithAKeyThatCannotBeReplaced(t *testing.T) {
	drone := newDrone(t)
	key, err := os.Open(drone.config.Keypair)
	flights := filepath.Join(drone.config.StateDir, store.FileName)
	if err := errors.Join(err, os.WriteFile(flights, nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	defer key.Close()
	drone.config.Keypair = fmt.Sprint("/proc/self/fd/", key.Fd()) // a folder that is read-only even for root
	_, err = drone.NewKey(t.Context(), "")
	if _, statErr := os.Stat(flights); err == nil || statErr != nil {
		t.Errorf("got %v, and %v", err, statErr)
	}
}

func TestALostKeyCanBeReplacedButNotAccepted(t *testing.T) {
	drone := newDrone(t)
	if err := os.Remove(drone.config.Keypair); err != nil {
		t.Fatal(err)
	}
	drone, err := Open(drone.path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := drone.Accept(); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("accept gave %v", err)
	}
	made, err := drone.NewKey(t.Context(), "")
	if key, loadErr := keyfile.Load(drone.config.Keypair); err != nil || loadErr != nil || key.PublicKey().String() != made.Address {
		t.Errorf("got %+v, %v, %v", made, err, loadErr)
	}
}
