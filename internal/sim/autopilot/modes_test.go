package autopilot

import (
	"math"
	"testing"

	"skyagent/internal/mavlink/wire"
)

func TestModeCommands(t *testing.T) {
	px4 := Options{Autopilot: wire.AutopilotPX4}
	for name, c := range map[string]struct {
		vehicle   Options
		answer    ModeAnswer
		main, sub float32
		result    uint8
		mode      uint32
	}{
		"brake":      {main: 17, mode: 17},
		"unknown":    {main: 99, result: wire.ResultFailed, mode: 5},
		"refused":    {answer: RefuseModes, main: 17, result: wire.ResultFailed, mode: 5},
		"ignored":    {answer: IgnoreModes, main: 17, mode: 5},
		"PX4 split":  {vehicle: px4, main: 4, sub: 3, mode: 0x03040000},
		"PX4 packed": {vehicle: px4, main: 0x03040000, mode: 3 << 16},
	} {
		a := New(c.vehicle)
		a.AnswerModes(c.answer)
		result := a.obey(&wire.CommandLong{Command: wire.CmdSetMode, Params: [7]float32{1, c.main, c.sub}})
		if result != c.result || a.Mode() != c.mode {
			t.Errorf("%s: result %d, mode %#x", name, result, a.Mode())
		}
	}
}

func TestPlaneSettlesOnItsOrbit(t *testing.T) {
	for _, radius := range []float64{60, -200} {
		m := Motion{Height: 50, WantHeight: 50, VN: 18}
		m.StartHold(Hold{LagS: 0.3, RadiusM: radius})
		for range 2000 {
			m.Step(0.05)
		}
		out, speed := math.Hypot(m.Lat*110_574, m.Lng*111_319), math.Hypot(m.VN, m.VE)
		if math.Abs(out-math.Abs(radius)) > 3 || math.Abs(speed-18) > 0.01 {
			t.Errorf("radius %v: %.1f m out at %.1f m/s", radius, out, speed)
		}
	}
}

func TestReturnLandsAtHome(t *testing.T) {
	a := New(Options{})
	a.motion.Lat, a.motion.Height, a.motion.WantHeight = 0.001, 30, 30
	a.SetMode(6)
	for range 3000 {
		a.steer()
		a.motion.Step(0.01)
	}
	if lat, _ := a.Position(); math.Abs(lat) > 3e-5 || a.Airborne() {
		t.Errorf("ended at %+v", a.motion)
	}
}
