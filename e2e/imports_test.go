package e2e

import (
	"os/exec"
	"strings"
	"testing"

	"skyagent/internal/sim/testenv"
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
		if name == "skyagent/cmd/skyagent" {
			imports = strings.Replace(imports, "skyagent/internal/sim/demo", "", 1)
		}
		if strings.Contains(imports, "skyagent/internal/sim/") && !strings.Contains(name, "/sim/") || strings.HasSuffix(name, "/sim/testenv") {
			t.Errorf("%s imports a simulator, or is for tests", name)
		}
	}
}
