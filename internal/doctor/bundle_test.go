package doctor

import (
	"strings"
	"testing"

	"skyagent/internal/status"
)

func TestABundleGivesThePlaceOfACrashAndNoOtherText(t *testing.T) {
	const place = "skyagent/internal/agent.(*flightPath).step at flight.go:12"
	var b Bundle
	b.status(&status.Status{LastFailure: &status.Failure{
		Kind: "panic", Message: "it crashed in " + place, First: &status.Failure{Kind: "start", Message: "internal/secret.go:1: no such host"},
	}})
	got := b.text.String()
	for _, line := range []string{
		"panic: secret", "skyagent/internal/agent.secret(0x4046c00000000000)", "\tskyagent/internal/agent/flight.go:34 +0x1c",
		"a return would cross internal/secret.go:1 [problem: way_home_blocked]",
	} {
		got += strings.Join(outlineJournal("2027-01-01T00:00:00+0000 skyagent[9]: "+line+"\n"), "")
	}
	for _, want := range []string{place, "no such host", "internal/agent/flight.go:34", "way_home_blocked"} {
		if !strings.Contains(got, want) || strings.Contains(got, "secret") || strings.Contains(got, "0x") {
			t.Fatalf("want %q and no secret in\n%s", want, got)
		}
	}
}
