package guard

import (
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

const (
	maxAttempts = 4
	// heartbeatWait is how long after an answer the mode may take to show.
	heartbeatWait = 1500 * time.Millisecond
	// modeShows is how long after an answer a heartbeat must come to be believed.
	modeShows     = 250 * time.Millisecond
	minAnswerWait = 300 * time.Millisecond
	// unawareTime is how long a hand on the sticks may not yet know of the hold.
	unawareTime = 3 * time.Second
)

// order is one command, followed until it is the pilot's affair. An
// acknowledgement proves nothing: only the mode in HEARTBEAT, and then stopping.
type order struct {
	zone         string
	action       Action
	mode, before vehicle.Mode
	reboots      int
	approach     envelope
	levels       bool // it is a hold that must end a climb or a descent

	attempts                              int
	issuedAt, sentAt, answeredAt, takenAt time.Time
	answered, accepted, pause             bool

	centre          geofence.Point // of a plane's circle, or where a multirotor was to stop
	stopped, failed bool
}

func newOrder(in Input, zone string, action Action, mode vehicle.Mode, e envelope) order {
	v := in.Vehicle
	return order{zone: zone, action: action, mode: mode, before: v.Mode, reboots: v.Reboots, approach: e, issuedAt: in.Now}
}

func (o *order) send(in Input, out *results) {
	v := in.Vehicle
	out.command = v.SetModeCommand(o.mode, o.attempts)
	// In the mode that flies go-tos, asking for that mode changes nothing.
	// From a mission's loiter, that mode also keeps the height that the mission was making for.
	frame := v.Airframe()
	if o.pause = frame.GoTos && (v.Mode == o.mode || o.levels && frame.Automatic(v.Mode) && o.attempts < maxAttempts-1); o.pause {
		out.command = v.PauseCommand(o.attempts)
	}
	o.attempts++
	o.sentAt, o.answeredAt, o.takenAt, o.answered, o.accepted = in.Now, time.Time{}, time.Time{}, false, false
}

// follow sees the order through, and ends it when someone else chooses a mode.
func (f *enforcer) follow(in Input, frame *vehicle.Airframe, verdict Verdict, fix fixKind, out *results) {
	o, v := &f.order, in.Vehicle
	taken, rebooted := !o.takenAt.IsZero(), v.Reboots != o.reboots
	switch {
	case v.Mode == o.mode && !rebooted && (taken || !o.pause || o.accepted || f.steady.slowing()):
		if !taken {
			o.takenAt, o.centre = in.Now, v.Fix.Place()
		}
		if o.action != Hold {
			f.watchSequel(in, frame, fix, out)
		} else if fix == steadyFix && f.watchHold(in, frame, out) {
			f.considerSequel(in, frame, verdict, out)
		}
	case !taken && !rebooted && (v.Mode == o.before || v.Mode == o.mode):
		f.retry(in, frame, out)
	case v.Mode == frame.Override && frame.Flies && !frame.Orbits && o.action == Hold && in.Now.Sub(o.issuedAt) < unawareTime+o.approach.delay && mayCommand(in, frame):
		o.before, o.attempts = v.Mode, 0
		o.send(in, out)
	default:
		// HEARTBEAT does not say who changed the mode: the pilot or a failsafe, and both outrank us.
		if f.release(); !frame.Automatic(v.Mode) {
			out.report(KindYielded, o.action, o.zone, in, yieldAlert(o.zone))
		}
	}
}

func (f *enforcer) release() {
	met := f.meet(f.order.zone)
	met.TakenOver, met.owesWord = true, f.order.action == Hold && (!f.order.stopped && !f.order.failed || met.Holds >= maxHolds)
	f.ordering, f.runningOn = false, confirmation{}
}

func (f *enforcer) retry(in Input, frame *vehicle.Airframe, out *results) {
	o, v := &f.order, in.Vehicle
	if o.answered && o.answeredAt.IsZero() {
		o.answeredAt = in.Now
	}
	waited, wait := in.Now.Sub(o.sentAt), max(o.approach.delay, minAnswerWait)
	// A stick can end a hold between two heartbeats, and every moment after that costs room.
	undone := o.accepted && v.HeartbeatAt.Sub(o.answeredAt) >= modeShows
	if o.answered && !undone || o.attempts == maxAttempts {
		wait += heartbeatWait
	}
	switch {
	case waited < wait:
	case o.attempts < maxAttempts && (mayCommand(in, frame) || f.sequel.landSteered && v.Mode == frame.Land && mayEndLanding(v)):
		o.send(in, out)
	case o.attempts == maxAttempts || waited > wait+heartbeatWait:
		if o.action != Hold {
			f.abandonSequel(in, out)
			return
		}
		f.meet(o.zone).failed, f.ordering = true, false
		out.report(KindFailed, o.action, o.zone, in, failureAlert(o.zone))
	}
}

// Hear takes each frame from the autopilot. An unanswered command is sent again sooner.
func (g *Guard) Hear(f *wire.Frame) {
	const firstCompanion, lastCompanion = 191, 194
	o, ack, awaited := &g.enforcer.order, &g.ack, uint16(wire.CmdSetMode)
	if o.pause {
		awaited = wire.CmdReposition
	}
	if f.Decode(ack) && ack.Command == awaited && (ack.TargetComponent == 0 || ack.TargetComponent >= firstCompanion && ack.TargetComponent <= lastCompanion) {
		o.answered, o.accepted = true, ack.Result == wire.ResultAccepted
	}
}
