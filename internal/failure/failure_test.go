package failure

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestARestartLoopKeepsItsFirstCauseAndSparesTheCard(t *testing.T) {
	for name, cause := range map[string]func(int) error{
		"one cause": func(int) error { return errors.New("again") },
		"many":      func(i int) error { return fmt.Errorf("cause %d", i) },
	} {
		synctest.Test(t, func(t *testing.T) {
			dir := t.TempDir()
			err := NoteStop(dir, "oom-kill", "KILL")
			for i := range 3600 { // two hours
				time.Sleep(2 * time.Second)
				err = errors.Join(err, NoteStart(dir, cause(i)), NoteStop(dir, "exit-code", "2"))
			}
			if last := Last(dir); err != nil || last.Kind != "start" || last.First.Kind != "oom-kill" || read(dir).Writes > freeWrites+2 {
				t.Errorf("%s: %+v, %v", name, read(dir), err)
			}
			err = errors.Join(Recovered(dir), NoteStop(dir, "success", "0"), NoteStop(dir, "watchdog", "ABRT"))
			if last := Last(dir); err != nil || last.Kind != "watchdog" || last.First != nil {
				t.Errorf("%s, after a good run: %v, %v", name, last, err)
			}
		})
	}
}

func TestAQuotedTokenOrPositionIsLeftOut(t *testing.T) {
	dir := t.TempDir()
	err := NoteStart(dir, errors.New(`line 4: "0123456789abcdef" is not a choice, nor is 45.50123`))
	if got := Last(dir).Message; err != nil || got != "could not start: line 4: ... is not a choice, nor is ..." {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAPanicIsKeptWithoutItsValue(t *testing.T) {
	const variable, secret = "SKYAGENT_TEST_CRASH_DIR", "token-at-45.5"
	if dir := os.Getenv(variable); dir != "" {
		_ = CatchCrashes(dir)
		go func() { panic(secret) }()
		select {}
	}
	dir := t.TempDir()
	for range 2 { // the second start collects the first crash
		child := exec.Command(os.Args[0], "-test.run="+t.Name())
		child.Env = append(os.Environ(), variable+"="+dir)
		_ = child.Run()
	}
	before := Last(dir)
	if err := NoteStop(dir, "exit-code", "2"); err != nil || before == nil || before.Kind != "panic" || !strings.Contains(before.Message, "failure_test.go:") {
		t.Fatalf("got %v, %v", before, err)
	}
	for _, name := range []string{noteName, crashName} {
		if text, err := os.ReadFile(filepath.Join(dir, name)); err != nil || strings.Contains(string(text), secret) {
			t.Errorf("%s holds %s, %v", name, text, err)
		}
	}
	if after := Last(dir); after == nil || after.Message != before.Message {
		t.Errorf("once collected: %v", after)
	}
}

func TestALinkInTheStateFolderLeadsNoWriteOutOfIt(t *testing.T) {
	dir, other := t.TempDir(), filepath.Join(t.TempDir(), "other")
	if err := errors.Join(os.WriteFile(other, []byte("kept"), 0o600), os.Symlink(other, filepath.Join(dir, crashName))); err != nil {
		t.Skip(err)
	}
	_, _ = NoteStart(dir, errors.New("no")), NoteStop(dir, "watchdog", "ABRT")
	err := CatchCrashes(dir)
	if text, _ := os.ReadFile(other); err == nil || string(text) != "kept" || Last(dir).Kind != "watchdog" {
		t.Errorf("the other file holds %q: %v, %v", text, err, Last(dir))
	}
}
