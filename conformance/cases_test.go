//go:build conformance

package conformance

import (
	"os/exec"
	"testing"

	"skyagent/internal/sim/testenv"
)

func TestSharedCases(t *testing.T) {
	t.Parallel()
	for _, topic := range []string{"files", "rules", "missions"} {
		t.Run(topic, func(t *testing.T) {
			run := exec.CommandContext(t.Context(), testenv.Shared(t, "cases/run"), testenv.Binary(t), "--topic", topic)
			run.Stdout, run.Stderr = t.Output(), t.Output()
			if err := run.Run(); err != nil {
				t.Error(err)
			}
		})
	}
}
