package main

import (
	"strings"
	"testing"

	"skyagent/internal/guard"
	"skyagent/internal/status"
)

func TestStatusSaysWhereAndWhenAZoneIs(t *testing.T) {
	warning, down := guard.Warning, &status.WayOut{Direction: "DOWN", DistanceM: 12}
	for want, s := range map[string]status.Status{
		"WARNING: CTR at 40 m\n":                      {State: warning, Zone: "CTR", DistanceM: 40, HeadroomM: new(60.0)},
		"WARNING: CTR is above, reached in 4 s\n":     {State: warning, Zone: "CTR", Lies: guard.Above, Seconds: 3.2, HeadroomM: new(9.0)},
		"WARNING: CTR is below\nCeiling   5 m below":  {State: warning, Zone: "CTR", Lies: guard.Below, OverCeilingM: new(5.9)},
		"WARNING: CTR at 0 m, advisory":               {State: warning, Zone: "CTR", Lies: guard.Advised},
		"CTR, way out DOWN, 12 m\nDoubt     no clock": {State: guard.Breach, Zone: "CTR", WayOut: down, Doubt: "no clock"},
		"WARNING: TRA is about to begin":              {State: warning, Zone: "TRA", Lies: guard.Imminent, Upcoming: &status.Upcoming{Zone: "TRA", Seconds: 20}},
		"Headroom  17 m":                              {State: guard.Clear, HeadroomM: new(17.9)},
		"TRA begins in 4m10s, here: way out DOWN":     {Upcoming: &status.Upcoming{Zone: "TRA", Seconds: 250.4, WayOut: down}},
		"TRA begins in 30s, 200 m away":               {Upcoming: &status.Upcoming{Zone: "TRA", Seconds: 30, DistanceM: 200}},
	} {
		if got := describeStatus(s); !strings.Contains(got, want) {
			t.Errorf("want %q in\n%s", want, got)
		}
	}
}
