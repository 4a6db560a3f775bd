package guard

import (
	"time"

	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
)

const (
	maxAttempts = 4
	// heartbeatWait is how long after an answer the mode may take to show.
	heartbeatWait = 1500 * time.Millisecond
	minAnswerWait = 300 * time.Millisecond
	stoppedMS     = 0.5
)

// order is one mode command, followed until it has worked or is the pilot's affair.
// An acknowledgement proves nothing: only the mode in HEARTBEAT, and then stopping.
type order struct {
	zone         string
	action       Action
	mode, before mavlink.Mode
	reboots      int
	approach     course

	answerWait, stopWait time.Duration
	attempts             int
	sentAt, takenAt      time.Time
	answered, stopped    bool
}

func newOrder(in Input, s *Settings, zone string, action Action, mode mavlink.Mode, e *envelope) order {
	v := in.Vehicle
	stopS := 1.5 * speedOf(&v.Fix) / s.BrakingMS2
	if e.orbitM > 0 {
		stopS = 3 * e.orbitM / max(speedOf(&v.Fix), 10)
	}
	return order{
		zone: zone, action: action, mode: mode, before: v.Mode, reboots: v.Reboots, approach: e.course,
		answerWait: max(s.LinkDelay, minAnswerWait), stopWait: time.Duration((stopS + 2) * float64(time.Second)),
	}
}

func (o *order) issue(in Input, why string, out *results) {
	out.report(KindCommand, o.action, o.zone, in, commandAlert(o.action, o.zone, why))
	o.send(in, out)
}

func (o *order) send(in Input, out *results) {
	out.command = in.Vehicle.SetModeCommand(o.mode, o.attempts)
	o.attempts++
	o.sentAt, o.answered = in.Now, false
}

// follow reports whether the order is still ours to follow.
func (o *order) follow(in Input, positionKnown bool, out *results) bool {
	v := in.Vehicle
	taken := !o.takenAt.IsZero()
	switch {
	case v.Mode == o.mode && v.Reboots == o.reboots:
		if !taken {
			o.takenAt = in.Now
		}
		return o.stopped || !positionKnown || o.watchStop(in, out)
	case taken || v.Mode != o.before || v.Reboots != o.reboots:
		// HEARTBEAT does not say who changed the mode: the pilot or a failsafe, and both outrank us.
		out.report(KindYielded, o.action, o.zone, in, yieldAlert(o.zone, o.stopped))
		return false
	}
	wait := o.answerWait
	if o.answered || o.attempts == maxAttempts {
		wait += heartbeatWait
	}
	switch waited := in.Now.Sub(o.sentAt); {
	case waited < wait:
	case o.attempts < maxAttempts && mayCommand(v, v.Airframe()):
		o.send(in, out)
	case o.attempts == maxAttempts || waited > wait+heartbeatWait:
		out.report(KindFailed, o.action, o.zone, in, failureAlert(o.zone))
		return false
	}
	return true
}

// watchStop waits for the approach to end: a stop, or a turn away.
func (o *order) watchStop(in Input, out *results) bool {
	v := in.Vehicle
	closingMS := v.Fix.VN*o.approach.north + v.Fix.VE*o.approach.east
	switch {
	case closingMS <= stoppedMS:
		o.stopped = true
		out.report(KindStopped, o.action, o.zone, in, stoppedAlert(o.action, o.zone))
	case in.Now.Sub(o.takenAt) > o.stopWait:
		// The mode is right, so asking again would change nothing.
		out.report(KindFailed, o.action, o.zone, in, failureAlert(o.zone))
		return false
	}
	return true
}

// Hear takes each frame from the autopilot. An unanswered command is sent again sooner.
func (g *Guard) Hear(f *wire.Frame) {
	if f.MessageID == wire.IDCommandAck && f.Decode(&g.ack) && g.ack.Command == wire.CmdSetMode {
		g.enforcer.encounter.order.answered = true
	}
}
