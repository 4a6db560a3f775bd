package vehicle

import (
	"cmp"
	"time"

	"skyagent/internal/mavlink/wire"
)

const (
	channelsLife = 2200 * time.Millisecond
	// A stick is centred within this many microseconds of the middle, trim included.
	centrePWM, centredWithinPWM = 1500, 60
)

// Sticks says where the roll and pitch sticks stand.
type Sticks uint8

// The positions.
const (
	SticksUnknown Sticks = iota
	SticksCentred
	SticksPushed
	SticksLost // the handset is out of touch
)

// crew is what shows of the people who could take over.
type crew struct {
	stationAt  time.Time // a ground station's heartbeat, which the link notes
	hadRC, rc  bool
	system     wire.SysStatus
	channels   wire.RCChannels
	channelsAt time.Time
}

// hear reports whether the frame was about the handset.
func (c *crew) hear(now time.Time, f *wire.Frame) bool {
	switch {
	case f.Decode(&c.system):
		// ArduPilot calls a lost receiver unhealthy, and PX4 absent.
		c.hadRC = c.hadRC || c.system.SensorsPresent&wire.SensorRC != 0
		c.rc = c.system.SensorsPresent&c.system.SensorsHealth&wire.SensorRC != 0
	case f.Decode(&c.channels):
		c.channelsAt = now
	default:
		return false
	}
	return true
}

// presence tells apart a link that has lost its people and one that never showed any.
func (c *crew) presence(now time.Time) (ever, nobody bool) {
	return c.hadRC || !c.stationAt.IsZero(), !c.rc && !Fresh(now, c.stationAt, HeartbeatLife)
}

func (c *crew) sticks(now time.Time, params *Params) Sticks {
	if c.hadRC && !c.rc {
		return SticksLost
	}
	if !Fresh(now, c.channelsAt, channelsLife) {
		return SticksUnknown
	}
	for _, channel := range [...]float64{cmp.Or(params.value[rollChannel], 1), cmp.Or(params.value[pitchChannel], 2)} {
		if channel < 1 || channel > float64(min(int(c.channels.Count), len(c.channels.PWM))) {
			return SticksUnknown
		}
		if off := int(c.channels.PWM[int(channel)-1]) - centrePWM; max(off, -off) > centredWithinPWM {
			return SticksPushed
		}
	}
	return SticksCentred
}
