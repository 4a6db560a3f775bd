package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/health"
	"skyagent/internal/skychain"
	"skyagent/internal/testenv"
)

func containsAll(text string, parts ...string) bool {
	for _, part := range parts {
		if !strings.Contains(text, part) {
			return false
		}
	}
	return true
}

func TestTroubleshootingListsEveryProblem(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "troubleshooting.md"))
	if err != nil {
		t.Fatal(err)
	}
	var rows []string
	for _, kind := range health.Kinds {
		rows = append(rows, fmt.Sprintf("| `%s` | %s |", kind.Code, kind.Severity))
	}
	for _, known := range skychain.ProgramErrors {
		rows = append(rows, fmt.Sprintf("| %d | `%s` |", known.Code, known.Name))
	}
	for _, row := range rows {
		if !containsAll(string(page), row) {
			t.Errorf("no row starts %s", row)
		}
	}
}
