package flightlog

import (
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

// Times here are the log's own, in seconds.
const (
	beatPeriod   = 1.0
	maxGapBeats  = 10 // a longer silence in the log is a silence of the autopilot
	maxGPSHold   = 30
	maxReorder   = 3.0
	velocityLife = 2.0
	maxSpeedMS   = 100 // a step faster than this is a jump, and gives no velocity
)

// MAV_VTOL_STATE.
const (
	vtolToWings = iota + 1
	vtolToRotors
	vtolOnRotors
	vtolOnWings
)

// sample is a position, with NaN for what the log does not say.
type sample struct {
	at                float64
	place             geofence.Point
	altM, relAltM     float64
	north, east, down float64 // m/s
}

// reading is what a GPS receiver reported.
type reading struct {
	sample
	fixType, satellites, unixSeconds, hAccM, vAccM float64
}

// survey is what the first pass through a log learns for the second.
type survey struct {
	started, fused, armingKnown, armedAtStart bool
	start                                     float64
	receivers                                 map[int]receiver
}

type receiver struct {
	readings    int
	first, last float64
	fixed       bool
}

// telemetry turns what a log says into the frames that the autopilot would
// have sent. With no visit, it only surveys.
type telemetry struct {
	survey
	visit  func(time.Time, *wire.Frame) error
	frames uint64
	err    error

	system, autopilot, mavType uint8
	mode                       uint32
	armed, failsafe            bool
	extended                   wire.ExtendedSysState

	now, beatAt    float64
	receiver       int     // the one that is followed
	gpsHold        float64 // how long its reading stands: two of its usual intervals
	gps            reading
	velocity, last sample
	homeAltM       float64

	buffer []byte
	frame  wire.Frame
}

func newTelemetry() *telemetry {
	never := sample{at: math.Inf(-1)}
	return &telemetry{
		survey: survey{armedAtStart: true, receivers: map[int]receiver{}}, // by default, logging starts on arming
		system: 1, mode: vehicle.NoMode, homeAltM: math.NaN(), gps: reading{sample: never}, velocity: never, last: never,
	}
}

// again starts the second pass. It knows the vehicle from the outset, which a log may name late.
func (t *telemetry) again(visit func(time.Time, *wire.Frame) error) *telemetry {
	next := newTelemetry()
	next.survey, next.visit, next.now, next.armed = t.survey, visit, t.start, t.armedAtStart
	next.system, next.autopilot, next.mavType = t.system, t.autopilot, t.mavType
	next.receiver = math.MaxInt
	for id, r := range t.receivers {
		if best := t.receivers[next.receiver]; r.fixed && !best.fixed || r.fixed == best.fixed && id < next.receiver {
			next.receiver, next.gpsHold = id, min(2*(r.last-r.first)/float64(max(r.readings-1, 1)), maxGPSHold)
		}
	}
	next.beat()
	return next
}

func (t *telemetry) surveying() bool { return t.visit == nil }

func (t *telemetry) send(m wire.Message) {
	if t.surveying() || t.err != nil {
		return
	}
	t.buffer = wire.Append(t.buffer[:0], wire.Header{SystemID: t.system, ComponentID: 1}, m)
	wire.Parse(t.buffer, &t.frame)
	t.frames++
	t.err = t.visit(time.UnixMicro(microseconds(t.now)).UTC(), &t.frame)
}

// advance moves the clock, and reports whether at can be a time.
func (t *telemetry) advance(at float64) bool {
	if !(at >= 0 && at*1e6 < float64(vehicle.LatestUnixUsec)) {
		return false
	}
	if !t.started {
		t.started, t.start = true, at
	}
	for n := 0; n < maxGapBeats && t.beatAt+beatPeriod <= at; n++ {
		t.now = t.beatAt + beatPeriod
		t.beat()
	}
	if at > t.now || at < t.now-maxReorder {
		t.now = at
	}
	if math.Abs(t.now-t.beatAt) > beatPeriod {
		t.beat()
	}
	return true
}

// beat repeats what a link repeats, and a log writes seldom or only on a change.
func (t *telemetry) beat() {
	t.beatAt = t.now
	h := wire.Heartbeat{CustomMode: t.mode, Type: t.mavType, Autopilot: t.autopilot, BaseMode: wire.ModeFlagCustom, SystemStatus: wire.StateStandby}
	if t.armed {
		h.BaseMode, h.SystemStatus = h.BaseMode|wire.ModeFlagArmed, wire.StateActive
		if t.failsafe {
			h.SystemStatus = wire.StateCritical
		}
	}
	t.send(t.extended)
	t.send(h)
	if len(t.receivers) == 0 { // GPS was not logged, so the estimator's word must do
		t.send(wire.GPSRawInt{FixType: wire.Fix3D, Satellites: math.MaxUint8})
	} else if t.now-t.gps.at <= t.gpsHold {
		t.sendGPS()
	}
}

// update sets a part of the vehicle's state, and tells of a change at once.
func update[T comparable](t *telemetry, part *T, value T) {
	if *part != value {
		*part = value
		t.beat()
	}
}

// arm takes news of arming, and what the news shows of the time before it.
func (t *telemetry) arm(armed, before bool) {
	if !t.armingKnown {
		t.armingKnown, t.armedAtStart = true, before
	}
	update(t, &t.armed, armed)
}

func (t *telemetry) land(landed bool) {
	state := uint8(wire.LandedInAir)
	if landed {
		state = wire.LandedOnGround
	}
	update(t, &t.extended.LandedState, state)
}

// parameter hands on how the vehicle brakes and turns, among all the rest.
func (t *telemetry) parameter(name string, value float64) {
	const real32 = 9 // MAV_PARAM_TYPE
	if t.surveying() && value >= 1 && value <= math.MaxUint8 && (name == "SYSID_THISMAV" || name == "MAV_SYSID" || name == "MAV_SYS_ID") {
		t.system = uint8(value)
	}
	t.send(wire.ParamValue{Name: wire.ParamName(name), Value: float32(value), Type: real32})
}

func (t *telemetry) home(place geofence.Point, altM float64) {
	if lat, lng := scaled(place); lat != 0 || lng != 0 {
		t.homeAltM = altM
		t.send(wire.HomePosition{Lat: lat, Lon: lng, AltMM: millimetres(altM)})
	}
}

// estimate hands on the estimator's flags, which say nothing of a raw GPS position.
func (t *telemetry) estimate(flags wire.Message) {
	if t.fused {
		t.send(flags)
	}
}

// receive takes a reading. Of the receivers that ever have a fix, the lowest id is followed.
func (t *telemetry) receive(id int, r reading) {
	if !t.surveying() && id != t.receiver || !t.advance(r.at) {
		return
	}
	if t.surveying() {
		seen := t.receivers[id]
		if seen.readings == 0 {
			seen.first = r.at
		}
		t.receivers[id] = receiver{seen.readings + 1, seen.first, r.at, seen.fixed || r.fixType >= wire.Fix3D}
		return
	}
	t.gps = r
	t.sendGPS()
	if !t.fused {
		t.sendPosition(r.sample)
	}
}

func (t *telemetry) sendGPS() {
	r := &t.gps
	m := wire.GPSRawInt{
		FixType: uint8(known(r.fixType)), Satellites: uint8(known(r.satellites, math.MaxUint8)),
		AltMM: millimetres(r.altM), HAccMM: uint32(millimetres(r.hAccM)), VAccMM: uint32(millimetres(r.vAccM)),
	}
	m.Lat, m.Lon = scaled(r.place)
	if r.unixSeconds > 0 {
		m.TimeUsec = uint64(microseconds(r.unixSeconds + t.now - r.at))
	}
	t.send(m)
}

// fuse takes the estimator's position.
func (t *telemetry) fuse(s sample) {
	if !t.advance(s.at) {
		return
	}
	if lat, lng := scaled(s.place); t.surveying() {
		t.fused = t.fused || lat != 0 || lng != 0
	} else if t.fused {
		t.sendPosition(s)
	}
}

func (t *telemetry) sendPosition(s sample) {
	m := wire.GlobalPositionInt{BootMs: uint32(microseconds(s.at) / 1000), AltMM: millimetres(s.altM), Heading: math.MaxUint16}
	m.Lat, m.Lon = scaled(s.place)
	if math.IsNaN(t.homeAltM) && (m.Lat != 0 || m.Lon != 0) && (t.fused || t.gps.fixType >= wire.Fix3D) {
		t.homeAltM = s.altM
	}
	m.RelativeAltMM = millimetres(known(s.relAltM, s.altM-t.homeAltM))
	v := t.velocityAt(s)
	m.VX, m.VY, m.VZ = centimetres(v.north), centimetres(v.east), centimetres(v.down)
	t.last = s
	t.send(m)
}

// velocityAt takes the position's own, the estimator's, the receiver's, or else the step from the last position.
func (t *telemetry) velocityAt(s sample) sample {
	for _, v := range []sample{s, t.velocity, t.gps.sample} {
		if math.Abs(s.at-v.at) <= velocityLife && !math.IsNaN(v.north+v.east) {
			return v
		}
	}
	north, east := geofence.Displacement(t.last.place, s.place)
	if dt := s.at - t.last.at; math.Hypot(north, east) < maxSpeedMS*dt {
		return sample{north: north / dt, east: east / dt, down: (t.last.altM - s.altM) / dt}
	}
	return sample{}
}

// scaled gives 0,0, which is never trusted, for what is no place.
func scaled(p geofence.Point) (lat, lng int32) {
	if !(math.Abs(p.Lat) <= 90 && math.Abs(p.Lng) <= 180) {
		return 0, 0
	}
	return int32(math.Round(p.Lat * 1e7)), int32(math.Round(p.Lng * 1e7))
}

func microseconds(s float64) int64 { return int64(math.Round(s * 1e6)) }
func millimetres(m float64) int32  { return int32(rounded(m*1000, math.MaxInt32)) }
func centimetres(m float64) int16  { return int16(rounded(m*100, math.MaxInt16)) }

func rounded(v, limit float64) float64 { return math.Round(min(max(known(v), -limit), limit)) }
