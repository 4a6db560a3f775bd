package main

import (
	"context"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"

	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
)

// session is the program running on a pty, or into a pipe.
type session struct {
	t        *testing.T
	cmd      *exec.Cmd
	terminal *os.File
	drained  chan struct{}
	mu       sync.Mutex
	output   strings.Builder
}

func (s *session) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.output.Write(p)
}

func (s *session) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.ReplaceAll(s.output.String(), "\r\n", "\n")
}

func newSession(t *testing.T, env string, args []string) *session {
	binary := testenv.Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute) // for a question that nobody answers
	t.Cleanup(cancel)
	s := &session{t: t, cmd: exec.CommandContext(ctx, binary, args...), drained: make(chan struct{})}
	s.cmd.Env = append(append(os.Environ(), "TERM=xterm", "NO_COLOR="), strings.Fields(env)...)
	return s
}

func onTerminal(t *testing.T, env string, args ...string) *session {
	t.Helper()
	s := newSession(t, env, args)
	var err error
	if s.terminal, err = pty.StartWithSize(s.cmd, &pty.Winsize{Rows: 24, Cols: 100}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.terminal.Close() })
	go func() {
		_, _ = io.Copy(s, s.terminal) // a pty ends with an error
		close(s.drained)
	}()
	return s
}

func throughPipe(t *testing.T, args ...string) *session {
	t.Helper()
	s := newSession(t, "", args)
	s.cmd.Stdout, s.cmd.Stderr = s, s
	close(s.drained)
	if err := s.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return s
}

func (s *session) await(part string) {
	s.t.Helper()
	rig.Eventually(s.t, part, func() bool { return strings.Contains(s.String(), part) })
}

func (s *session) wait() (output string, code int) {
	_ = s.cmd.Wait() // the status says it
	<-s.drained
	return s.String(), s.cmd.ProcessState.ExitCode()
}

func (s *session) interrupt() (output string, code int) {
	if s.terminal != nil {
		_, _ = s.terminal.WriteString("\x03")
	} else {
		_ = s.cmd.Process.Signal(syscall.SIGINT)
	}
	return s.wait()
}

func TestAKMZIsNotPouredOntoATerminal(t *testing.T) {
	drone := rig.New(t, rig.Settings{Endpoint: "serial:/dev/null", RPC: "http://127.0.0.1:1"})
	if output, code := onTerminal(t, "", "zones", "export", "--format", "kmz", "--config", drone.ConfigPath).wait(); code != exitUsage || !strings.Contains(output, "not text") {
		t.Errorf("exit %d, %q", code, output)
	}
}

func withoutColour(text string) string {
	return regexp.MustCompile("\x1b\\[[0-9;]*m").ReplaceAllString(text, "")
}

// asSeen lets each carriage return overwrite its line.
func asSeen(output string) (lines []string) {
	for line := range strings.Lines(output) {
		var seen []rune
		for part := range strings.SplitSeq(strings.TrimSuffix(line, "\n"), "\r") {
			over := []rune(part)
			seen = append(over, seen[min(len(over), len(seen)):]...)
		}
		lines = append(lines, strings.TrimRight(string(seen), " "))
	}
	return lines
}
