package autopilot

import (
	"math"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/mavlink/wire"
)

func TestMotionAcceleratesFinitely(t *testing.T) {
	m := Motion{Height: 10, WantHeight: 10, WantVN: 20, Acceleration: 5}
	for range 1000 {
		m.Step(0.01)
	}
	// 40 m in the 4 s of acceleration, then 120 m; a degree at the equator is 110,574 m.
	if got := m.Lat * 110_574; math.Abs(got-160) > 0.01 || math.Abs(m.VN-20) > 1e-9 {
		t.Errorf("flew %v m, at %v m/s", got, m.VN)
	}
}

func TestWhatIsSentUnasked(t *testing.T) {
	for firmware, kinds := range map[uint8]int{wire.AutopilotArduPilot: 1, wire.AutopilotPX4: 8} {
		synctest.Test(t, func(t *testing.T) {
			a, sent := New(Options{Autopilot: firmware, Lat: 47, Lng: 8}), map[uint32]int{}
			var parser wire.Parser
			for range 300 {
				time.Sleep(tick)
				parser.Feed(a.step(), func(f *wire.Frame) { sent[f.MessageID]++ })
			}
			if len(sent) != kinds || sent[wire.IDHeartbeat] != 3 || len(a.Track()) != sent[wire.IDGlobalPositionInt] {
				t.Errorf("firmware %d sent %v", firmware, sent)
			}
		})
	}
}

func TestPTYNeverBlocks(t *testing.T) {
	p, err := OpenPTY()
	if err != nil {
		t.Fatal(err)
	}
	read := make(chan error)
	go func() {
		_, err := p.Read(make([]byte, 1))
		read <- err
	}()
	for range 1000 {
		if _, err := p.Write(make([]byte, 1000)); err != nil {
			t.Fatal(err)
		}
	}
	if err := p.Close(); err != nil || <-read == nil {
		t.Errorf("Close gave %v, or the line echoed", err)
	}
}
