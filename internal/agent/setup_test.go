package agent

import (
	"context"
	"net"
	"strings"
	"testing"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
)

func TestSetupNamesThePX4ParametersAtFault(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	cfg := config.Default("S")
	cfg.StateDir, cfg.MAVLink.Endpoint, cfg.Geofence.AuthorizeArming = t.TempDir(), "tcp:"+listener.Addr().String(), true
	cfg.Geofence.Action = "hold"
	cfg.Chain.Cluster, cfg.Chain.RPC = "localnet", []string{"http://" + listener.Addr().String()} // never called
	a, err := New(Options{Config: cfg})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	go a.link.Run(ctx, a.flight)
	go a.watchSetup(ctx)
	go a.watchParams(ctx)
	radius := func() float64 { v := a.flight.latest().vehicle; return v.Handling().LoiterRadiusM }
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	sim := autopilot.New(autopilot.Options{Autopilot: wire.AutopilotPX4, Type: 1})
	for name, value := range map[string]float64{
		"NAV_LOITER_RAD": -80, "COM_ARM_AUTH_REQ": 1, "COM_ARM_AUTH_ID": 10, "MAV_0_CONFIG": 0, "MAV_1_CONFIG": 102, "MAV_1_FORWARD": 0,
	} {
		sim.SetParam(name, value)
	}
	go func() { _ = sim.Run(ctx, conn) }()
	var said string
	for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		said = ""
		for _, problem := range a.health.Problems() {
			said += problem.Message + "\n"
		}
		if strings.Contains(said, ": MAV_1_FORWARD is 0") && strings.Contains(said, ": COM_ARM_AUTH_ID is 10, not 1") && radius() == 80 {
			return
		}
	}
	t.Fatalf("radius %g, problems:\n%s", radius(), said)
}
