package bench

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
	"skyagent/internal/web/control"
)

const stepM = 12

// wireEnd is the autopilot's end of a pty, driven fix by fix.
type wireEnd struct {
	b     *testing.B
	pty   *autopilot.PTY
	texts chan heard
}

type heard struct {
	text string
	at   time.Time
}

func newWireEnd(b *testing.B) *wireEnd {
	pty, err := autopilot.OpenPTY()
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = pty.Close() })
	w := &wireEnd{b: b, pty: pty, texts: make(chan heard, 1024)}
	go func() {
		var parser wire.Parser
		var text wire.StatusText
		for buffer := make([]byte, 4096); ; {
			n, err := pty.Read(buffer)
			if err != nil {
				return
			}
			at := time.Now()
			parser.Feed(buffer[:n], func(f *wire.Frame) {
				if f.Decode(&text) {
					w.texts <- heard{text.String(), at}
				}
			})
		}
	}()
	return w
}

func (w *wireEnd) send(messages ...wire.Message) time.Time {
	var frames []byte
	for _, message := range messages {
		frames = wire.Append(frames, wire.Header{SystemID: 1, ComponentID: 1}, message)
	}
	sent := time.Now()
	if _, err := w.pty.Write(frames); err != nil {
		w.b.Fatal(err)
	}
	return sent
}

// surroundings is what a fix needs to be trusted and dated.
func surroundings(tick int) []wire.Message {
	return []wire.Message{
		wire.Heartbeat{Type: wire.TypeQuadrotor, Autopilot: wire.AutopilotArduPilot, BaseMode: wire.ModeFlagArmed, SystemStatus: wire.StateActive},
		wire.GPSRawInt{FixType: 3}, wire.SystemTime{UnixUsec: uint64(1_797_811_200e6 + tick*200e3), BootMs: uint32(1000 + tick*200)},
	}
}

func fixAt(tick int, northM float64) wire.GlobalPositionInt {
	p := geofence.Offset(rig.Home, northM, 0)
	return wire.GlobalPositionInt{BootMs: uint32(1000 + tick*200), Lat: int32(p.Lat * 1e7), Lon: int32(p.Lng * 1e7), RelativeAltMM: 50_000, VX: stepM * 5 * 100}
}

// streamUntilVerdict hovers at home until the pilot is told anything but "unknown".
func (w *wireEnd) streamUntilVerdict() (tick int) {
	for ; ; tick++ {
		w.send(append(surroundings(tick), fixAt(tick, 0))...)
		select {
		case h := <-w.texts:
			if !strings.Contains(h.text, "unknown") {
				return tick + 1
			}
		case <-time.After(5 * time.Millisecond):
		}
	}
}

func (w *wireEnd) await(part string) time.Time {
	for timeout := time.After(10 * time.Second); ; {
		select {
		case h := <-w.texts:
			if strings.HasSuffix(h.text, part) {
				return h.at
			}
		case <-timeout:
			w.b.Fatalf("no text ended in %q", part)
		}
	}
}

func startEcho(b *testing.B) *wireEnd {
	line := newWireEnd(b)
	port, err := os.OpenFile(line.pty.Path, os.O_RDWR, 0)
	if err != nil {
		b.Fatal(err)
	}
	defer port.Close()
	cat := exec.Command("cat")
	cat.Stdin, cat.Stdout = port, port
	if err := cat.Start(); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _, _ = cat.Process.Kill(), cat.Wait() })
	return line
}

// BenchmarkWarningLatency flies the built daemon into a new zone with every fix,
// while it takes one full snapshot of 100,000 zones after another and uploads
// logs. Between fixes, a frame goes through cat on another pty.
func BenchmarkWarningLatency(b *testing.B) {
	const samples = 3000
	for n := range samples {
		countryLedger().PutZone(fmt.Sprint("step-", n), 1, rig.Box(float64(n+1)*stepM-4, float64(n+1)*stepM+4))
		defer countryLedger().DeleteZone(fmt.Sprint("step-", n))
	}
	for b.Loop() {
		line, echo := newWireEnd(b), startEcho(b)
		drone := rig.New(b, rig.Settings{
			Endpoint: "serial:" + line.pty.Path + ":921600", RPC: countryURL(b),
			Chain: "max_sol_per_day = 50", Log: "account_interval = \"1s\"\nflush_interval = \"2s\"",
		})
		countryLedger().Fund(drone.Key.PublicKey(), 100e9)
		daemon := drone.Start()
		daemon.Await("the zones", func(s status.Status) bool { return s.Zones.Synced })
		stopSyncing := keepSyncing(b, drone)
		var warnings, echoes []time.Duration
		for n, tick := 0, line.streamUntilVerdict(); n < samples; n, tick = n+1, tick+1 {
			line.send(surroundings(tick)...)
			time.Sleep(4 * time.Millisecond) // paces the samples, so that each wakes a sleeping reader
			sent := line.send(fixAt(tick, float64(n+1)*stepM))
			warnings = append(warnings, line.await(fmt.Sprint(": step-", n)).Sub(sent))
			time.Sleep(4 * time.Millisecond)
			sent = echo.send(wire.NewStatusText(6, "echo"))
			echoes = append(echoes, echo.await("echo").Sub(sent))
		}
		b.ReportMetric(float64(stopSyncing()), "snapshots")
		b.ReportMetric(float64(daemon.Await("uploads", func(s status.Status) bool { return s.Logs.Confirmed > 0 }).Logs.Confirmed), "logs")
		for name, times := range map[string][]time.Duration{"warning": warnings, "echo": echoes} {
			slices.Sort(times)
			b.ReportMetric(float64(times[samples/2].Microseconds()), "µs-p50-"+name)
			b.ReportMetric(float64(times[samples*99/100].Microseconds()), "µs-p99-"+name)
		}
		daemon.Stop()
	}
	b.ReportMetric(0, "ns/op")
}

func keepSyncing(b *testing.B, drone *rig.Drone) (stop func() (snapshots int)) {
	cfg, err := config.Load(drone.ConfigPath)
	if err != nil {
		b.Fatal(err)
	}
	ctx, cancel := context.WithCancel(b.Context())
	client, done := control.Connect(ctx, cfg), make(chan int)
	go func() {
		n := 0
		for client.SyncZones(ctx, true) == nil {
			n++
		}
		done <- n
	}()
	return func() int {
		cancel()
		return <-done
	}
}
