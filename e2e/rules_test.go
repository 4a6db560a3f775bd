package e2e

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
)

func overHome(name string, rules geofence.Rules) geofence.Zone {
	return status.Piece{PolygonID: name, Ring: rig.Box(-90, 300), Rules: &rules}.Zone()
}

var floor60 = geofence.Limit{M: 60, Datum: geofence.Ground}

func TestAClimbUnderAFloorOnChainIsHeld(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{Geofence: `action = "hold"`}, autopilot.Options{ClimbTime: 12 * time.Second}, ledger.Options{})
	w.Ledger.Publish(overHome("Shelf", geofence.Rules{Floor: floor60}))
	daemon := w.Start()
	if s := daemon.AwaitState("clear"); s.HeadroomM == nil || *s.HeadroomM < 56 || *s.HeadroomM > 57 || s.Height.Source != "home" || s.Breaches != 0 {
		t.Errorf("got %+v", s)
	}
	w.Autopilot.Arm()
	w.Autopilot.TakeOff(70)
	w.AwaitText("m above")
	w.AwaitText("Held")
	if s := daemon.AwaitState("warning"); s.Breaches != 0 || s.Commands != 1 || *s.HeadroomM > 25 {
		t.Errorf("got %+v", s)
	}
}

func TestAZoneThatIsAboutToBeginIsAnnouncedWithTheWayDown(t *testing.T) {
	t.Parallel()
	now := time.Now()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{UTC: now}, ledger.Options{})
	w.Ledger.Publish(overHome("Show", geofence.Rules{
		Floor: geofence.Limit{M: 25, Datum: geofence.Ground}, Times: []geofence.Window{{Start: geofence.Instant(now.Unix() + 280)}},
	}))
	daemon := w.Start()
	daemon.AwaitState("clear")
	w.TakeOff()
	w.AwaitText("No-fly in ")
	daemon.Await("the way down", func(s status.Status) bool {
		return s.State == "clear" && s.Upcoming != nil && s.Upcoming.WayOut != nil && s.Upcoming.WayOut.Direction == "DOWN" && s.Upcoming.Seconds < 280
	})
}

func TestATakeOffFromARoofIsJudgedByTheTerrain(t *testing.T) {
	t.Parallel()
	const groundM, roofM = 100, 140
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "N45W074.hgt"), bytes.Repeat(binary.BigEndian.AppendUint16(nil, groundM), 1201*1201), 0o600); err != nil {
		t.Fatal(err)
	}
	w := rig.NewWorld(t, rig.Settings{Zones: fmt.Sprintf("terrain_dir = %q", dir)}, autopilot.Options{AltMSL: roofM}, ledger.Options{})
	w.Ledger.Publish(overHome("Shelf", geofence.Rules{Floor: floor60}))
	daemon := w.Start()
	daemon.Await("the terrain", func(s status.Status) bool {
		return s.State == "clear" && s.Height != nil && s.Height.Source == "terrain_dir"
	})
	w.TakeOff()
	if s := daemon.AwaitState("breach"); s.Doubt != "it may be under the floor" {
		t.Errorf("got %+v", s)
	}
}
