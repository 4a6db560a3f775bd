package mavlink

import (
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

const (
	firstListen   = 500 * time.Millisecond // enough to see a stream faster than we would ask for
	streamWindow  = 3 * time.Second
	ackTimeout    = 500 * time.Millisecond
	maxAskPause   = time.Minute
	triesIfUnseen = 3 // then the firmware is taken to lack the message
	// holdingPositionHz halves the time that a threat takes to confirm.
	holdingPositionHz = 10
)

// stream is one message that we need regularly.
type stream struct {
	id        uint32
	hz        float64       // what to ask for
	leastHz   float64       // below this it has sagged
	group     uint8         // the old-style stream to ask for in its place; 0 for none
	essential bool          // never given up
	autopilot uint8         // the only firmware that has it; 0 for any
	toHold    vehicle.Kinds // the vehicles that need it, and only to be held; 0 if all always do

	count     int // in this window
	tries     int // since it last flowed well
	seen, due bool
	rateSet   bool
	notBefore time.Time
}

var wantedStreams = [...]stream{
	{id: wire.IDGlobalPositionInt, hz: 5, leastHz: 4, group: wire.StreamPosition, essential: true},
	{id: wire.IDGPSRawInt, hz: 2, leastHz: 0.6, group: wire.StreamExtendedStatus, essential: true},
	{id: wire.IDSystemTime, hz: 2, leastHz: 0.3, group: wire.StreamExtra3},
	{id: wire.IDEKFStatusReport, hz: 2, leastHz: 0.6, autopilot: wire.AutopilotArduPilot},
	{id: wire.IDEstimatorStatus, hz: 2, leastHz: 0.3, autopilot: wire.AutopilotPX4},
	{id: wire.IDExtendedSysState, hz: 2, leastHz: 0.6},
	{id: wire.IDSysStatus, hz: 2, leastHz: 0.3},
	{id: wire.IDHomePosition, hz: 0.5, leastHz: 0.3},
	{id: wire.IDScaledPressure, hz: 1, leastHz: 0.3},
	{id: wire.IDTerrainReport, hz: 1, leastHz: 0.3, autopilot: wire.AutopilotArduPilot},
	{id: wire.IDPositionTarget, hz: 4, leastHz: 1.5},
	{id: wire.IDMissionCurrent, hz: 1, leastHz: 0.3},
	{id: wire.IDAttitude, hz: 4, leastHz: 2, toHold: vehicle.Rotors},
	{id: wire.IDRCChannels, hz: 2, leastHz: 0.6, toHold: vehicle.Rotors, autopilot: wire.AutopilotArduPilot},
	{id: wire.IDVFRHUD, hz: 2, leastHz: 0.6, toHold: vehicle.Wings},
	{id: wire.IDWind, hz: 1, leastHz: 0.3, toHold: vehicle.Wings, autopilot: wire.AutopilotArduPilot},
	{id: wire.IDWindCov, hz: 1, leastHz: 0.3, toHold: vehicle.Wings, autopilot: wire.AutopilotPX4},
}

// requester asks for the streams that are missing or slow, and leaves the rest
// alone. It asks one at a time, as an acknowledgement does not name its stream.
type requester struct {
	component uint8 // ours
	holds     bool
	streams   [len(wantedStreams)]stream

	windowStart time.Time // zero until the autopilot is heard
	surveyed    bool
	heartbeats  int
	reboots     int
	unasked     bool // the autopilot was streaming before we asked

	pending     *stream
	askedAt     time.Time
	unsupported bool // the answer to pending
	understood  bool // the firmware knows the interval command
	ack         wire.CommandAck
}

func (r *requester) restart() {
	*r = requester{component: r.component, holds: r.holds, streams: wantedStreams}
	if r.holds {
		r.streams[0].hz = holdingPositionHz
	}
}

// hear takes a frame from the autopilot.
func (r *requester) hear(f *wire.Frame) {
	for i := range r.streams {
		if s := &r.streams[i]; s.id == f.MessageID {
			s.count++
			s.seen = true
			r.unasked = r.unasked || !r.surveyed
		}
	}
	if f.MessageID == wire.IDHeartbeat {
		r.heartbeats++
	}
	if r.pending == nil || !f.Decode(&r.ack) || r.ack.Command != wire.CmdSetMessageInterval {
		return
	}
	switch {
	case r.ack.TargetComponent != 0 && r.ack.TargetComponent != r.component: // a ground station's
	case r.ack.Result == wire.ResultUnsupported:
		r.unsupported = true
	case r.ack.Result != wire.ResultInProgress:
		r.understood, r.pending = true, nil
	}
}

// next returns the request to send now, or nil.
func (r *requester) next(now time.Time, v *vehicle.State) wire.Message {
	heard := v.Doubt != vehicle.NoLink && v.Doubt != vehicle.TwoVehicles
	if !heard || r.windowStart.IsZero() || v.Reboots != r.reboots {
		r.restart()
		r.reboots = v.Reboots
		if heard {
			r.windowStart = now
		}
		return nil
	}
	r.survey(now, v)
	if s := r.pending; s != nil {
		if !r.unsupported && now.Sub(r.askedAt) < ackTimeout {
			return nil
		}
		r.pending = nil
		if !r.understood && s.group != 0 && forgetsStreamRates(v) && (r.unsupported || s.tries > 1) {
			return wire.RequestDataStream{
				TargetSystem: v.SystemID, TargetComponent: v.Component,
				StreamID: s.group, RateHz: uint16(s.hz), StartStop: 1,
			}
		}
	}
	for i := range r.streams {
		if s := &r.streams[i]; s.due {
			return r.ask(now, s, v)
		}
	}
	return nil
}

// survey marks the streams to ask for, at the end of each window.
func (r *requester) survey(now time.Time, v *vehicle.State) {
	span := now.Sub(r.windowStart)
	if span < firstListen || (r.surveyed && span < streamWindow) {
		return
	}
	for i := range r.streams {
		s := &r.streams[i]
		switch {
		case s.autopilot != 0 && s.autopilot != v.Autopilot:
		case s.toHold != 0 && (!r.holds || s.toHold&v.Kinds() == 0):
		case !r.surveyed:
			s.due = s.count == 0 || float64(s.count+1) <= s.hz*span.Seconds()
		case float64(s.count) >= s.leastHz*span.Seconds():
			s.due, s.tries, s.notBefore = false, 0, time.Time{}
		case r.heartbeats > 0: // else the link is at fault, not the stream
			s.due = !now.Before(s.notBefore) && (s.essential || s.seen || s.tries < triesIfUnseen)
		}
		s.count = 0
	}
	r.windowStart, r.surveyed, r.heartbeats = now, true, 0
}

func (r *requester) ask(now time.Time, s *stream, v *vehicle.State) wire.Message {
	intervalUsec := float32(1e6 / s.hz)
	// PX4 withholds its position while it has none, so silence may hide a fast
	// stream. Asking for the default rate does not slow that down.
	silent := !vehicle.Fresh(now, v.Fix.At, vehicle.PositionLife)
	if v.Autopilot == wire.AutopilotPX4 && s.id == wire.IDGlobalPositionInt && silent && r.unasked && !s.rateSet {
		intervalUsec = 0
	}
	s.notBefore = now.Add(min(time.Second<<min(s.tries, 6), maxAskPause))
	s.due, s.rateSet = false, intervalUsec != 0
	s.tries++
	r.pending, r.askedAt, r.unsupported = s, now, false
	return wire.CommandLong{
		TargetSystem: v.SystemID, TargetComponent: v.Component,
		Command: wire.CmdSetMessageInterval, Params: [7]float32{float32(s.id), intervalUsec},
	}
}

// forgetsStreamRates reports whether REQUEST_DATA_STREAM is known to leave the
// parameters alone. Plane saves it, and Rover may; both stream at 1 Hz unasked.
func forgetsStreamRates(v *vehicle.State) bool {
	return v.Autopilot == wire.AutopilotArduPilot && v.Kinds() == vehicle.Rotors
}
