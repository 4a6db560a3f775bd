package main

import (
	"encoding/json"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rivo/uniseg"
	"github.com/spf13/cobra"

	"skyagent/internal/guard"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

// after gives what follows the last mark.
func after(text, mark string) string { return text[max(strings.LastIndex(text, mark), 0):] }

func TestWatchFollowsADaemonThatHangsDiesAndReturns(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	watch := []string{"status", "--watch", "--config", w.ConfigPath}
	screen, pipe, objects := onTerminal(t, "", watch...), throughPipe(t, watch...), throughPipe(t, append(watch, "--json")...)
	expect := func(state guard.Level, reason string) {
		t.Helper()
		line := "State     " + strings.TrimSuffix(strings.ToUpper(string(state))+": "+reason, ": ")
		rig.Eventually(t, line, func() bool {
			var last status.Status
			_ = json.Unmarshal([]byte(after(strings.TrimSpace(objects.String()), "\n")), &last) // none may have come yet
			return strings.Contains(withoutColour(after(screen.String(), cursorHome)), line) && strings.Contains(after(pipe.String(), "Time "), line) &&
				last.State == state && last.Reason == reason
		})
	}
	expect(guard.Unknown, "the daemon is not running")
	daemon := w.Start()
	expect(guard.Clear, "")
	if err := daemon.Process.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	expect(guard.Unknown, "the daemon does not answer")
	if err := daemon.Process.Signal(syscall.SIGCONT); err != nil {
		t.Fatal(err)
	}
	expect(guard.Clear, "")
	daemon.Kill()
	expect(guard.Unknown, "the daemon is not running")

	if output, code := screen.interrupt(); code != 0 || !strings.HasPrefix(output, enterScreen) || !strings.HasSuffix(output, leaveScreen) || !strings.Contains(output, green.paint("CLEAR")) {
		t.Errorf("exit %d, %q", code, output)
	}
	if output, code := pipe.interrupt(); code != 0 || strings.Contains(output, "\x1b") {
		t.Errorf("exit %d, %q", code, output)
	}
	output, code := objects.interrupt()
	for line := range strings.Lines(output) {
		if code != 0 || !json.Valid([]byte(line)) {
			t.Errorf("exit %d, %q", code, line)
		}
	}
}

func TestAnAgeAloneIsNoChange(t *testing.T) {
	var out strings.Builder
	cmd := &cobra.Command{}
	cmd.SetOut(&out)
	show := printChanges(cmd)
	for age, state := range []guard.Level{guard.Clear, guard.Clear, guard.Breach, guard.Breach, guard.Clear} {
		if err := show(status.Status{Running: true, State: state, Zones: status.Zones{Synced: true, AgeS: new(int64(age))}}); err != nil {
			t.Fatal(err)
		}
	}
	if strings.Count(out.String(), "State ") != 3 || !strings.Contains(out.String(), "checked 2s ago") {
		t.Error(out.String())
	}
}

func TestTheScreenFitsAnyTerminal(t *testing.T) {
	s := status.Status{
		Running: true, State: guard.Breach, Zone: strings.Repeat("空域", 9), NotHeld: true,
		Mission: status.Mission{State: guard.Unknown, Reason: strings.Repeat("a long reason ", 200)},
		Health:  []health.Problem{{Code: health.StorageFailed, Severity: health.Critical, Message: strings.Repeat("x", 90)}},
	}
	for columns := 21; columns < 130; columns += 9 {
		for rows := 1; rows < 60; rows += 3 {
			lines := fitStatus(s, columns, rows, time.Time{})
			text := strings.Join(lines, "\n")
			if len(lines) > rows || rows > 2 && !strings.Contains(text, "BREACH") || rows > 9 && columns > 60 && !strings.Contains(text, "storage_failed") {
				t.Fatalf("%d by %d:\n%s", columns, rows, text)
			}
			for _, line := range lines {
				if uniseg.StringWidth(line) >= columns {
					t.Fatalf("%q is too wide for %d", line, columns)
				}
			}
		}
	}
}

func TestStatusTellsOfTheLastFailure(t *testing.T) {
	s := status.Status{LastFailure: &status.Failure{Message: "out of\x1b memory", At: time.Date(2026, 5, 1, 9, 0, 0, 0, time.UTC)}}
	if got := describeStatus(s); !strings.Contains(got, "Failure   the last was at 2026-05-01 09:00:00 UTC: out of? memory\n") {
		t.Error(got)
	}
}
