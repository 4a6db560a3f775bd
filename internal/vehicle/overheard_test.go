package vehicle

import (
	"testing"

	"skyagent/internal/mavlink/wire"
)

func TestAnOverheardUploadCountsOnlyWholeAndAccepted(t *testing.T) {
	var o Overheard
	s := &State{SystemID: 1, Component: 1, Autopilot: wire.AutopilotArduPilot}
	hear := func(system uint8, m wire.Message) {
		var f wire.Frame
		wire.Parse(wire.Append(nil, wire.Header{SystemID: system, ComponentID: 1}, m), &f)
		o.Hear(&f, s)
	}
	upload := func(x int32, seqs ...uint16) {
		hear(255, wire.MissionCount{Count: 2, TargetSystem: 1})
		for _, seq := range seqs {
			hear(255, wire.MissionItemInt{Seq: seq, X: x, TargetSystem: 1})
		}
	}
	answer := func(result uint8) { hear(1, wire.MissionAck{TargetSystem: 255, TargetComponent: 1, Result: result}) }
	expect := func(when string, x int32) {
		t.Helper()
		if plan := o.Plan(s); (plan == nil) != (x == 0) || plan != nil && (len(plan.Mission) != 2 || plan.Mission[1].X != x) {
			t.Errorf("%s: %+v", when, plan)
		}
	}
	upload(1, 0, 0, 1)
	expect("before the answer", 0)
	answer(0)
	expect("accepted", 1)
	upload(2, 0, 1)
	answer(4)
	expect("refused", 1)
	s.PlanMark.total = 5
	expect("with another count", 0)
	s.PlanMark.total = 1
	upload(3, 0)
	answer(0)
	expect("accepted, but not recorded whole", 0)
}
