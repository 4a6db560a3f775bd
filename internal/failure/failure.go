// Package failure keeps, in the state folder, why the daemon last failed: a Pi's journal does not outlast the battery.
// Only a failure writes here, so a battery pull leaves nothing.
package failure

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"time"

	"skyagent/internal/platform/durable"
	"skyagent/internal/status"
)

const (
	noteName = "last-failure.json"
	// In a restart loop, a cause is written again only after quietTime, and so is any once there have been freeWrites.
	quietTime  = time.Hour
	freeWrites = 10
)

type note struct {
	status.Failure
	Writes int `json:"writes"` // since the daemon last ran well
}

func read(dir string) (n note) {
	data, _ := durable.ReadUpTo(filepath.Join(dir, noteName), 1<<16)
	if json.Unmarshal(data, &n) != nil {
		return note{}
	}
	return n
}

func (n note) write(dir string) error {
	data, err := json.Marshal(n)
	if err != nil {
		return err
	}
	path := filepath.Join(dir, noteName)
	defer durable.InheritOwner(path)
	return durable.WriteFile(path, data, 0o600)
}

// after gives the note that follows from another failure, which is n itself if that is not worth a write.
func (n note) after(f status.Failure) note {
	if n.Writes == 0 {
		return note{f, 1}
	}
	first := n.First
	if first == nil {
		first = &n.Failure
	}
	if (f.Message == n.Message || n.Writes >= freeWrites) && f.At.Sub(n.At).Abs() < quietTime {
		return n
	}
	f.First = first
	return note{f, n.Writes + 1}
}

func record(dir string, f status.Failure) error {
	old := read(dir)
	if next := old.after(f); next != old {
		return next.write(dir)
	}
	return nil
}

// Last gives the last failure, or nil. It writes nothing.
func Last(dir string) *status.Failure {
	n := read(dir)
	if crash := readCrash(dir); crash != nil {
		n = n.after(*crash)
	}
	if n.Kind == "" {
		return nil
	}
	return &n.Failure
}

// private matches what an error may quote from a config: a value as long as a token, or as precise as a position.
var private = regexp.MustCompile(`"[^"\s]{16,}"|\d+\.\d{4,}`)

// NoteStart records a start that failed.
func NoteStart(dir string, cause error) error {
	if err := collectCrash(dir); err != nil {
		return err
	}
	return record(dir, status.Failure{Kind: "start", Message: "could not start: " + private.ReplaceAllString(cause.Error(), "..."), At: now()})
}

// NoteStop records a bad end from systemd's $SERVICE_RESULT and $EXIT_STATUS.
func NoteStop(dir, result, exit string) error {
	message := "systemd reports " + result + ", with status " + exit
	switch {
	case result == "" || result == "success":
		return nil
	case result == "exit-code" && (exit == "1" || exit == "2"): // the daemon's own word is better
		return collectCrash(dir)
	case result == "watchdog":
		message = "it stopped checking positions, and the watchdog killed it"
	case result == "oom-kill":
		message = "it ran out of memory, and was killed"
	case result == "timeout":
		message = "it took too long to start or stop, and was killed"
	case result == "signal" && exit == "KILL":
		message = "it was killed by SIGKILL: by a user, or by the kernel for want of memory"
	}
	_ = clearCrash(dir) // the watchdog's signal leaves a trace, which is no second failure
	return record(dir, status.Failure{Kind: result, Message: message, At: now()})
}

// Recovered ends a run of failures, so that the next is a first cause again. The last stays on show.
func Recovered(dir string) error {
	n := read(dir)
	if n.Writes == 0 {
		return nil
	}
	n.Writes = 0
	return n.write(dir)
}

func now() time.Time { return time.Now().UTC().Truncate(time.Second) }
