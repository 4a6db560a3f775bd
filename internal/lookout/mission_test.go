package lookout

import (
	"slices"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

// through is a copter whose mission crosses one zone.
func through(t *testing.T, rules *geofence.Rules) Input {
	index, err := geofence.NewIndex(slices.Values([]geofence.Zone{square(500, 0, 100, rules)}))
	if err != nil {
		t.Fatal(err)
	}
	v := aloft(wire.AutopilotArduPilot, wire.TypeQuadrotor, nil)
	plan := &vehicle.Plan{Mark: v.PlanMark, Mission: []wire.MissionItemInt{item(16, 0, 0), item(16, 1000, 0)}}
	return Input{Input: guard.Input{Now: time.Unix(1, 0), UTC: time.Unix(2e9, 0), Vehicle: v, Plan: plan, Zones: guard.Zones{Index: index, Synced: true}}}
}

func TestAStepCostsNothingWhileNothingCanChange(t *testing.T) {
	in, watch := through(t, &geofence.Rules{Ceiling: geofence.Limit{M: 120, Datum: geofence.Ground}}), NewMission(guard.Settings{})
	if found, _ := watch.Step(t.Context(), in); found.State != guard.Breach {
		t.Fatalf("%+v", found.Mission)
	}
	if n := testing.AllocsPerRun(10, func() {
		in.Now = in.Now.Add(recheckEvery)
		watch.Step(t.Context(), in)
	}); n > 0 {
		t.Errorf("%g allocations a step", n)
	}
}

func TestAMissionFollowsAZonesHours(t *testing.T) {
	begins := time.Unix(2e9, 0).Add(5 * time.Hour)
	in, watch := through(t, &geofence.Rules{Times: []geofence.Window{{Start: geofence.Instant(begins.Unix())}}}), NewMission(guard.Settings{})
	if found, _ := watch.Step(t.Context(), in); found.State != guard.Clear {
		t.Fatalf("%+v", found.Mission)
	}
	in.Now, in.UTC = in.Now.Add(recheckEvery), begins
	if found, words := watch.Step(t.Context(), in); found.State != guard.Breach || len(words.Events) != 1 {
		t.Errorf("%+v, %+v", found.Mission, words)
	}
}
