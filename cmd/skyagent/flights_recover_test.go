package main

import (
	"strings"
	"testing"

	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

func TestRecoverRefusesWrongUsage(t *testing.T) {
	drone := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	for line, want := range map[string]string{
		"--owner nope": "--owner", "--serial=": "--serial", "--serial " + strings.Repeat("s", 33): "--serial",
		"--format csv": "--out", "--format pdf --out x": "geojson",
	} {
		if got := drone.Run(strings.Fields("flights recover " + line)...); got.Code != 2 || !strings.Contains(got.Stderr, want) {
			t.Errorf("%s: %+v", line, got)
		}
	}
}
