package testenv

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// Result is what one run of the program left.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Binary returns the path of the program, built once per test process.
func Binary(tb testing.TB) string {
	tb.Helper()
	path, err := buildOnce()
	if err != nil {
		tb.Fatalf("build skyagent: %v", err)
	}
	return path
}

// Run runs the program to its end, in the test's working folder and environment.
func Run(tb testing.TB, args ...string) Result {
	tb.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(tb.Context(), Binary(tb), args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil && cmd.ProcessState == nil {
		tb.Fatalf("run skyagent: %v", err)
	}
	return Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: cmd.ProcessState.ExitCode()}
}

// buildOnce keeps one binary per user and checkout, so none pile up. It is
// replaced by a rename, because other test processes may be running it.
var buildOnce = sync.OnceValues(func() (string, error) {
	checkout := sha256.Sum256([]byte(Root()))
	dir := filepath.Join(os.TempDir(), fmt.Sprintf("skyagent-test-%d-%x", os.Getuid(), checkout[:6]))
	if err := errors.Join(os.MkdirAll(dir, 0o700), statSources()); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "skyagent")
	fresh := fmt.Sprintf("%s.%d", path, os.Getpid())
	defer os.Remove(fresh)
	_ = os.Link(path, fresh) // If it is up to date, go skips the link step.
	build := exec.Command("go", "build", "-buildvcs=false", "-o", fresh, "./cmd/skyagent")
	build.Dir = Root()
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, output)
	}
	return path, os.Rename(fresh, path)
})

// statSources lists the source folders, so that go test's cache sees a change
// in a package that the test does not import.
func statSources() error {
	visit := func(_ string, _ fs.DirEntry, err error) error { return err }
	return errors.Join(
		filepath.WalkDir(filepath.Join(Root(), "cmd"), visit),
		filepath.WalkDir(filepath.Join(Root(), "internal"), visit),
	)
}
