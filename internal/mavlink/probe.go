package mavlink

import (
	"context"
	"slices"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

const (
	probeEvery = time.Second
	// probePatience keeps a late answer from being taken for a quick one to the next probe.
	probePatience = 4 * time.Second
	pollEvery     = 100 * time.Millisecond
)

// probe times a harmless command, which takes the same way as a hold would.
type probe struct {
	component        uint8     // ours
	sentAt           time.Time // zero unless an answer is awaited
	nextAt, polledAt time.Time
	recent           [4]time.Duration
	answers          int
	ack              wire.CommandAck
}

func heartbeatRequest(v *vehicle.State) wire.Message {
	return v.Command(wire.CmdRequestMessage, 0, [7]float32{wire.IDHeartbeat})
}

// due reports whether to send a probe now.
func (p *probe) due(now time.Time) bool {
	if now.Before(p.nextAt) {
		return false
	}
	p.sentAt, p.nextAt = now, now.Add(probePatience)
	return true
}

// hear takes a frame from the autopilot, and returns the worst recent round trip.
func (p *probe) hear(at time.Time, f *wire.Frame) time.Duration {
	if !p.sentAt.IsZero() && f.Decode(&p.ack) && p.ack.Command == wire.CmdRequestMessage &&
		(p.ack.TargetComponent == 0 || p.ack.TargetComponent == p.component) {
		p.recent[p.answers%len(p.recent)] = max(at.Sub(p.sentAt), time.Millisecond)
		p.answers++
		p.sentAt, p.nextAt = time.Time{}, at.Add(probeEvery)
	}
	return slices.Max(p.recent[:])
}

// ReadMode asks for a heartbeat and returns its mode, or the last known if ctx ends first. It waits.
func (l *Link) ReadMode(ctx context.Context, v *vehicle.State) vehicle.Mode {
	frames, stop := l.Listen(wire.IDHeartbeat)
	defer stop()
	l.Send(heartbeatRequest(v))
	select {
	case f := <-frames:
		if heartbeat := new(wire.Heartbeat); f.Decode(heartbeat) {
			return heartbeat.CustomMode
		}
	case <-ctx.Done():
	}
	return v.Mode
}

// PollMode asks for a heartbeat now, since PX4 shows a change of mode only once
// a second. It limits its own rate, and is for the Handler alone to call.
func (l *Link) PollMode(now time.Time, v *vehicle.State) {
	if p := &l.probe; now.Sub(p.polledAt) >= pollEvery {
		p.polledAt, p.sentAt, p.nextAt = now, time.Time{}, now.Add(probePatience)
		l.Send(heartbeatRequest(v))
	}
}
