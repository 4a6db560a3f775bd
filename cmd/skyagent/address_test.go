package main

import (
	"strings"
	"testing"

	"skyagent/internal/sim/testenv"
)

const (
	vectorOwner     = "4zvwRjXUKGfvwnParsHAS3HuSVzV5cA4McphgmoCtajS"
	vectorLog       = "5DCJuFn3qnYTeNPMmZzrQ1f2JNzn4kswjJqyBVCwmhAa"
	vectorZone      = "2uh3NNHmQvy1a33bRJBvrVDpB6gXj7wZfEJ63ZqLSNJN"
	vectorAuthority = "A73iCJFHqT7VoQ3rzAC4yapVAQ1VTypxP5McPgiB5m1L"
)

func TestAddress(t *testing.T) {
	log := "log --serial DRONE-001 --owner " + vectorOwner
	for line, want := range map[string]string{
		"authority": vectorAuthority, "zone mtl-airport": vectorZone,
		log + " --time 1797811200": vectorLog, log + " --time 2026-12-21T01:00:00+01:00": vectorLog,
	} {
		if got := testenv.Run(t, strings.Fields("address "+line)...); got.Code != 0 || got.Stdout != want+"\n" {
			t.Errorf("%s: %+v", line, got)
		}
		if got := testenv.Run(t, strings.Fields("address "+line+" --json --program "+vectorOwner)...); got.Code != 0 || strings.Contains(got.Stdout, want) {
			t.Errorf("%s of another program: %+v", line, got)
		}
	}
	for line, want := range map[string]string{
		"zone " + strings.Repeat("x", 33): "at most 32", log + " --time 1 --serial " + strings.Repeat("é", 17): "at most 32",
		log: "--time is missing", log + " --time 2026-12-21": "zone", "authority --program x": "--program",
	} {
		if got := testenv.Run(t, strings.Fields("address "+line)...); got.Code != 2 || !strings.Contains(got.Stderr, want) {
			t.Errorf("%s: %+v", line, got)
		}
	}
}
