//go:build conformance

package conformance

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/fence"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/testenv/rig"
	"skyagent/internal/web"
)

// storedItem is a mission item as pymavlink keeps it.
type storedItem struct {
	Command int     `json:"command"`
	Param1  float64 `json:"param1"`
	X       int32   `json:"x"`
	Y       int32   `json:"y"`
}

var (
	operatorPlan  = []storedItem{{16, 0, 455010000, -735000000}, {21, 0, 455000000, -735000000}}
	operatorFence = []storedItem{{5003, 2000, 455000000, -735000000}}
	fencedRing    = rig.Box(300, 400)[:3]
)

// startFenced gives the autopilot the operator's items, and runs the daemon with one zone.
func startFenced(t *testing.T, pilot *pymavlink) *rig.Daemon {
	t.Helper()
	chain := ledger.New(ledger.Options{})
	server, err := chain.Listen()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	chain.PutZone("Stadium", 1, append(slices.Clone(fencedRing), fencedRing[0]))
	pilot.Do("store_missions", operatorPlan, operatorFence)
	return rig.New(t, rig.Settings{Endpoint: pilot.Endpoint, RPC: server.URL, Geofence: "upload_fence = true"}).Start()
}

func awaitFence(daemon *rig.Daemon, state fence.State, reason string) {
	daemon.Await("the fence "+string(state), func(s web.Status) bool {
		return s.Fence.State == state && strings.Contains(s.Fence.Reason, reason)
	})
}

func wantZoneStored(t *testing.T, pilot *pymavlink) {
	t.Helper()
	var want []storedItem
	for _, p := range fencedRing {
		want = append(want, storedItem{5002, 3, int32(math.Round(p[0] * 1e7)), int32(math.Round(p[1] * 1e7))})
	}
	pilot.Do("show_missions")
	var got struct{ Plan, Fence []storedItem }
	text, _ := json.Marshal(pilot.Heard("STORED")[0].Fields)
	if err := json.Unmarshal(text, &got); err != nil || !slices.Equal(got.Plan, operatorPlan) || !slices.Equal(got.Fence, append(want, operatorFence...)) {
		t.Errorf("the autopilot holds %s: %v", text, err)
	}
}

func wantNoMissionFrames(t *testing.T, pilot *pymavlink) {
	t.Helper()
	for _, f := range pilot.Heard("") {
		if strings.HasPrefix(f.Name, "MISSION_") {
			t.Errorf("sent %+v", f)
		}
	}
}

func TestFenceOnArduPilotOverABadLink(t *testing.T) {
	t.Parallel()
	pilot := startPymavlink(t, pymavlinkOptions{})
	pilot.Do("param", "FENCE_ACTION", 1)
	pilot.Do("param", "FENCE_TYPE", 7)
	pilot.Do("impair", 1, 0.05, 0.3, 0.2)
	daemon := startFenced(t, pilot)
	awaitFence(daemon, fence.NotEnforced, "FENCE_ENABLE")
	if out := daemon.Run("status").Stdout; !strings.Contains(out, "stored, not enforced, 1 zones") || !strings.Contains(out, "fence_not_enforced") {
		t.Errorf("status says %s", out)
	}
	pilot.Do("enable_fence")
	awaitFence(daemon, fence.Enforced, "")
	wantZoneStored(t, pilot)
	if sets := pilot.Heard("PARAM_SET"); len(sets) > 0 {
		t.Errorf("wrote %+v", sets)
	}
}

func TestFenceOnPX4OverABadLink(t *testing.T) {
	t.Parallel()
	pilot := startPymavlink(t, pymavlinkOptions{PX4: true})
	pilot.Do("param", "GF_ACTION", 2)
	pilot.Do("impair", 1, 0.05, 0.3, 0.2)
	awaitFence(startFenced(t, pilot), fence.Enforced, "")
	wantZoneStored(t, pilot)
}

func TestFenceWaitsForDisarmingAndRefusesTerminate(t *testing.T) {
	t.Parallel()
	pilot := startPymavlink(t, pymavlinkOptions{PX4: true})
	pilot.Do("param", "GF_ACTION", 2)
	pilot.Do("take_off", 5)
	daemon := startFenced(t, pilot)
	daemon.AwaitState("clear")
	awaitFence(daemon, fence.Pending, "armed")
	pilot.AwaitPositions(50)
	pilot.Do("param", "GF_ACTION", 4)
	pilot.Land()
	awaitFence(daemon, fence.Refused, "terminate")
	daemon.AwaitProblem("fence_refused")
	wantNoMissionFrames(t, pilot)
}
