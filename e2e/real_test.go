package e2e

import (
	"encoding/csv"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"

	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

// TestTheMainJobOnRealTelemetry plays a copter's radio capture, damage and all, into the daemon.
func TestTheMainJobOnRealTelemetry(t *testing.T) {
	t.Parallel()
	const name = "data/tlogs/copter_real_v2_bhopal_stream"
	capture, err := os.ReadFile(testenv.Shared(t, name+".raw"))
	must(t, err)
	table, err := os.ReadFile(testenv.Shared(t, name+".track.csv"))
	must(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(table))).ReadAll()
	must(t, err)
	flown := map[[2]float64]bool{}
	for _, row := range rows[1:] {
		lat, _ := strconv.ParseFloat(row[4], 64)
		lng, _ := strconv.ParseFloat(row[5], 64)
		flown[[2]float64{lat / 1e7, lng / 1e7}] = true
	}

	chain := ledger.New(ledger.Options{})
	server, err := chain.Listen()
	must(t, err)
	defer server.Close()
	chain.PutZone("North field", 1, [][2]float64{{23.1935, 77.36}, {23.1935, 77.37}, {23.2, 77.37}, {23.2, 77.36}})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	drone := rig.New(t, rig.Settings{Endpoint: "tcp:" + listener.Addr().String(), RPC: server.URL})
	chain.Fund(drone.Key.PublicKey(), 1e9)
	daemon := drone.Start()
	link, err := listener.Accept()
	must(t, err)
	defer link.Close()
	var told []byte
	var listening sync.WaitGroup
	listening.Go(func() { told, _ = io.ReadAll(link) })
	daemon.Await("the zones", func(s status.Status) bool { return s.Zones.Synced })
	_, err = link.Write(capture)
	must(t, err)
	daemon.Await("the capture's end", func(s status.Status) bool {
		return s.Breaches > 0 && s.State == "unknown" && s.Position == nil && !s.Vehicle.Linked
	})
	daemon.Stop()
	listening.Wait()

	logs := chain.Logs()
	for _, log := range logs {
		// The capture ran from 1723723275 to 1723724341.
		if !flown[[2]float64{log.Lat, log.Lng}] || log.TimeUnix < 1723723200 || log.TimeUnix > 1723724400 {
			t.Errorf("%+v is not of this flight", log)
		}
	}
	var recovered struct{ Points int }
	drone.JSON(&recovered, "flights", "recover")
	if len(logs) < 16 || recovered.Points < 500 || !containsAll(string(told), "BREACH", "North field") {
		t.Errorf("%d logs, %d points recovered, %d bytes to the pilot", len(logs), recovered.Points, len(told))
	}
	t.Logf("%d logs and %d points on chain", len(logs), recovered.Points)
}
