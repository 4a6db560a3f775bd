package local

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/guard"
	"skyagent/internal/status"
)

// offlineDrone writes a config with one zone file, and gives a way to set how many zones that holds.
func offlineDrone(t *testing.T) (path string, writeZones func(count int)) {
	dir := t.TempDir()
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Error(err)
		}
	}
	write("c.toml", "serial = 'S'\nstate_dir = 'state'\n[http]\nlisten = ''\n[chain]\ncluster = 'localnet'\n[zones]\nchain = false\n[[zones.files]]\npath = 'z.geojson'\n")
	writeZones = func(count int) {
		features := []string{
			`{"type":"Feature","properties":{"name":"A"},"geometry":{"type":"Polygon","coordinates":[[[8,47],[8.1,47],[8.1,47.1],[8,47]]]}}`,
			`{"type":"Feature","properties":{"name":"B"},"geometry":{"type":"Polygon","coordinates":[[[9,47],[9.1,47],[9.1,47.1],[9,47]]]}}`,
		}
		write("z.geojson", `{"type":"FeatureCollection","features":[`+strings.Join(features[:count], ",")+"]}")
	}
	writeZones(1)
	return filepath.Join(dir, "c.toml"), writeZones
}

func TestAWatchWithNoDaemonLoadsZonesOnceAndSeesThemChange(t *testing.T) {
	path, writeZones := offlineDrone(t)
	synctest.Test(t, func(t *testing.T) {
		var opened []*Folder
		var counts []int
		enough := errors.New("enough")
		err := Watch(t.Context(), func(ctx context.Context) (Drone, error) {
			cfg, err := config.Load(path)
			if err != nil {
				return nil, err
			}
			opened = append(opened, Open(ctx, cfg, "", nil).(*Folder))
			return opened[len(opened)-1], nil
		}, func(s status.Status) error {
			if counts = append(counts, s.Zones.Count); len(counts) == 30 {
				writeZones(2)
			} else if len(counts) == 60 {
				return enough
			}
			return nil
		})
		synctest.Wait()
		if !errors.Is(err, enough) || counts[0] != 1 || counts[29] != 1 || counts[37] != 2 {
			t.Errorf("%v, %v", err, counts)
		}
		for second, folder := range opened {
			if loaded := folder.cache != nil; loaded != (second == 0) {
				t.Errorf("at %d s, loaded is %t", second, loaded)
			}
		}
	})
}

type clearDaemon struct{ Drone }

func (clearDaemon) Status(context.Context) (status.Status, error) {
	return status.Status{Running: true, State: guard.Clear}, nil
}

func TestAStalledDiskTakesDownAnOldClear(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, interrupt := context.WithTimeout(t.Context(), time.Minute)
		defer interrupt()
		var opens atomic.Int32
		var states []guard.Level
		err := Watch(ctx, func(context.Context) (Drone, error) {
			if opens.Add(1) > 1 {
				<-ctx.Done() // deaf to its own context, as a read is
			}
			return clearDaemon{}, nil
		}, func(s status.Status) error {
			states = append(states, s.State)
			return nil
		})
		if err != nil || !slices.Equal(slices.Compact(states), []guard.Level{guard.Clear, guard.Unknown}) || opens.Load() != 2 {
			t.Errorf("%v, %v, %d opens", err, states, opens.Load())
		}
	})
}

func TestAnInterruptedReadingGivesNoStatus(t *testing.T) {
	path, _ := offlineDrone(t)
	cfg, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	if s, err := Open(ctx, cfg, "", nil).Status(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("%+v, %v", s, err)
	}
}
