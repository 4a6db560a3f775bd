package agent

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status/health"
)

func TestTheWatchdogIsFedOnlyWhileTheFlightPathRuns(t *testing.T) {
	dir, err := os.MkdirTemp("", "notify") // short, for the socket's sake
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: filepath.Join(dir, "socket")})
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	t.Setenv("NOTIFY_SOCKET", socket.LocalAddr().String())
	t.Setenv("WATCHDOG_USEC", "400000")
	next := func(patience time.Duration) string {
		message := make([]byte, 64)
		_ = socket.SetReadDeadline(time.Now().Add(patience))
		n, _ := socket.Read(message)
		return string(message[:max(n, 0)])
	}

	cfg := config.Default("SKY-001")
	cfg.StateDir, cfg.Keypair, cfg.HTTP.Listen = dir, filepath.Join(dir, "key.json"), ""
	cfg.MAVLink.Endpoint, cfg.Chain.Cluster, cfg.Chain.RPC = "serial:"+filepath.Join(dir, "unplugged"), "localnet", []string{"http://127.0.0.1"}
	a, err := New(Options{Config: cfg, Systemd: true, Transport: ledger.New(ledger.Options{}).Transport()})
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- a.Run(ctx) }()
	defer func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	}()
	for _, want := range []string{"READY=1", "WATCHDOG=1", "WATCHDOG=1"} {
		if got := next(time.Minute); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}

	a.flight.mu.Lock() // the flight path sticks at its next step; the watchdog does not use this lock
	for next(time.Millisecond) != "" {
	}
	late := 0
	for late <= 2 && next(time.Second) != "" {
		late++
	}
	stuck := a.flight.last
	a.flight.mu.Unlock()
	if late > 2 {
		t.Error("the watchdog is still fed")
	}
	if got := next(time.Minute); got != "WATCHDOG=1" {
		t.Errorf("after the stall, got %q", got)
	}
	stuck.at = stuck.at.Add(-stallTime)
	if !slices.ContainsFunc(a.problems(stuck), func(p health.Problem) bool { return p.Code == health.Stalled }) {
		t.Error("a stall is no health problem")
	}
}
