package agent

import (
	"context"
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// ArduPilot never asks before arming, so deploy/ardupilot/skyagent.lua is kept told. The verdict is
// a TUNNEL addressed to the autopilot, which passes it to scripts and to no ground station. Its
// payload is verdictMayArm, or a zero and the reason. Installed scripts rely on these numbers.
const (
	verdictPayloadType = 0xD34B
	verdictMayArm      = 1

	verdictEvery = 500 * time.Millisecond // the script believes one for 3 s
	verdictPoll  = 100 * time.Millisecond // a change is told sooner

	// A script's parameters appear some seconds after the autopilot boots.
	scriptCheckEvery = 10 * time.Second
)

// tellScript goes on in flight, so that the script has a verdict at the moment of disarming.
func (a *Agent) tellScript(ctx context.Context) {
	var (
		told   wire.Tunnel
		toldAt time.Time
	)
	for backoff.Sleep(ctx, verdictPoll) == nil {
		v := a.vehicle()
		if v.Autopilot != wire.AutopilotArduPilot {
			continue
		}
		_, reason := a.refusalAt(new(a.flight.latest()))
		if verdict := scriptVerdict(&v, reason); (verdict != told || time.Since(toldAt) >= verdictEvery) && a.link.Send(verdict) {
			told, toldAt = verdict, time.Now()
		}
	}
}

func scriptVerdict(v *vehicle.State, refusal string) wire.Tunnel {
	m := wire.Tunnel{PayloadType: verdictPayloadType, TargetSystem: v.SystemID, TargetComponent: v.Component, PayloadLength: 1}
	if refusal == "" {
		m.Payload[0] = verdictMayArm
	} else {
		m.PayloadLength += uint8(copy(m.Payload[1:], guard.Text("", refusal)))
	}
	return m
}

// watchScript says when nothing on ArduPilot heeds the verdict.
func (a *Agent) watchScript(ctx context.Context) {
	var due time.Time
	for backoff.Sleep(ctx, onboardPoll) == nil {
		if v := a.vehicle(); v.Linked && !v.Armed && v.Autopilot == wire.AutopilotArduPilot && !time.Now().Before(due) {
			fault := a.scriptFault(ctx, &v)
			a.health.SetIf(fault != "", health.ArmingNotChecked, "ArduPilot may arm whatever the agent says: %s", fault)
			due = time.Now().Add(scriptCheckEvery)
		}
	}
}

func (a *Agent) scriptFault(ctx context.Context, v *vehicle.State) string {
	switch blocks, err := a.link.ReadParam(ctx, v, "SKYA_ARMING"); {
	case err != nil:
		return "SKYA_ARMING could not be read, so skyagent.lua is not running"
	case blocks == 0:
		return "SKYA_ARMING is 0"
	}
	// With scripting turned off, its parameters and its last answer stay until the next boot.
	for _, name := range []string{"SCR_ENABLE", "ARMING_CHECK"} {
		if value, err := a.link.ReadParam(ctx, v, name); err == nil && value == 0 {
			return name + " is 0, which turns the script's check off: set it to 1"
		}
	}
	return ""
}
