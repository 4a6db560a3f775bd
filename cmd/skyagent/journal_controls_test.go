package main

import (
	"strings"
	"testing"
)

func TestTheLogHoldsNoControl(t *testing.T) {
	for _, stream := range []string{"", "8:1"} {
		t.Setenv("JOURNAL_STREAM", stream)
		for _, name := range []string{"A\x7f", "A\x1b", "A\u009b", "A\u202e", "A\nB"} {
			var out strings.Builder
			newLog(&out).Warn(name, "zone", name)
			if line := strings.TrimSuffix(out.String(), "\n"); printable(line) != line || !strings.Contains(line, "zone") {
				t.Errorf("%q", line)
			}
		}
	}
}
