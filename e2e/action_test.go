package e2e

import (
	"testing"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/testenv/rig"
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
