package agent

import (
	"cmp"
	"context"
	"sync"
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
)

const (
	armAuthorizationRequest = 3001
	armValidSeconds         = 5 // enough to arm twice, too short to be carried into a zone
	// armAskTime leaves the answer well within COM_ARM_AUTH_TO, which is 1 s as it comes.
	armAskTime = 400 * time.Millisecond

	armAccepted, armDenied           = 0, 2 // MAV_RESULT
	deniedGeneric, deniedForAirspace = 0, 4 // MAV_ARM_AUTH_DENIED_REASON
)

// hearArming passes on PX4's request to arm.
func (f *flightPath) hearArming(frame *wire.Frame) {
	if !f.agent.Config.Geofence.AuthorizeArming || frame.MessageID != wire.IDCommandLong {
		return
	}
	var request wire.CommandLong
	if frame.Decode(&request) && request.Command == armAuthorizationRequest && request.TargetSystem == frame.SystemID {
		select {
		case f.armRequests <- frame.Header:
		default:
		}
	}
}

// authorize answers each request. PX4 streams its mode and its mission's id only once a second,
// and a ground station sets either just before it arms, so both are asked for first.
func (a *Agent) authorize(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case from := <-a.flight.armRequests:
			v := a.vehicle()
			asking, cancel := context.WithTimeout(ctx, armAskTime)
			var confirming sync.WaitGroup
			confirming.Go(func() { a.plans.Confirm(asking) })
			mode := a.link.ReadMode(asking, &v)
			confirming.Wait()
			cancel()
			m := a.flight.latest()
			m.vehicle.Mode = mode
			a.answerArming(from, &m)
		}
	}
}

func (a *Agent) answerArming(to wire.Header, m *moment) {
	// PX4 reads the validity from result_param2, and ignores an answer not addressed to it.
	ack := wire.CommandAck{Command: armAuthorizationRequest, Result: armDenied, TargetSystem: to.SystemID, TargetComponent: to.ComponentID}
	var reason string
	if ack.Progress, reason = a.refusalAt(m); reason == "" {
		ack.Result, ack.ResultParam2 = armAccepted, armValidSeconds
	}
	a.link.Send(ack)
	if reason != "" {
		a.link.SendText(wire.SeverityCritical, guard.Text("ARM DENIED: ", reason))
	}
}

// refusalAt is the one verdict on arming, for PX4 and for ArduPilot's script. No reason means
// that it may arm. It may be called from any goroutine.
func (a *Agent) refusalAt(m *moment) (code uint8, reason string) {
	switch {
	case m.stalled():
		return deniedGeneric, reasonStalled
	case m.verdict.Level == guard.Breach:
		return deniedForAirspace, "inside a no-fly zone"
	case m.verdict.Level == guard.Unknown:
		return deniedGeneric, cmp.Or(m.verdict.Reason, string(guard.Unknown))
	case m.verdict.Gap != nil:
		return deniedGeneric, cmp.Or(m.verdict.Gap.Reason, string(guard.Unknown))
	}
	if frame := m.vehicle.Airframe(); frame == nil || frame.ByHand(m.vehicle.Mode) {
		return 0, ""
	}
	switch mission := a.mission(&m.vehicle); mission.State {
	case guard.Breach:
		return deniedForAirspace, "mission no-fly: " + mission.Conflicts[0].Zone
	case guard.Unknown:
		return deniedGeneric, "mission not checked"
	}
	return 0, ""
}
