package autopilot

import (
	"math"
	"time"

	"skyagent/internal/mavlink/wire"
)

// instruments are the streams that flow only once they are asked for.
func (a *Autopilot) instruments() []stream {
	wind := stream{id: wire.IDWind, build: a.wind}
	if a.isPX4() {
		wind.id = wire.IDWindCov
	}
	return []stream{
		wind, {id: wire.IDAttitude, build: a.attitude}, {id: wire.IDVFRHUD, build: a.hud}, {id: wire.IDRCChannels, build: a.channels},
		{id: wire.IDPositionTarget, build: a.positionTarget}, {id: wire.IDMissionCurrent, build: a.missionCurrent},
		{id: wire.IDScaledPressure, build: a.pressure}, {id: wire.IDTerrainReport, build: a.terrainReport},
	}
}

// pressure is that of the standard atmosphere.
func (a *Autopilot) pressure(time.Time) wire.Message {
	return wire.ScaledPressure{AbsoluteHPa: float32(1013.25 * math.Pow(1-2.25577e-5*(a.opts.AltMSL+a.motion.Height), 5.25588))}
}

// terrainReport is that of an autopilot with no terrain data.
func (a *Autopilot) terrainReport(time.Time) wire.Message {
	return wire.TerrainReport{Lat: e7(a.motion.Lat), Lon: e7(a.motion.Lng)}
}

func (a *Autopilot) wind(time.Time) wire.Message {
	m := &a.motion
	if a.isPX4() {
		return wire.WindCov{WindX: float32(m.WindN), WindY: float32(m.WindE)}
	}
	return wire.Wind{Direction: float32(math.Atan2(-m.WindE, -m.WindN) * 180 / math.Pi), Speed: float32(math.Hypot(m.WindN, m.WindE))}
}

// attitude is that of a multirotor that faces north.
func (a *Autopilot) attitude(time.Time) wire.Message {
	pitch := -math.Atan(a.motion.leanN / gravity)
	return wire.Attitude{Pitch: float32(pitch), Roll: float32(math.Atan(a.motion.leanE * math.Cos(pitch) / gravity))}
}

func (a *Autopilot) hud(time.Time) wire.Message {
	m := &a.motion
	return wire.VFRHUD{Airspeed: float32(math.Hypot(m.VN-m.WindN, m.VE-m.WindE)), Groundspeed: float32(math.Hypot(m.VN, m.VE))}
}

func (a *Autopilot) channels(time.Time) wire.Message {
	if !a.handset.now || a.sticksHidden {
		return nil
	}
	pwm := func(ms float64) uint16 { return uint16(1500 + min(max(40*ms, -500), 500)) }
	return wire.RCChannels{Count: 4, PWM: [18]uint16{pwm(a.stickE), pwm(-a.stickN), 1500, 1500}}
}

func (a *Autopilot) positionTarget(time.Time) wire.Message {
	if to, ok := a.target(); ok {
		return wire.PositionTarget{Lat: e7(to.Lat), Lon: e7(to.Lng)}
	}
	return nil
}

func (a *Autopilot) missionCurrent(time.Time) wire.Message {
	return wire.MissionCurrent{Seq: uint16(a.route.seq), Total: uint16(len(a.mission))}
}
