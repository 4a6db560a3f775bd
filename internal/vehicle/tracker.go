// Package vehicle works out what an autopilot is doing and means to do from its messages. It does no
// I/O and reads no clock.
package vehicle

import (
	"time"

	"skyagent/internal/mavlink/wire"
)

// How long each kind of news holds. All outlast a jittery 1 Hz stream.
const (
	HeartbeatLife = 5 * time.Second
	PositionLife  = 2200 * time.Millisecond
	gpsLife       = 3500 * time.Millisecond
	landedLife    = 5 * time.Second
	targetLife    = 2200 * time.Millisecond

	rateWindow = 2 * time.Second
)

// Tracker works out the vehicle's State from frames. It does no I/O, reads no
// clock, and is for one goroutine.
type Tracker struct {
	finder finder
	state  State
	view   State // what State hands out, so that callers cannot alter state
	boot   sinceBoot
	crew   crew

	roundTrip time.Duration

	rateSince time.Time
	rateCount int

	// Decoding into fields keeps the messages off the heap.
	in struct {
		heartbeat wire.Heartbeat
		position  wire.GlobalPositionInt
		gps       wire.GPSRawInt
		time      wire.SystemTime
		ekf       wire.EKFStatusReport
		estimator wire.EstimatorStatus
		home      wire.HomePosition
		param     wire.ParamValue
		extended  wire.ExtendedSysState
		target    wire.PositionTarget
		current   wire.MissionCurrent
	}
}

// sinceBoot is the knowledge that a reboot of the autopilot voids.
type sinceBoot struct {
	positionUptime, timeUptime uptime

	clock            gpsClock
	gps              wire.GPSRawInt
	gpsAt            time.Time
	estimate         Doubt // bad news stands until good news replaces it
	ekfHeard, ekfRan bool
	jumps            jumpFilter
	motion           motionLatch
	extended         wire.ExtendedSysState
	extendedAt       time.Time
	air              airData
	height           heightData
	targetAt         time.Time
}

// NewTracker returns a Tracker that finds the autopilot by itself.
func NewTracker() *Tracker { return NewTrackerWithID(0) }

// NewTrackerWithID returns a Tracker that follows only this system id, or finds one if it is 0.
func NewTrackerWithID(systemID uint8) *Tracker { return &Tracker{finder: finder{wanted: systemID}} }

// Handle takes one frame and reports whether the autopilot sent it. Until its
// first heartbeat, nothing counts as the autopilot's.
func (v *Tracker) Handle(now time.Time, f *wire.Frame) (fromAutopilot bool) {
	if f.Decode(&v.in.heartbeat) && v.finder.hear(now, f.Header, &v.in.heartbeat) {
		v.state = State{SystemID: f.SystemID, Component: f.ComponentID, Fixes: v.state.Fixes, Reboots: v.state.Reboots}
		v.boot = sinceBoot{}
	}
	if !v.finder.follows(f.Header) {
		return false
	}
	v.absorb(now, f)
	return !v.finder.undecided(now)
}

// HearStation notes a ground station's heartbeat, which the link may see unsigned.
func (v *Tracker) HearStation(now time.Time) { v.crew.stationAt = now }

// Misses reports whether the sender is our autopilot, and has fallen silent.
func (v *Tracker) Misses(now time.Time, from wire.Header) bool {
	return v.finder.follows(from) && !Fresh(now, v.finder.heardAt, HeartbeatLife)
}

// SetRoundTrip takes the link's latest measurement.
func (v *Tracker) SetRoundTrip(d time.Duration) { v.roundTrip = d }

func (v *Tracker) absorb(now time.Time, f *wire.Frame) {
	switch in := &v.in; {
	case f.MessageID == wire.IDHeartbeat:
		v.onHeartbeat(now, &in.heartbeat)
	case f.Decode(&in.position):
		v.onPosition(now, &in.position)
	case f.Decode(&in.gps):
		v.boot.gps, v.boot.gpsAt = in.gps, now
	case f.Decode(&in.time):
		v.onUptime(now, &v.boot.timeUptime, in.time.BootMs)
		if v.boot.hasGPSFix(now) {
			v.boot.clock.learn(in.time.UnixUsec, in.time.BootMs, true)
		}
	case f.Decode(&in.ekf):
		v.onEKFFlags(now, in.ekf.Flags)
	case f.Decode(&in.estimator):
		v.onEstimatorFlags(now, in.estimator.Flags)
	case f.Decode(&in.extended):
		v.boot.extended, v.boot.extendedAt = in.extended, now
	case f.Decode(&in.param):
		v.state.onParam(&in.param)
	case f.Decode(&in.target):
		v.onTarget(now, &in.target)
	case f.Decode(&in.current):
		v.onMissionCurrent(&in.current)
	case v.boot.air.hear(now, f) || v.crew.hear(now, f) || v.boot.height.hear(now, f, &v.state.Fix):
	case f.Decode(&in.home):
		if lat, lng := degrees(in.home.Lat), degrees(in.home.Lon); isPlace(lat, lng) {
			v.state.HasHome, v.state.HomeLat, v.state.HomeLng = true, lat, lng
		}
	}
}

func (v *Tracker) onHeartbeat(now time.Time, h *wire.Heartbeat) {
	if !IsAutopilot(h) {
		return
	}
	s := &v.state
	modeChanged, wasArmed := h.CustomMode != s.Mode, s.Armed
	s.HeartbeatAt, s.Autopilot, s.Type = now, h.Autopilot, h.Type
	s.Mode, s.SystemStatus, s.Armed = h.CustomMode, h.SystemStatus, h.BaseMode&wire.ModeFlagArmed != 0
	if modeChanged {
		v.boot.targetAt = time.Time{}
	}
	if frame := s.Airframe(); s.Armed && (!wasArmed || modeChanged && frame != nil && frame.Automatic(s.Mode)) {
		s.PlanMark.mayHaveChanged()
	}
	if !s.Armed {
		v.boot.motion = motionLatch{}
	}
}

func (v *Tracker) onUptime(now time.Time, u *uptime, bootMs uint32) {
	switch {
	case u.restarted(bootMs):
		v.boot = sinceBoot{}
		v.state.Reboots++
		v.state.HasHome = false
		v.state.PlanMark.turns++
	case u.lostTime(now, bootMs):
		v.boot.clock = gpsClock{}
	}
	u.note(now, bootMs)
}

func (v *Tracker) onPosition(now time.Time, p *wire.GlobalPositionInt) {
	b := &v.boot
	v.onUptime(now, &b.positionUptime, p.BootMs)
	if b.hasGPSFix(now) {
		b.clock.learn(b.gps.TimeUsec, p.BootMs-uint32(now.Sub(b.gpsAt).Milliseconds()), false)
	}
	fix := &v.state.Fix
	*fix = Fix{
		At: now, BootMs: p.BootMs, UTC: b.clock.at(p.BootMs),
		Lat: degrees(p.Lat), Lng: degrees(p.Lon),
		AltMSL: float64(p.AltMM) / 1000, AltRel: float64(p.RelativeAltMM) / 1000,
		VN: float64(p.VX) / 100, VE: float64(p.VY) / 100, VD: float64(p.VZ) / 100,
	}
	if Fresh(now, b.gpsAt, gpsLife) {
		fix.FixType, fix.AccuracyM, fix.AltAccuracyM = b.gps.FixType, float64(b.gps.HAccMM)/1000, float64(b.gps.VAccMM)/1000
		if b.gps.Satellites != 255 {
			fix.Satellites = b.gps.Satellites
		}
	}
	fix.Doubt = v.doubt(now)
	if fix.Doubt == Trusted && !b.jumps.accept(fix) {
		fix.Doubt = GPSGlitch
	}
	if v.state.Armed {
		b.motion.note(fix)
	}
	b.air.note(fix)
	b.height.orient(fix)
	b.height.note(fix, !v.state.Armed || Fresh(now, b.extendedAt, landedLife) && b.extended.LandedState == wire.LandedOnGround)
	v.state.Fixes++
	v.measureRate(now)
	v.rateCount++
}

func (v *Tracker) measureRate(now time.Time) {
	if v.rateSince.IsZero() {
		v.rateSince = now
	}
	if span := now.Sub(v.rateSince); span >= rateWindow {
		v.state.PositionHz = float64(v.rateCount) / span.Seconds()
		v.rateSince, v.rateCount = now, 0
	}
}

// State returns what is known at this moment. The next call overwrites it.
func (v *Tracker) State(now time.Time) *State {
	v.measureRate(now)
	s := &v.view
	*s = v.state
	s.Linked = Fresh(now, s.HeartbeatAt, HeartbeatLife) && !v.finder.undecided(now)
	s.OtherSystemID = v.finder.other(now)
	if Fresh(now, v.boot.extendedAt, landedLife) {
		s.LandedState, s.VTOLState = v.boot.extended.LandedState, v.boot.extended.VTOLState
	}
	s.Airborne = v.boot.airborne(s)
	s.Air, s.RoundTrip, s.HasTarget = v.boot.air.at(now), v.roundTrip, Fresh(now, v.boot.targetAt, targetLife)
	s.Heights = v.boot.height.at(now)
	s.Sticks = v.crew.sticks(now, &s.Params)
	s.Crewed, s.Nobody = v.crew.presence(now)
	if s.Doubt = v.doubt(now); s.Doubt == Trusted {
		s.Doubt = s.Fix.Doubt
	}
	return s
}

// Fresh reports whether something happened, and no longer ago than life.
func Fresh(now, at time.Time, life time.Duration) bool { return !at.IsZero() && now.Sub(at) <= life }

func degrees(e7 int32) float64 { return float64(e7) / 1e7 }
