//go:build conformance

package conformance

import (
	"os/exec"
	"testing"

	"skyagent/internal/sim/testenv"
)

func TestSharedCasesOfFiles(t *testing.T) {
	t.Parallel()
	run := exec.CommandContext(t.Context(), testenv.Shared(t, "cases/run"), testenv.Binary(t), "--topic", "files")
	run.Stdout, run.Stderr = t.Output(), t.Output()
	if err := run.Run(); err != nil {
		t.Error(err)
	}
}
