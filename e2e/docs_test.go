package e2e

import (
	"fmt"
	"strings"
	"testing"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/status/health"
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
	page := readRepoFile(t, "docs/troubleshooting.md")
	var rows []string
	for _, kind := range health.Kinds {
		rows = append(rows, fmt.Sprintf("| `%s` | %s |", kind.Code, kind.Severity))
	}
	for _, known := range skychain.ProgramErrors {
		rows = append(rows, fmt.Sprintf("| %d | `%s` |", known.Code, known.Name))
	}
	for _, row := range rows {
		if !containsAll(page, row) {
			t.Errorf("no row starts %s", row)
		}
	}
}
