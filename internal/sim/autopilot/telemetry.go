package autopilot

import (
	"cmp"
	"math"
	"time"

	"skyagent/internal/mavlink/wire"
)

// stream is one message that the autopilot can send regularly.
type stream struct {
	id        uint32
	group     uint8 // for REQUEST_DATA_STREAM; 0 is none
	defaultHz float64
	build     func(now time.Time) wire.Message // nil withholds it

	interval time.Duration // 0 is off
	next     time.Time
}

func (s *stream) setRate(hz float64) {
	s.interval, s.next = 0, time.Time{}
	if hz > 0 {
		s.interval = time.Duration(float64(time.Second) / hz)
	}
}

func (a *Autopilot) resetStreams() {
	// unasked picks a default rate: ArduCopter sends nothing, Plane and Rover 1 Hz.
	unasked := func(px4Hz, planeHz float64) float64 {
		switch t := a.opts.Type; {
		case a.isPX4():
			return px4Hz
		case t == wire.TypeFixedWing || t == wire.TypeRover || t == wire.TypeBoat:
			return planeHz
		}
		return 0
	}
	estimator := stream{id: wire.IDEKFStatusReport, group: wire.StreamExtra3, defaultHz: unasked(1, 1), build: a.estimator}
	if a.isPX4() {
		estimator.id = wire.IDEstimatorStatus
	}
	a.streams = []stream{
		{id: wire.IDHeartbeat, defaultHz: 1, build: a.heartbeat},
		{id: wire.IDGPSRawInt, group: wire.StreamExtendedStatus, defaultHz: unasked(5, 1), build: a.gps},
		{id: wire.IDSystemTime, group: wire.StreamExtra3, defaultHz: unasked(1, 1), build: a.systemTime},
		estimator,
		{id: wire.IDSysStatus, group: wire.StreamExtendedStatus, defaultHz: unasked(5, 1), build: a.sysStatus},
		{id: wire.IDExtendedSysState, defaultHz: unasked(5, 0), build: a.extendedState},
		{id: wire.IDHomePosition, defaultHz: unasked(0.5, 0), build: a.homePosition},
		{id: wire.IDGlobalPositionInt, group: wire.StreamPosition, defaultHz: cmp.Or(a.opts.PositionHz, unasked(50, 1)), build: a.position},
	}
	a.streams = append(a.streams, a.instruments()...)
	for i := range a.streams {
		a.streams[i].setRate(a.streams[i].defaultHz)
	}
}

func (a *Autopilot) stream(id uint32) *stream {
	for i := range a.streams {
		if a.streams[i].id == id {
			return &a.streams[i]
		}
	}
	return nil
}

func (a *Autopilot) sendSoon(id uint32) { a.stream(id).next = time.Time{} }

func (a *Autopilot) sendDue(now time.Time) {
	for i := range a.streams {
		s := &a.streams[i]
		if s.interval == 0 || now.Before(s.next) {
			continue
		}
		if s.next = s.next.Add(s.interval); !s.next.After(now) {
			s.next = now.Add(s.interval)
		}
		if m := s.build(now); m != nil {
			a.send(m)
		}
	}
}

// clock returns the uptime and the GPS time of that very millisecond.
func (a *Autopilot) clock(now time.Time) (bootMs uint32, utc time.Time) {
	uptime := now.Sub(a.bootedAt).Truncate(time.Millisecond)
	return uint32(uptime.Milliseconds()), a.opts.UTC.Add(a.bootedAt.Sub(a.started) + uptime).UTC().Truncate(time.Microsecond)
}

func (a *Autopilot) heartbeat(time.Time) wire.Message {
	h := wire.Heartbeat{
		Type: a.opts.Type, Autopilot: a.opts.Autopilot, CustomMode: a.mode,
		BaseMode: wire.ModeFlagCustom, SystemStatus: wire.StateStandby, MavlinkVersion: 3,
	}
	if a.armed {
		h.BaseMode |= wire.ModeFlagArmed
	}
	if a.airborne() || (a.armed && a.isPX4()) {
		h.SystemStatus = wire.StateActive
	}
	h.SystemStatus = cmp.Or(a.forcedStatus, h.SystemStatus)
	return h
}

func (a *Autopilot) position(now time.Time) wire.Message {
	if a.isPX4() && !a.hasFix() {
		return nil
	}
	bootMs, utc := a.clock(now)
	e := &a.estimate
	p := wire.GlobalPositionInt{
		BootMs: bootMs, Lat: e7(e.Lat), Lon: e7(e.Lng),
		AltMM: millimetres(a.opts.AltMSL + e.Height), RelativeAltMM: millimetres(e.Height),
		VX: centimetres(e.VN), VY: centimetres(e.VE), VZ: centimetres(e.VD),
		Heading: uint16(math.Mod(math.Atan2(e.VE, e.VN)*18000/math.Pi+36000, 36000)),
	}
	a.track = append(a.track, Sample{utc, float64(p.Lat) / 1e7, float64(p.Lon) / 1e7})
	return p
}

func (a *Autopilot) gps(now time.Time) wire.Message {
	const unknown = math.MaxUint16
	g := wire.GPSRawInt{FixType: a.fixType, EPH: unknown, EPV: unknown, Vel: unknown, COG: unknown}
	if m := &a.motion; a.hasFix() {
		g.TimeUsec = uint64(now.Sub(a.bootedAt).Microseconds())
		g.Lat, g.Lon, g.AltMM = e7(m.Lat+a.glitch.Lat), e7(m.Lng), millimetres(a.opts.AltMSL+m.Height)
		g.EPH, g.Satellites, g.HAccMM = 80, 14, 900
	}
	return g
}

func (a *Autopilot) systemTime(now time.Time) wire.Message {
	bootMs, utc := a.clock(now)
	if a.estimate.Lat == 0 && a.estimate.Lng == 0 { // no fix since boot
		return wire.SystemTime{BootMs: bootMs}
	}
	return wire.SystemTime{UnixUsec: uint64(utc.UnixMicro()), BootMs: bootMs}
}

func (a *Autopilot) estimator(now time.Time) wire.Message {
	const attitudeAndHeight, velocityAndRelativePosition = 1 | 4 | 32, 2 | 8
	flags := uint16(attitudeAndHeight | wire.EstimateConstantPosition)
	if a.hasFix() {
		flags = attitudeAndHeight | velocityAndRelativePosition | wire.EstimateAbsolutePosition
	}
	if a.isPX4() {
		if !a.armed { // it counts standing still as a constant position
			flags |= wire.EstimateConstantPosition
		}
		return wire.EstimatorStatus{Flags: flags}
	}
	if a.glitching(now) {
		flags |= wire.EKFGPSGlitch
	}
	return wire.EKFStatusReport{Flags: flags}
}

func (a *Autopilot) sysStatus(time.Time) wire.Message {
	const gps, ahrs = 0x20, 0x200000
	s := wire.SysStatus{
		SensorsPresent: gps | ahrs, SensorsEnabled: gps | ahrs, SensorsHealth: ahrs,
		VoltageMV: 16000, CurrentCA: -1, BatteryRemaining: -1,
	}
	if a.hasFix() {
		s.SensorsHealth |= gps
	}
	if a.handset.now || a.handset.ever && !a.isPX4() {
		s.SensorsPresent |= wire.SensorRC
	}
	if a.handset.now || a.isPX4() {
		s.SensorsHealth |= wire.SensorRC
	}
	a.showFence(&s)
	return s
}

func (a *Autopilot) extendedState(time.Time) wire.Message {
	state := uint8(wire.LandedInAir)
	switch m := &a.motion; {
	case !a.airborne():
		state = wire.LandedOnGround
	case m.WantHeight == 0:
		state = wire.LandedLanding
	case m.Height < m.WantHeight:
		state = wire.LandedTakeOff
	}
	return wire.ExtendedSysState{LandedState: state}
}

func (a *Autopilot) homePosition(time.Time) wire.Message {
	if !a.hasFix() {
		return nil
	}
	return wire.HomePosition{Lat: e7(a.home.Lat), Lon: e7(a.home.Lng), AltMM: millimetres(a.opts.AltMSL), Q: [4]float32{1}}
}

func e7(degrees float64) int32    { return int32(math.Round(degrees * 1e7)) }
func millimetres(m float64) int32 { return int32(math.Round(m * 1000)) }
func centimetres(m float64) int16 {
	return int16(min(max(math.Round(m*100), math.MinInt16), math.MaxInt16))
}
