package mavlink

import (
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/vehicle"
)

// watcher is a Handler that keeps the last state.
type watcher struct {
	mu      sync.Mutex
	last    vehicle.State
	updates int
}

func (w *watcher) Frame(time.Time, *wire.Frame) {}

func (w *watcher) Update(_ time.Time, s *vehicle.State) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.last = *s
	w.updates++
}

func (w *watcher) state() vehicle.State {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.last
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func eventually(t *testing.T, what string, ok func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !ok(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never happened: %s", what)
		}
	}
}

func startLink(t *testing.T, endpoint string) (*Link, *watcher) {
	link, w := NewLink(Options{Endpoint: must(ParseEndpoint(endpoint))}), &watcher{}
	var running sync.WaitGroup
	running.Go(func() { link.Run(t.Context(), w) })
	t.Cleanup(running.Wait)
	return link, w
}

// converse runs a new autopilot on rw until a position and a text have crossed.
func converse(t *testing.T, link *Link, w *watcher, rw io.ReadWriteCloser, lat float64) {
	t.Helper()
	defer func() { _ = rw.Close() }()
	sim := autopilot.New(autopilot.Options{SystemID: 7, Lat: lat, Lng: 8.5})
	go func() { _ = sim.Run(t.Context(), rw) }()
	eventually(t, "a trusted position", func() bool { s := w.state(); return s.Doubt == vehicle.Trusted && s.Fix.Lat == lat })
	link.SendText(wire.SeverityWarning, "hello")
	eventually(t, "the text", func() bool { return len(sim.Texts()) == 1 && sim.Texts()[0].Text == "hello" })
	for _, f := range sim.Received() {
		var h wire.Heartbeat
		isBeat := f.Decode(&h)
		greeting := isBeat && link.opts.Endpoint.Transport == UDP && f.SystemID == greetingID
		if (f.SystemID != 7 && !greeting) || f.ComponentID != 191 || (isBeat && h.Type != 18) {
			t.Errorf("sent as %+v, type %d", f.Header, h.Type)
		}
	}
}

func TestSerialPortThatVanishesIsReopened(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "by-id")
	link, w := startLink(t, "serial:"+path+":921600")
	for _, lat := range []float64{47.4, 47.40001} {
		eventually(t, "an error", func() bool { s := link.Status(); return !s.Open && s.Err != nil })
		if link.SendText(wire.SeverityWarning, "stale") {
			t.Error("queued a frame for a closed port")
		}
		pty := must(autopilot.OpenPTY())
		if err := os.Symlink(pty.Path, path); err != nil {
			t.Fatal(err)
		}
		converse(t, link, w, unplugs{pty, path}, lat)
	}
	if s := link.Status(); s.Reopens != 1 || s.Frames == 0 {
		t.Errorf("got %+v", s)
	}
}

// unplugs removes the symlink first, as the device's number may be reused at once.
type unplugs struct {
	*autopilot.PTY
	symlink string
}

func (u unplugs) Close() error {
	_ = os.Remove(u.symlink)
	return u.PTY.Close()
}

func TestTCPRedials(t *testing.T) {
	t.Parallel()
	server := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = server.Close() })
	link, w := startLink(t, "tcp:"+server.Addr().String())
	converse(t, link, w, must(server.Accept()), 47.4)
	converse(t, link, w, must(server.Accept()), 47.40001)
}

func TestUDPServerLearnsOurAddress(t *testing.T) {
	t.Parallel()
	server := &udpListener{UDPConn: must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))}
	link, w := startLink(t, "udp:"+server.LocalAddr().String())
	must(server.Read(make([]byte, wire.MaxFrame)))
	server.answer(server.source)
	converse(t, link, w, server, 47.4)
}

func TestUDPListenFollowsTheAutopilot(t *testing.T) {
	t.Parallel()
	link, w := NewLink(Options{Endpoint: Endpoint{Transport: UDPListen, Address: "127.0.0.1:0"}}), &watcher{}
	go link.Run(t.Context(), w)
	eventually(t, "listening", func() bool { return link.Status().Open })
	address := link.conn.Load().port.(*udpListener).LocalAddr().String()
	converse(t, link, w, must(net.Dial("udp", address)), 47.4)
	converse(t, link, w, must(net.Dial("udp", address)), 47.40001)
}

func TestUpdatesGoOnWithoutAPort(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent")
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithTimeout(t.Context(), 10*time.Second)
		defer stop()
		w := &watcher{}
		NewLink(Options{Endpoint: Endpoint{Serial, path, DefaultBaud}}).Run(ctx, w)
		if w.updates < 100 || w.last.Doubt != vehicle.NoLink {
			t.Errorf("%d updates, the last %+v", w.updates, w.last)
		}
	})
}

func TestStuckPortNeitherBlocksNorSendsLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		link := NewLink(Options{})
		link.systemID.Store(7)
		ours, theirs := net.Pipe()
		go func() { _ = link.serve(t.Context(), ours, nil) }()
		for range 200 {
			synctest.Wait()
			link.SendText(wire.SeverityWarning, "late")
		}
		time.Sleep(2 * queueLife)
		go func() { _, _ = io.Copy(io.Discard, theirs) }()
		synctest.Wait()
		if s := link.Status(); s.Sent != 1 || s.Dropped != 199 {
			t.Errorf("got %+v", s)
		}
	})
}

func TestReopeningBacksOff(t *testing.T) {
	t.Parallel()
	server := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = server.Close() })
	start := time.Now()
	startLink(t, "tcp:"+server.Addr().String())
	for range 4 {
		_ = must(server.Accept()).Close()
	}
	if took := time.Since(start); took < (1+2+4)*minReopenPause {
		t.Errorf("dialled four times in %v", took)
	}
}
