package agent

import (
	"context"
	"errors"
	"os"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/failure"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/web/control"
)

// recoveryTime is how long the daemon must run for its next failure to be no part of a restart loop.
const recoveryTime = 5 * time.Minute

// RunFile runs the daemon of options.File, on its last good config if the file is rejected, and notes a start that fails.
func RunFile(ctx context.Context, options Options, reload <-chan os.Signal) error {
	load := func() (*config.Config, error) { return config.LoadRunnable(options.File) }
	var err error
	if options.Config, err = load(); err != nil {
		if old := config.LastGood(options.File); old != nil && canSign(old) {
			options.Fallback = &config.Fallback{Rejection: err}
			options.Config, err = options.Fallback.Withdraw(old, options.File), nil
		}
	}
	if err == nil {
		err = RunReloading(ctx, options, reload, load)
	}
	// A second daemon that is started by hand says nothing about the first.
	byHand := errors.Is(err, control.ErrAlreadyRunning) && os.Getenv("NOTIFY_SOCKET") == ""
	if err != nil && !byHand {
		if dir := stateDirOf(options.File); dir != "" {
			_ = failure.NoteStart(dir, err) // the cause is the error to give
		}
	}
	return err
}

// canSign is false without the signing key: a link that was signed never falls back on believing anybody.
func canSign(cfg *config.Config) bool {
	_, err := cfg.MAVLink.SigningKey()
	return err == nil
}

// NoteStop records how systemd says that the daemon of a config file ended.
func NoteStop(file string) error {
	dir := stateDirOf(file)
	if dir == "" {
		return nil
	}
	return failure.NoteStop(dir, os.Getenv("SERVICE_RESULT"), os.Getenv("EXIT_STATUS"))
}

func stateDirOf(file string) string {
	cfg, err := config.LoadRunnable(file)
	if err != nil {
		cfg = config.LastGood(file)
	}
	if cfg == nil {
		cfg = config.Guess(file)
	}
	if cfg == nil {
		return ""
	}
	return cfg.StateDir
}

// catchCrashes waits only briefly for the disk: this may be a restart in the air.
func (a *Agent) catchCrashes() {
	done := make(chan struct{})
	go func() {
		defer close(done)
		a.lastFailure.Store(failure.Last(a.Config.StateDir))
		if err := failure.CatchCrashes(a.Config.StateDir); err != nil {
			a.Log.Warn("the cause of a crash would be in the journal alone", "error", err)
		}
	}()
	select {
	case <-done:
	case <-time.After(100 * time.Millisecond):
	}
}

// noteRecovery takes a long run, or a stop that was asked for, as the end of a restart loop.
func (a *Agent) noteRecovery(ctx context.Context) {
	_ = backoff.Sleep(ctx, recoveryTime)
	_ = failure.Recovered(a.Config.StateDir) // at worst an old first cause stays on show
}
