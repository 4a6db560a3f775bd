package local

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"skyagent/internal/config"
	"skyagent/internal/failure"
	"skyagent/internal/guard"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

// Settings are what a reporting command goes by.
type Settings struct {
	*config.Config
	Rejection error // why the daemon refuses the file, if it does; Config is then the last good one
	Guessed   bool  // there is none to trust, so Config has only a serial and a state folder
}

// OpenFile is Open for a config file, which may be one that the daemon rejects.
func OpenFile(ctx context.Context, path, version string, progress func(done, total int64)) (Drone, Settings, error) {
	settings, err := settingsOf(path)
	if err != nil {
		return nil, settings, err
	}
	drone := Open(ctx, settings.Config, version, progress)
	folder, alone := drone.(*Folder)
	switch {
	case settings.Rejection == nil:
	case !alone:
		drone = rejectedDaemon{drone, settings}
	case settings.Guessed && failure.Last(settings.StateDir) == nil && config.LastRun(path) == nil: // no daemon has met it, so there is no more to tell
		return nil, settings, settings.Rejection
	default:
		folder.rejection, folder.guessed = settings.Rejection, settings.Guessed
	}
	return drone, settings, nil
}

func settingsOf(path string) (Settings, error) {
	cfg, err := config.Load(path)
	if errors.Is(err, fs.ErrPermission) && config.LastGood(path) == nil { // a visitor, not the daemon's user
		return Settings{}, err
	}
	rejection := err
	if err == nil {
		rejection = cfg.CheckKeys()
	}
	if rejection == nil {
		return Settings{Config: cfg}, nil
	}
	if old := config.LastGood(path); old != nil {
		cfg = old
	} else if ran := config.LastRun(path); ran != nil {
		return Settings{ran, rejection, true}, nil
	} else if err == nil && failure.Last(cfg.StateDir) == nil { // a desk needs no key, and a visitor may not see the service's
		return Settings{Config: cfg}, nil
	}
	if cfg != nil {
		cfg.MAVLink.SigningKeyFile = "" // no link is opened, and it may be what is missing
		return Settings{Config: cfg, Rejection: rejection}, nil
	}
	if cfg = config.Guess(path); config.Unit(path) != "" && os.Geteuid() != 0 && (cfg == nil || CheckAccess(cfg) != nil) {
		return Settings{}, fmt.Errorf("%w; to see how the daemon stands needs permission: run this again with sudo", err)
	} else if cfg == nil {
		return Settings{}, err
	}
	return Settings{cfg, rejection, true}, nil
}

func reportRejection(board *health.Board, rejection error) {
	board.SetIf(rejection != nil, health.ConfigRejected, "the config file is refused: %v", rejection)
}

// rejectedDaemon shows the rejection even before the daemon has met the file.
type rejectedDaemon struct {
	Drone
	settings Settings
}

func (r rejectedDaemon) Status(ctx context.Context) (status.Status, error) {
	s, err := r.Drone.Status(ctx)
	if err == nil && !slices.ContainsFunc(s.Health, func(p health.Problem) bool { return p.Code == health.ConfigRejected }) {
		board := health.Board{Shell: r.settings.Shell()}
		reportRejection(&board, r.settings.Rejection)
		afterCritical := slices.IndexFunc(append(s.Health, health.Problem{}), func(p health.Problem) bool { return p.Severity != health.Critical })
		s.Health = slices.Insert(s.Health, afterCritical, board.Problems()...)
	}
	return s, err
}

// guessedStatus is all that is known with no settings.
func (f *Folder) guessedStatus() status.Status {
	board := health.Board{Shell: f.Config.Shell()}
	board.Set(health.NotRunning, "no daemon runs for %s", f.Config.Serial)
	if config.LastRun(f.Config.File) == nil {
		board.Set(health.NotRunning, "no daemon runs, and there is no last good config to fall back on")
	}
	reportRejection(&board, f.rejection)
	return status.Status{
		Serial: f.Config.Serial, Version: f.Version, Cluster: "unknown", State: guard.Unknown, Reason: "the daemon is not running",
		Health: board.Problems(), LastFailure: failure.Last(f.Config.StateDir),
	}
}
