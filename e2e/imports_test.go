package e2e

import (
	"os/exec"
	"strings"
	"testing"

	"skyagent/internal/testenv"
)

func TestOnlyTheDemoImportsTheSimulators(t *testing.T) {
	t.Parallel()
	list := exec.Command("go", "list", "-deps", "-f", "{{.ImportPath}} {{.Imports}}", "./cmd/skyagent")
	list.Dir = testenv.Root()
	output, err := list.Output()
	if err != nil || !strings.Contains(string(output), "skyagent/internal/agent") {
		t.Fatalf("go list: %v", err)
	}
	for line := range strings.Lines(string(output)) {
		name, imports, _ := strings.Cut(line, " ")
		if strings.Contains(imports, "skyagent/internal/sim/") && name != "skyagent/internal/demo" && !strings.Contains(name, "/sim/") {
			t.Errorf("%s imports a simulator", name)
		}
	}
}
