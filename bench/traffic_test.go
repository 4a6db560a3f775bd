package bench

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"skyagent/internal/cache"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/clock"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status/health"
)

type meteredListener struct {
	net.Listener
	bytes *atomic.Int64
}

func (l meteredListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return meteredConn{conn, l.bytes}, err
}

type meteredConn struct {
	net.Conn
	bytes *atomic.Int64
}

func (c meteredConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.bytes.Add(int64(n))
	return n, err
}

func (c meteredConn) Write(p []byte) (int, error) {
	c.bytes.Add(int64(len(p)))
	return c.Conn.Write(p)
}

func putZones(chain *ledger.Ledger, zones []geofence.Zone) {
	for _, zone := range zones {
		chain.Publish(zone)
	}
}

// BenchmarkSyncTraffic counts the bytes on a TLS connection, both ways: for the
// first snapshot, an hour's 120 polls with no change, and a poll after 5 edits.
func BenchmarkSyncTraffic(b *testing.B) {
	for _, size := range []int{5, 100, 400, 10_000, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				measureSyncTraffic(b, Zones(size))
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

func measureSyncTraffic(b *testing.B, zones []geofence.Zone) {
	chain := ledger.New(ledger.Options{})
	putZones(chain, zones)
	var bytes atomic.Int64
	server := httptest.NewUnstartedServer(chain)
	server.Listener = meteredListener{server.Listener, &bytes}
	server.StartTLS()
	defer server.Close()
	client, err := solana.New(solana.Options{Cluster: "localnet", URLs: []string{server.URL}, Transport: server.Client().Transport.(*http.Transport)})
	if err != nil {
		b.Fatal(err)
	}
	c := cache.New(cache.Options{
		Dir: b.TempDir(), Cluster: "localnet", Program: config.Default("").Chain.ProgramID,
		Client: client, Clock: clock.New(clock.System{}), Health: &health.Board{},
	})
	poll := func(times int, unit string) {
		for range times {
			if err := c.Sync(b.Context()); err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric(float64(bytes.Swap(0))/1000, unit)
	}
	poll(1, "kB-snapshot")
	poll(120, "kB-quiet-hour")
	before := c.Set().Digest
	for _, zone := range zones[:5] {
		zone.ZoneID++
		putZones(chain, []geofence.Zone{zone})
	}
	if poll(1, "kB-5-edits"); c.Set().Digest == before {
		b.Fatal("the edits were missed")
	}
}
