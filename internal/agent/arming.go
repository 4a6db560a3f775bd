package agent

import (
	"cmp"

	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
)

const (
	armAuthorizationRequest = 3001
	armValidSeconds         = 5 // enough to arm twice, too short to be carried into a zone

	armAccepted, armDenied           = 0, 2 // MAV_RESULT
	deniedGeneric, deniedForAirspace = 0, 4 // MAV_ARM_AUTH_DENIED_REASON
	armTextSeverity                  = 2    // MAV_SEVERITY_CRITICAL
)

// answerArming answers PX4's request to arm from the latest verdict.
func (f *flightPath) answerArming(frame *wire.Frame) {
	if !f.agent.Config.Geofence.AuthorizeArming || frame.MessageID != wire.IDCommandLong {
		return
	}
	var request wire.CommandLong
	if !frame.Decode(&request) || request.Command != armAuthorizationRequest || request.TargetSystem != frame.SystemID {
		return
	}
	// PX4 reads the validity from result_param2, and ignores an answer not addressed to it.
	ack := wire.CommandAck{Command: armAuthorizationRequest, Result: armDenied, TargetSystem: frame.SystemID, TargetComponent: frame.ComponentID}
	var reason string
	if ack.Progress, reason = f.armingRefusal(); reason == "" {
		ack.Result, ack.ResultParam2 = armAccepted, armValidSeconds
	}
	f.agent.link.Send(ack)
	if reason != "" {
		f.agent.link.SendText(armTextSeverity, guard.Text("ARM DENIED: ", reason))
	}
}

// armingRefusal is the one verdict on arming, for PX4 and for ArduPilot's script. No reason means
// that it may arm. It may be called from any goroutine.
func (f *flightPath) armingRefusal() (code uint8, reason string) {
	switch m := f.latest(); {
	case m.stalled():
		return deniedGeneric, reasonStalled
	case m.verdict.Level == guard.Breach:
		return deniedForAirspace, "inside a no-fly zone"
	case m.verdict.Level == guard.Unknown:
		return deniedGeneric, cmp.Or(m.verdict.Reason, string(guard.Unknown))
	case m.verdict.Gap != nil:
		return deniedGeneric, cmp.Or(m.verdict.Gap.Reason, string(guard.Unknown))
	}
	return 0, ""
}
