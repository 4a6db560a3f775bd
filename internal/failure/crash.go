package failure

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"time"

	"skyagent/internal/platform/durable"
	"skyagent/internal/status"
)

// crashName is empty but from a crash until the unit's ExecStopPost, or the next start.
const crashName = "crash.txt"

// CatchCrashes has the runtime write this process's crash into dir, once any earlier one is noted.
func CatchCrashes(dir string) error {
	err := errors.Join(durable.MkdirAll(dir, 0o750), collectCrash(dir))
	path := filepath.Join(dir, crashName)
	file, openErr := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if openErr != nil {
		return openErr
	}
	defer file.Close()
	durable.InheritOwner(path)
	return errors.Join(err, debug.SetCrashOutput(file, debug.CrashOptions{}))
}

func collectCrash(dir string) error {
	crash := readCrash(dir)
	if crash == nil {
		return nil
	}
	return errors.Join(record(dir, *crash), os.Truncate(filepath.Join(dir, crashName), 0))
}

// A panic's value and a frame's arguments may be anything, so only the runtime's own words and a place in the code are taken.
var (
	crashSignal = regexp.MustCompile(`^SIG[A-Z]+`)
	crashCause  = regexp.MustCompile(`^(?:panic: runtime error|fatal error): ([a-z ]*[a-z])`)
	crashPlace  = regexp.MustCompile(`(?m)^((?:skyagent/|main\.)\S+)\(.*\n\t.*/(\w+\.go:\d+)`)
)

func readCrash(dir string) *status.Failure {
	path := filepath.Join(dir, crashName)
	info, err := os.Stat(path)
	if err != nil || info.Size() == 0 {
		return nil
	}
	trace, err := durable.ReadUpTo(path, 1<<16)
	if err != nil {
		return nil
	}
	f := &status.Failure{Kind: "panic", Message: "it crashed", At: info.ModTime().UTC().Truncate(time.Second)}
	if signal := crashSignal.Find(trace); signal != nil {
		f.Kind, f.Message = "signal", fmt.Sprintf("it was ended by %s", signal)
		return f
	}
	if place := crashPlace.FindSubmatch(trace); place != nil {
		f.Message += fmt.Sprintf(" in %s at %s", place[1], place[2])
	}
	if cause := crashCause.FindSubmatch(trace); cause != nil {
		f.Message += fmt.Sprintf(": %s", cause[1])
	}
	return f
}
