package agent

import (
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
	var text string
	switch verdict := f.latest().verdict; {
	case verdict.Level == guard.Breach:
		ack.Progress, text = deniedForAirspace, "ARM DENIED: inside a no-fly zone"
	case verdict.Level == guard.Unknown:
		ack.Progress, text = deniedGeneric, guard.Text("ARM DENIED: ", verdict.Reason)
	case verdict.Gap != nil:
		ack.Progress, text = deniedGeneric, guard.Text("ARM DENIED: ", verdict.Gap.Reason)
	default:
		ack.Result, ack.ResultParam2 = armAccepted, armValidSeconds
	}
	f.agent.link.Send(ack)
	if text != "" {
		f.agent.link.SendText(armTextSeverity, text)
	}
}
