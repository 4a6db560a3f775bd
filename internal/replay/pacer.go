package replay

import (
	"time"

	"skyagent/internal/mavlink/wire"
)

const (
	maxHeld = 4096 // frames
	// A smaller step back in uptime is reordering; a larger one is a reboot.
	maxReorder      = 3 * time.Second
	heartbeatPeriod = time.Second
)

// epoch starts the replay's clock, of which only differences matter.
var epoch = time.Unix(0, 0)

// pacer dates frames by the uptime in the autopilot's positions, because a raw
// capture has no stamps and a .tlog's may run at any speed. It holds frames
// until the next position, then spreads them over the time that passed. Where
// uptime says nothing, it falls back on stamps, or else counts heartbeats.
type pacer struct {
	play func(time.Time, *wire.Frame)
	now  time.Time

	held       []heldFrame
	stamp      time.Time // of the last frame
	heartbeats int       // the autopilot's, among those held

	anchor struct { // the highest uptime so far, and when it was
		sender sender
		bootMs uint32
		at     time.Time
	}
}

type heldFrame struct {
	frame  wire.Frame
	logged time.Duration // since the last flush, by the stamps
}

func (p *pacer) add(stamp time.Time, f *wire.Frame, autopilot sender) {
	logged := p.logged()
	if !p.stamp.IsZero() {
		logged += max(stamp.Sub(p.stamp), 0)
	}
	p.held, p.stamp = append(p.held, heldFrame{*f, logged}), stamp

	var position wire.GlobalPositionInt
	switch ours := senderOf(f) == autopilot; {
	case ours && f.Decode(&position):
		p.onUptime(autopilot, position.BootMs)
	case autopilot == sender{} || len(p.held) >= maxHeld:
		p.flushByLog()
	case ours && f.MessageID == wire.IDHeartbeat:
		p.heartbeats++
	}
}

func (p *pacer) onUptime(from sender, bootMs uint32) {
	step := time.Duration(int32(bootMs-p.anchor.bootMs)) * time.Millisecond
	switch {
	case from != p.anchor.sender || step < -maxReorder:
		p.flushByLog()
	case step <= 0:
		p.flushByLog()
		return
	default:
		p.flush(max(p.anchor.at.Add(step).Sub(p.now), 0))
	}
	p.anchor.sender, p.anchor.bootMs, p.anchor.at = from, bootMs, p.now
}

func (p *pacer) logged() time.Duration {
	if len(p.held) == 0 {
		return 0
	}
	return p.held[len(p.held)-1].logged
}

// flushByLog plays the held frames when uptime cannot date them.
func (p *pacer) flushByLog() {
	if p.stamp.IsZero() {
		p.flush(time.Duration(p.heartbeats) * heartbeatPeriod)
	} else {
		p.flush(p.logged())
	}
}

// flush plays the held frames over span: spaced as their stamps are, or evenly.
func (p *pacer) flush(span time.Duration) {
	logged := p.logged()
	for i := range p.held {
		share := float64(i+1) / float64(len(p.held))
		if logged > 0 {
			share = float64(p.held[i].logged) / float64(logged)
		}
		p.play(p.now.Add(time.Duration(share*float64(span))), &p.held[i].frame)
	}
	p.now, p.held, p.heartbeats = p.now.Add(span), p.held[:0], 0
}
