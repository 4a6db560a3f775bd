//go:build conformance

package conformance

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"skyagent/internal/sim/testenv"
)

const firstRelease = "4496770"

// buildReleased leaves the binary in build/, where later runs find it.
var buildReleased = sync.OnceValues(func() (string, error) {
	binary := filepath.Join(testenv.Root(), "conformance", "build", "skyagent-"+firstRelease)
	if _, err := os.Stat(binary); err == nil {
		return binary, nil
	}
	source, err := os.MkdirTemp("", "skyagent-released-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(source)
	build := exec.Command("sh", "-c", `git archive "$0" | tar -xC "$1" && go build -C "$1" -buildvcs=false -o "$2" ./cmd/skyagent`, firstRelease, source, binary)
	build.Dir = testenv.Root()
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, output)
	}
	return binary, nil
})

// runReleased runs the first release, built from this checkout's history.
func runReleased(t *testing.T, args ...string) testenv.Result {
	t.Helper()
	if exec.Command("git", "-C", testenv.Root(), "cat-file", "-e", firstRelease+"^{commit}").Run() != nil {
		t.Skipf("this checkout lacks commit %s: fetch its whole history", firstRelease)
	}
	binary, err := buildReleased()
	if err != nil {
		t.Fatalf("build the first release: %v", err)
	}
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), binary, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return testenv.Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: cmd.ProcessState.ExitCode()}
}
