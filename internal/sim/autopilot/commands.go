package autopilot

import (
	"math"
	"time"

	"skyagent/internal/mavlink/wire"
)

type delayedFrame struct {
	due   time.Time
	frame wire.Frame
}

func (a *Autopilot) hear(f *wire.Frame) {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case a.lost():
	case a.delay > 0:
		a.unheard = append(a.unheard, delayedFrame{time.Now().Add(a.delay), *f})
	default:
		a.take(f)
	}
}

func (a *Autopilot) take(f *wire.Frame) {
	a.received = append(a.received, *f)
	a.hearFence(f)
	a.answerParam(f)
	var (
		text    wire.StatusText
		command wire.CommandLong
		request wire.RequestDataStream
	)
	switch {
	case f.Decode(&text):
		a.texts = append(a.texts, Text{time.Now(), text.Severity, text.String()})
	case f.Decode(&command) && a.isTarget(command.TargetSystem, command.TargetComponent):
		a.send(wire.CommandAck{
			Command: command.Command, Result: a.obey(&command),
			TargetSystem: f.SystemID, TargetComponent: f.ComponentID,
		})
	case f.Decode(&request) && a.isTarget(request.TargetSystem, request.TargetComponent) && !a.isPX4():
		a.setGroupRate(&request)
	}
}

func (a *Autopilot) isTarget(system, component uint8) bool {
	return (system == a.opts.SystemID || (system == 0 && !a.isPX4())) && (component == 0 || component == componentID)
}

// obey carries out a command and returns its MAV_RESULT.
func (a *Autopilot) obey(c *wire.CommandLong) uint8 {
	switch {
	case c.Command == wire.CmdSetMode:
		return a.commandMode(c)
	case c.Command == wire.CmdReposition && a.isPX4() && math.IsNaN(float64(c.Params[4])) && c.Params[1] == 1:
		a.enterMode(a.modes().goTo)
		a.startHold()
		return wire.ResultAccepted
	case a.opts.OldFirmware:
	case c.Command == wire.CmdSetMessageInterval:
		return a.setInterval(c)
	case c.Command == wire.CmdRequestMessage && c.Params[0] == wire.IDHeartbeat:
		a.send(a.heartbeat(time.Now()))
		return wire.ResultAccepted
	}
	return wire.ResultUnsupported
}

func (a *Autopilot) setInterval(c *wire.CommandLong) uint8 {
	s, usec := a.stream(uint32(c.Params[0])), float64(c.Params[1])
	switch {
	case a.isPX4() && (s == nil || s.id == wire.IDHeartbeat):
		return wire.ResultFailed
	case s == nil || (c.Params[2] != 0 && !a.isPX4()):
		return wire.ResultDenied
	case usec < 0:
		s.setRate(0)
	case usec == 0:
		s.setRate(s.defaultHz)
	default:
		s.setRate(1e6 / usec)
	}
	return wire.ResultAccepted
}

func (a *Autopilot) setGroupRate(r *wire.RequestDataStream) {
	for i := range a.streams {
		if s := &a.streams[i]; s.group != 0 && (r.StreamID == 0 || r.StreamID == s.group) {
			s.setRate(float64(r.RateHz) * float64(min(r.StartStop, 1)))
		}
	}
}
