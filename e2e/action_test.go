package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
)

const zoneEdgeM = 100

func flyAtZone(t *testing.T, geofence string, vehicle autopilot.Options) *rig.World {
	t.Helper()
	w := rig.NewWorld(t, rig.Settings{Geofence: geofence}, vehicle, ledger.Options{})
	w.Ledger.PutZone("Harbour", 1, rig.Box(zoneEdgeM, 300))
	w.Start().AwaitState("clear")
	w.TakeOff()
	w.Autopilot.SetVelocity(15, 0)
	return w
}

func TestHoldStopsShortOfAZone(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		vehicle autopilot.Options
		hold    uint32
	}{
		"ArduPilot": {hold: 17},
		"PX4":       {autopilot.Options{Autopilot: wire.AutopilotPX4}, 0x03040000},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := flyAtZone(t, `action = "hold"`, c.vehicle)
			rig.Eventually(t, "a stop in the hold mode", func() bool { return w.Autopilot.Mode() == c.hold && w.Autopilot.Speed() == 0 })
			if north := northOfHome(w.Autopilot.Position()); north <= 0 || north >= zoneEdgeM {
				t.Errorf("stopped %.0f m north of home; the zone begins at %d m", north, zoneEdgeM)
			}
		})
	}
}

func TestDefaultActionCommandsNoMode(t *testing.T) {
	t.Parallel()
	w := flyAtZone(t, "", autopilot.Options{})
	w.AwaitText("BREACH")
	rig.Eventually(t, "a flight deep into the zone", func() bool { return northOfHome(w.Autopilot.Position()) > zoneEdgeM+20 })
	const setModeMessage = 11
	for _, frame := range w.Autopilot.Received() {
		var command wire.CommandLong
		if frame.MessageID == setModeMessage || (frame.Decode(&command) && command.Command == wire.CmdSetMode) {
			t.Errorf("the agent asked for a mode: %+v", command)
		}
	}
}

func TestDemoWatchesTheUsersOwnAutopilot(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{Stock: true}, ledger.Options{})
	var ring [][2]float64
	for _, p := range append(rig.Box(70, 300), rig.Box(70, 300)[0]) {
		ring = append(ring, [2]float64{p[1], p[0]})
	}
	zones := filepath.Join(t.TempDir(), "zones.geojson")
	corners, _ := json.Marshal(ring)
	if err := os.WriteFile(zones, fmt.Appendf(nil, `{"type":"Feature","properties":{"name":"Harbour"},"geometry":{"type":"Polygon","coordinates":[%s]}}`, corners), 0o600); err != nil {
		t.Fatal(err)
	}
	ended := make(chan testenv.Result)
	go func() {
		ended <- testenv.Run(t, "demo", "--endpoint", w.Settings.Endpoint, "--zones", zones, "--action", "hold")
	}()
	w.AwaitText("zones: clear")
	w.TakeOff()
	w.Autopilot.SetVelocity(10, 0)
	w.AwaitText("Held")
	w.Land()
	story := regexp.MustCompile(`(?s)autopilot is yours.*HOLD for no-fly zone: Harbour.*Held.*Verified flight \w+: whole, [1-9]\d* points, breaches: 0`)
	if result := <-ended; result.Code != 0 || !story.MatchString(result.Stdout) {
		t.Errorf("got %+v", result)
	}
}

func TestDemoRefusesFlagsThatDoNotGoTogether(t *testing.T) {
	t.Parallel()
	for want, args := range map[string][]string{
		"need --endpoint":     {"--action", "hold"},
		"cannot go with":      {"--serve", "--endpoint", "tcp:127.0.0.1:1"},
		"no known transport":  {"--endpoint", "127.0.0.1:5760"},
		"use warn, hold, rtl": {"--endpoint", "tcp:127.0.0.1:1", "--action", "brake"},
	} {
		if result := testenv.Run(t, append([]string{"demo"}, args...)...); result.Code != 2 || !strings.Contains(result.Stderr, want) {
			t.Errorf("%v: %+v", args, result)
		}
	}
}
