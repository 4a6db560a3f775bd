package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/guard"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

const (
	watchInterval  = time.Second
	answerTime     = 2 * time.Second        // after which the daemon's last word is taken down
	stallTime      = 2 * answerTime         // for a read of the config, which heeds no context
	folderInterval = 5 * time.Second        // between readings of the logbook, which lock out a starting daemon
	folderPatience = 200 * time.Millisecond // for a reading, before the state is shown without it
)

// Watch shows the status every second until ctx ends, whether the daemon runs, stops or hangs.
// It fails only if show does, or if the first open does.
func Watch(ctx context.Context, open func(context.Context) (Drone, error), show func(status.Status) error) error {
	var w watcher
	defer w.dropFolder()
	for tick, first := time.Tick(watchInterval), true; ; first = false {
		s, err := w.look(ctx, open)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil && first {
			return err
		}
		if err != nil {
			s = w.unknown(err.Error())
		}
		w.last = s
		if err := show(s); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
	}
}

type watcher struct {
	last   status.Status
	stored *folderWatch // while no daemon runs

	opening chan opened // while an open is under way
}

type opened struct {
	drone Drone
	err   error
}

// await gives up on an open that stalls, and starts no other beside it.
func (w *watcher) await(ctx context.Context, open func() (Drone, error)) (Drone, error) {
	if w.opening == nil {
		w.opening = make(chan opened, 1)
		go func(result chan<- opened) {
			drone, err := open()
			result <- opened{drone, err}
		}(w.opening)
	}
	select {
	case result := <-w.opening:
		w.opening = nil
		return result.drone, result.err
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(stallTime):
		return nil, errors.New("reading the config has stalled")
	}
}

// unknown keeps nothing of the last status but whose it was.
func (w *watcher) unknown(reason string) status.Status {
	return status.Status{Serial: w.last.Serial, Cluster: w.last.Cluster, Publish: w.last.Publish, State: guard.Unknown, Reason: reason, Health: []health.Problem{}}
}

func (w *watcher) look(ctx context.Context, open func(context.Context) (Drone, error)) (status.Status, error) {
	asking, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	drone, err := w.await(ctx, func() (Drone, error) { return open(asking) })
	if err != nil {
		return status.Status{}, err
	}
	folder, alone := drone.(*Folder)
	if !alone {
		w.dropFolder()
		if s, err := drone.Status(asking); err == nil {
			return s, nil
		}
		return w.unknown("the daemon does not answer"), nil
	}
	w.last.Serial, w.last.Cluster, w.last.Publish = folder.Config.Serial, folder.Config.Chain.Cluster, folder.Config.Log.Publish
	if asking.Err() != nil { // it hangs, and still holds its files
		w.dropFolder()
		return w.unknown("the daemon does not answer"), nil
	}
	if stamp := fmt.Sprint(chainStamp(folder), folder.rejection); w.stored == nil || w.stored.stamp != stamp || !reflect.DeepEqual(w.stored.folder.Config, folder.Config) {
		w.dropFolder()
		w.stored = watchFolder(ctx, folder, stamp, w.unknown("the daemon is not running"))
	}
	return w.stored.latest()
}

func (w *watcher) dropFolder() {
	if w.stored != nil {
		w.stored.stop()
		w.stored = nil
	}
}

// chainStamp changes when 'zones sync' writes the chain's zones.
func chainStamp(f *Folder) string {
	info, err := os.Stat(filepath.Join(f.Config.StateDir, cache.FileName))
	if err != nil {
		return ""
	}
	return fmt.Sprint(info.Size(), info.ModTime().UnixNano())
}

// folderWatch reads a state folder beside the watch, which a large zone file must not hold up.
type folderWatch struct {
	folder   *Folder
	stamp    string
	stop     func()
	readings chan folderReading
	last     folderReading
}

type folderReading struct {
	status status.Status
	err    error
}

func watchFolder(ctx context.Context, f *Folder, stamp string, meanwhile status.Status) *folderWatch {
	ctx, stop := context.WithCancel(ctx)
	w := &folderWatch{f, stamp, stop, make(chan folderReading, 1), folderReading{status: meanwhile}}
	go func() {
		for {
			s, err := f.Status(ctx)
			select {
			case w.readings <- folderReading{s, err}:
			case <-ctx.Done():
			}
			if backoff.Sleep(ctx, folderInterval) != nil {
				return
			}
			f.health.Clear(health.StorageFailed) // a daemon that was stopping may have held the logbook
			if f.cache != nil {
				_ = f.cache.ReadFiles(ctx) // only those that changed; each tells of its own failure
			}
		}
	}()
	return w
}

func (w *folderWatch) latest() (status.Status, error) {
	select {
	case w.last = <-w.readings:
	case <-time.After(folderPatience):
	}
	return w.last.status, w.last.err
}
