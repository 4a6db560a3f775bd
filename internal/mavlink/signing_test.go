package mavlink

import (
	"crypto/sha256"
	"encoding/hex"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

var (
	linkKey    = wire.Key(sha256.Sum256([]byte("hangar four")))
	copterBeat = wire.Heartbeat{Type: 2, Autopilot: 3}
)

func signedFrame(key wire.Key, system, linkID uint8, timestamp uint64) *wire.Frame {
	var f wire.Frame
	wire.Parse(wire.AppendSigned(nil, wire.Header{SystemID: system, ComponentID: 1}, copterBeat, &key, wire.Stamp{LinkID: linkID, Timestamp: timestamp}), &f)
	return &f
}

func TestSignerDropsUnsignedForgedAndReplayedFrames(t *testing.T) {
	const start = 1e12
	s := newSigner(linkKey)
	var unsigned wire.Frame
	wire.Parse(wire.Append(nil, wire.Header{SystemID: 1, ComponentID: 1}, copterBeat), &unsigned)
	for _, c := range []struct {
		what   string
		frame  *wire.Frame
		want   Refusal
		latest uint64
	}{
		{"unsigned", &unsigned, Unsigned, 0},
		{"first", signedFrame(linkKey, 1, 0, start), "", start},
		{"repeated", signedFrame(linkKey, 1, 0, start), Replayed, start},
		{"forged in the future", signedFrame(wire.Key{1}, 1, 0, 2*start), WrongKey, start},
		{"next", signedFrame(linkKey, 1, 0, start+1), "", start + 1},
		{"recorded on another link", signedFrame(linkKey, 1, 1, start-newStreamGrace), Replayed, start + 1},
		{"ground station with a fast clock", signedFrame(linkKey, 255, 0, 2*start), "", 2 * start},
		{"a second vehicle behind it", signedFrame(linkKey, 2, 0, start), "", 2 * start},
	} {
		if got := s.check(c.frame); got != c.want || s.latest.Load() != c.latest {
			t.Errorf("%s: %q at %d, want %q at %d", c.what, got, s.latest.Load(), c.want, c.latest)
		}
	}
}

func TestSigningTimestampFollowsGPSTime(t *testing.T) {
	p := flightPath{link: NewLink(Options{SigningKey: &linkKey})}
	gps := time.Date(2031, 1, 1, 0, 0, 0, 0, time.UTC)
	p.reviewSigning(time.Now(), &vehicle.State{Fix: vehicle.Fix{UTC: gps}})
	var f wire.Frame
	wire.Parse(p.link.encode(wire.Header{}, ownHeartbeat), &f)
	if stamp, ok := f.Verify(&linkKey); !ok || stamp.Timestamp != wire.Timestamp(gps)+1 {
		t.Errorf("signed with %+v, %v", stamp, ok)
	}
}

func TestCheckingSignaturesAllocatesNothing(t *testing.T) {
	const runs = 50
	var frames []*wire.Frame
	for i := range uint64(runs + 1) {
		frames = append(frames, signedFrame(linkKey, 1, 0, i))
	}
	p, now := flightPath{link: NewLink(Options{SigningKey: &linkKey}), tracker: vehicle.NewTracker()}, time.Now()
	p.in.conn = new(connection)
	allocations := testing.AllocsPerRun(runs, func() {
		p.in.frame, frames = *frames[0], frames[1:]
		if !p.admit(now) || p.admit(now) {
			t.Fatal("want each frame admitted once")
		}
		p.reviewSigning(now, &vehicle.State{Linked: true})
	})
	if allocations != 0 {
		t.Errorf("%v allocations a frame", allocations)
	}
}

func TestRebootedSigningAutopilotIsMovedForwardAtItsNewAddress(t *testing.T) {
	t.Parallel()
	probe := must(net.ListenPacket("udp", "127.0.0.1:0"))
	address := probe.LocalAddr().String()
	_ = probe.Close()
	link := NewLink(Options{Endpoint: Endpoint{Transport: UDPListen, Address: address}, SigningKey: &linkKey})
	var running sync.WaitGroup
	running.Go(func() { link.Run(t.Context(), &watcher{}) })
	t.Cleanup(running.Wait)
	for _, bootTimestamp := range []uint64{1e12, 1e6} {
		conn, buf := must(net.Dial("udp", address)), make([]byte, wire.MaxFrame)
		t.Cleanup(func() { _ = conn.Close() })
		eventually(t, "a frame with a later timestamp", func() bool {
			bootTimestamp++
			_, _ = conn.Write(signedFrame(linkKey, 1, 0, bootTimestamp).Raw())
			_ = conn.SetReadDeadline(time.Now().Add(100 * time.Millisecond))
			n, _ := conn.Read(buf)
			var f wire.Frame
			wire.Parse(buf[:n], &f)
			stamp, ok := f.Verify(&linkKey)
			return ok && stamp.Timestamp > 1e12
		})
	}
}

func TestSigningKeyFileForms(t *testing.T) {
	digits := hex.EncodeToString(linkKey[:])
	for content, wantError := range map[string]string{
		string(linkKey[:]):              "",
		digits + "\n":                   "",
		strings.ToUpper(digits):         "",
		"passphrase:hangar four\r\n":    "",
		"passphrase: hangar four":       "space",
		"passphrase:hangar\nfour":       "one line",
		"passphrase:":                   "empty",
		"hangar four":                   "holds no key",
		"":                              "holds no key",
		digits[1:]:                      "holds no key",
		digits[:32]:                     "could be a key or a passphrase",
		digits[:31] + "\n":              "could be a key or a passphrase",
		strings.Repeat("0", 64):         "all zeros",
		strings.Repeat("hangar", 1<<10): "is over",
	} {
		path := filepath.Join(t.TempDir(), "key")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		key, err := LoadSigningKey(path)
		switch {
		case wantError == "" && (err != nil || *key != linkKey):
			t.Errorf("%q gave another key, or %v", content, err)
		case wantError != "" && (err == nil || !strings.Contains(err.Error(), wantError)):
			t.Errorf("%q gave %v, want %q", content, err, wantError)
		case err != nil && (strings.Contains(err.Error(), "hangar") || strings.Contains(err.Error(), digits[1:9])):
			t.Errorf("the error shows the secret: %v", err)
		}
	}
	if _, err := LoadSigningKey(filepath.Join(t.TempDir(), "hangar four")); err == nil || strings.Contains(err.Error(), "hangar") {
		t.Errorf("a passphrase in place of the path gave %v", err)
	}
}
