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
	file, openErr := openCrash(dir, os.O_WRONLY|os.O_CREATE|os.O_APPEND)
	if openErr != nil {
		return openErr
	}
	defer file.Close()
	durable.InheritOwner(filepath.Join(dir, crashName))
	return errors.Join(err, debug.SetCrashOutput(file, debug.CrashOptions{}))
}

func collectCrash(dir string) error {
	crash := readCrash(dir)
	if crash == nil {
		return nil
	}
	return errors.Join(record(dir, *crash), clearCrash(dir))
}

func clearCrash(dir string) error {
	file, err := openCrash(dir, os.O_WRONLY|os.O_TRUNC)
	if err != nil {
		return err
	}
	return file.Close()
}

// openCrash follows no link out of the folder, which is the service's even when root runs the daemon.
func openCrash(dir string, flags int) (*os.File, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	return root.OpenFile(crashName, flags, 0o600)
}

// A panic's value and a frame's arguments may be anything, so only the runtime's own words and a place in the code are taken.
var (
	crashSignal = regexp.MustCompile(`^SIG[A-Z]+`)
	crashCause  = regexp.MustCompile(`^(?:panic: runtime error|fatal error): ([a-z ]*[a-z])`)
	crashPlace  = regexp.MustCompile(`(?m)^((?:skyagent/|main\.)\S+)\(.*\n\t.*/(\w+\.go:\d+)`)
)

func readCrash(dir string) *status.Failure {
	path := filepath.Join(dir, crashName)
	info, err := os.Lstat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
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
