package mavlink

import (
	"context"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/vehicle"
)

// fly joins the flight path to a simulated autopilot by a pipe, on fake time.
func fly(t *testing.T, opts autopilot.Options, script func(*testing.T, *autopilot.Autopilot, *watcher)) {
	synctest.Test(t, func(t *testing.T) {
		opts.Lat, opts.Lng, opts.UTC = 47.4, 8.5, time.Date(2026, 5, 1, 0, 0, 0, 0, time.UTC)
		sim, link, w := autopilot.New(opts), NewLink(Options{}), &watcher{}
		ours, theirs := net.Pipe()
		frames := make(chan incoming)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go func() { _ = sim.Run(ctx, theirs) }()
		go func() { _ = link.serve(ctx, ours, frames) }()
		go link.dispatch(ctx, w, frames)
		script(t, sim, w)
	})
}

// asked counts requests: interval commands by message id, old-style ones under their own id.
func asked(sim *autopilot.Autopilot) map[uint32]int {
	counts := map[uint32]int{}
	for _, f := range sim.Received() {
		if c := new(wire.CommandLong); f.Decode(c) {
			counts[uint32(c.Params[0])]++
		} else if f.MessageID == wire.IDRequestDataStream {
			counts[f.MessageID]++
		}
	}
	return counts
}

func wantStreaming(t *testing.T, w *watcher, hz float64) {
	t.Helper()
	if s := w.state(); s.Doubt != vehicle.Trusted || s.PositionHz < 0.85*hz || s.Fix.UTC.IsZero() {
		t.Fatalf("want a dated, trusted position at %v Hz: %+v", hz, s)
	}
}

func TestAsksAgainAfterSagAndReboot(t *testing.T) {
	fly(t, autopilot.Options{}, func(t *testing.T, sim *autopilot.Autopilot, w *watcher) {
		time.Sleep(time.Minute)
		wantStreaming(t, w, 5)
		if n := len(sim.Received()); n < 13+60 || n > 13+61 || !w.state().HasHome {
			t.Errorf("%d frames in a minute, want a heartbeat a second and 13 requests: %v", n, asked(sim))
		}
		sim.SetRate(wire.IDGlobalPositionInt, 1)
		time.Sleep(11 * time.Second)
		wantStreaming(t, w, 5)
		sim.Reboot()
		time.Sleep(11 * time.Second)
		wantStreaming(t, w, 5)
		if got := w.state().Reboots; got != 1 {
			t.Errorf("%d reboots", got)
		}
	})
}

func TestNeverSlowsPX4(t *testing.T) {
	fly(t, autopilot.Options{Autopilot: wire.AutopilotPX4}, func(t *testing.T, sim *autopilot.Autopilot, w *watcher) {
		for range 2 {
			sim.SetGPSFix(1)
			time.Sleep(20 * time.Second)
			sim.SetGPSFix(3)
			time.Sleep(10 * time.Second)
			wantStreaming(t, w, 50)
		}
	})
}

func TestOldFirmware(t *testing.T) {
	fly(t, autopilot.Options{OldFirmware: true, MAVLink1: true}, func(t *testing.T, sim *autopilot.Autopilot, w *watcher) {
		time.Sleep(2 * time.Minute)
		wantStreaming(t, w, 5)
		if got := asked(sim); got[wire.IDExtendedSysState] != triesIfUnseen || got[wire.IDRequestDataStream] != 3 {
			t.Errorf("asked %v", got)
		}
	})
	fly(t, autopilot.Options{OldFirmware: true, Type: wire.TypeFixedWing}, func(t *testing.T, sim *autopilot.Autopilot, w *watcher) {
		time.Sleep(2 * time.Minute)
		wantStreaming(t, w, 1)
		if got := asked(sim); got[wire.IDRequestDataStream] != 0 || got[wire.IDGlobalPositionInt] > 8 {
			t.Errorf("asked a plane %v", got)
		}
	})
}

func TestWholeFlightMatchesTheSimulator(t *testing.T) {
	fly(t, autopilot.Options{}, func(t *testing.T, sim *autopilot.Autopilot, w *watcher) {
		time.Sleep(time.Second)
		wantStreaming(t, w, 0)
		sim.Arm()
		sim.TakeOff(30)
		sim.SetVelocity(20, 0)
		time.Sleep(10*time.Second + time.Millisecond)
		s, track := w.state(), sim.Track()
		last := track[len(track)-1]
		if !s.Airborne || s.Doubt != vehicle.Trusted || s.Fix.VN != 20 || s.Fix.Lat != last.Lat || !s.Fix.UTC.Equal(last.UTC) {
			t.Errorf("got %+v, want %+v", s, last)
		}
		sim.SetGPSFix(1)
		sim.Land()
		time.Sleep(2 * time.Second)
		if s := w.state(); s.Airborne || !s.Armed || s.Doubt != vehicle.NoGPSFix {
			t.Errorf("got %+v", s)
		}
	})
}

func TestSendsNothingAsSystem255(t *testing.T) {
	fly(t, autopilot.Options{SystemID: 255}, func(t *testing.T, sim *autopilot.Autopilot, w *watcher) {
		time.Sleep(5 * time.Second)
		if n := len(sim.Received()); n != 0 || !w.state().Linked {
			t.Errorf("sent %d frames: %+v", n, w.state())
		}
	})
}
