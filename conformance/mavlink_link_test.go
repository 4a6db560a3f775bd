//go:build conformance

package conformance

import (
	"slices"
	"strings"
	"testing"

	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
)

// droneOn sets up a drone on pymavlink's port, and the embedded ledger with one zone, Depot.
func droneOn(t *testing.T, p *pymavlink, zone [][2]float64, settings rig.Settings) (*rig.Drone, *ledger.Ledger) {
	t.Helper()
	chain := ledger.New(ledger.Options{})
	server, err := chain.Listen()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	chain.PutZone("Depot", 1, zone)
	settings.Endpoint, settings.RPC = p.Endpoint, server.URL
	drone := rig.New(t, settings)
	chain.Fund(drone.Key.PublicKey(), solana.LamportsPerSOL)
	return drone, chain
}

var zoneAroundHome, zoneFarNorth = rig.Box(-50, 50), rig.Box(2000, 2200)

// wantOwnFrames checks all that the agent has sent since it started.
func wantOwnFrames(t *testing.T, p *pymavlink, system int) {
	t.Helper()
	frames := p.Heard("")
	if refused := p.Refused(); len(refused) > 0 || len(p.Heard("HEARTBEAT")) == 0 {
		t.Errorf("pymavlink refused %q and accepted %+v", refused, frames)
	}
	for i, f := range frames {
		ok := f.System == system && f.Component == 191 && f.Version == 2 && f.Seq == i%256
		switch f.Name {
		case "HEARTBEAT":
			ok = ok && f.Fields["type"] == 18.0 && f.Fields["autopilot"] == 8.0
		case "COMMAND_LONG":
			ok = ok && f.Fields["target_system"] == float64(system) && f.Fields["target_component"] == 1.0
		}
		if !ok {
			t.Errorf("frame %d is %+v", i, f)
		}
	}
}

func TestPymavlinkHearsAnOnboardComputerNeverAGroundStation(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]pymavlinkOptions{
		"ArduPilot":           {System: 7},
		"ArduPilot MAVLink 1": {System: 7, Version: 1},
		"PX4":                 {System: 7, PX4: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := startPymavlink(t, options)
			drone, _ := droneOn(t, p, zoneAroundHome, rig.Settings{})
			status := drone.Start().AwaitState("breach")
			text := p.AwaitText(0, "BREACH")
			rig.Eventually(t, "a stream request", func() bool { return len(p.Heard("COMMAND_LONG")) > 0 })
			wantOwnFrames(t, p, 7)
			if severity := p.Heard("STATUSTEXT")[text].Fields["severity"]; severity != 2.0 {
				t.Errorf("severity %v among %+v", severity, p.Heard(""))
			}
			if at := status.Position; at.Lat != rig.Home.Lat || at.Lng != rig.Home.Lng || status.Vehicle.Satellites != 14 {
				t.Errorf("read %+v, %+v", at, status.Vehicle)
			}
		})
	}
}

func TestPymavlinkAsSystem255IsReportedAndNeverAnswered(t *testing.T) {
	t.Parallel()
	p := startPymavlink(t, pymavlinkOptions{System: 255, PX4: true})
	drone, _ := droneOn(t, p, zoneAroundHome, rig.Settings{})
	daemon := drone.Start()
	daemon.AwaitState("breach")
	daemon.AwaitProblem("system_id_reserved")
	p.AwaitPositions(50)
	if heard := p.Heard(""); len(heard) > 0 {
		t.Errorf("sent %+v", heard)
	}
}

func TestPymavlinkZeroPositionBeforeAFixIsNeitherJudgedNorLogged(t *testing.T) {
	t.Parallel()
	p := startPymavlink(t, pymavlinkOptions{FixType: 1})
	drone, chain := droneOn(t, p, [][2]float64{{-0.01, -0.01}, {-0.01, 0.01}, {0.01, 0.01}, {0.01, -0.01}}, rig.Settings{Log: `account_interval = "1s"`})
	daemon := drone.Start()
	p.Do("take_off", 30)
	p.AwaitText(0, "unknown: no GPS fix")
	p.AwaitPositions(8)
	got := daemon.Await("the zones", func(s status.Status) bool { return s.Zones.Synced })
	if got.State != "unknown" || got.Position != nil || got.Logs.Pending != 0 || p.Track()[0].Lat != 0 {
		t.Errorf("at %+v the status is %+v", p.Track()[0], got)
	}
	p.Do("fix", 3)
	if at := daemon.AwaitState("clear").Position; at.NorthMS != 0 || at.EastMS != 0 {
		t.Errorf("the first fix gave a speed: %+v", at)
	}
	p.AwaitText(0, "clear")
	daemon.Await("a dated log", func(s status.Status) bool { return s.TimeSource == "gps" && s.Logs.Pending+s.Logs.Confirmed > 0 })
	daemon.Stop()
	if told := strings.Join(p.Texts(), "\n"); strings.Contains(told, "Depot") || strings.Contains(told, "glitch") {
		t.Errorf("the pilot saw %q", told)
	}
	logs := chain.Logs()
	if len(logs) == 0 || slices.ContainsFunc(logs, func(l ledger.Log) bool { return l.Lat != rig.Home.Lat || l.Lng != rig.Home.Lng }) {
		t.Errorf("logged %+v", logs)
	}
}

func TestPymavlinkLostFixWithFrozenOrJumpedPositionTellsThePilot(t *testing.T) {
	t.Parallel()
	p := startPymavlink(t, pymavlinkOptions{})
	drone, _ := droneOn(t, p, zoneFarNorth, rig.Settings{})
	daemon := drone.Start()
	daemon.AwaitState("clear")
	p.Do("take_off", 30)
	before := p.AwaitText(0, "clear")
	p.Do("fix", 1)
	lost := p.AwaitText(before, "unknown")
	inside := geofence.Offset(rig.Home, 2100, 0)
	p.Do("estimate", inside.Lat, inside.Lng)
	p.AwaitPositions(10)
	daemon.AwaitState("unknown")
	for _, text := range p.Texts()[lost:] {
		if !strings.Contains(text, "unknown") {
			t.Errorf("without a fix the pilot saw %q", text)
		}
	}
	p.Do("fix", 3)
	p.AwaitText(lost, "clear")
}

func TestPymavlinkGimbalGroundStationAndADSBAreNotTheAutopilot(t *testing.T) {
	t.Parallel()
	p := startPymavlink(t, pymavlinkOptions{System: 7})
	p.Do("rate", "HEARTBEAT", 0)
	others := func() {
		for _, o := range [][4]int{{7, 154, 26, 3}, {255, 190, 6, 8}, {1, 156, 27, 0}, {7, 156, 27, 3}} {
			p.Do("send_as", o[0], o[1], "HEARTBEAT", map[string]int{"type": o[2], "autopilot": o[3], "base_mode": 129, "custom_mode": 9})
		}
	}
	drone, _ := droneOn(t, p, zoneAroundHome, rig.Settings{})
	daemon := drone.Start()
	polls := 0
	daemon.Await("the others speak first", func(s status.Status) bool {
		others()
		polls++
		return s.Vehicle.Linked || polls == 20
	})
	if heard := p.Heard(""); len(heard) > 0 {
		t.Fatalf("with no autopilot, sent %+v", heard)
	}
	p.Do("rate", "HEARTBEAT", 1)
	daemon.Await("the breach", func(s status.Status) bool {
		others()
		if v := s.Vehicle; v.Linked && (v.SystemID != 7 || v.Type != 2 || v.Mode != 4 || v.Armed) {
			t.Errorf("the vehicle became %+v", v)
		}
		return s.State == "breach"
	})
	p.AwaitText(0, "BREACH")
	wantOwnFrames(t, p, 7)
}

func TestPymavlinkIsAskedAgainAfterARateCutAndAReboot(t *testing.T) {
	t.Parallel()
	p := startPymavlink(t, pymavlinkOptions{})
	drone, _ := droneOn(t, p, zoneFarNorth, rig.Settings{})
	daemon := drone.Start()
	positionRequests := func() int {
		return len(slices.DeleteFunc(p.Heard("COMMAND_LONG"), func(f heardFrame) bool {
			return f.Fields["command"] != 511.0 || f.Fields["param1"] != 33.0 || f.Fields["param2"] != 200_000.0
		}))
	}
	daemon.AwaitState("clear")
	for _, fault := range [][]any{{"rate", "GLOBAL_POSITION_INT", 1}, {"reboot"}} {
		p.Do(fault...)
		before := positionRequests()
		rig.Eventually(t, "another request", func() bool { return positionRequests() > before })
		p.AwaitPositions(3)
		daemon.AwaitState("clear")
	}
}

func TestPymavlinkOnAReenumeratedPortIsWarnedAgain(t *testing.T) {
	t.Parallel()
	p := startPymavlink(t, pymavlinkOptions{})
	drone, chain := droneOn(t, p, zoneFarNorth, rig.Settings{})
	daemon := drone.Start()
	daemon.AwaitState("clear")
	p.Do("unplug")
	daemon.AwaitProblem("port_unavailable")
	chain.PutZone("Depot", 1, zoneAroundHome)
	p.Do("reboot")
	p.Do("plug")
	p.AwaitText(0, "BREACH")
}
