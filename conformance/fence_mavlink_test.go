//go:build conformance

package conformance

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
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

func awaitFence(daemon *rig.Daemon, state status.FenceState, reason string) {
	daemon.Await("the fence "+string(state), func(s status.Status) bool {
		return s.Fence.State == state && strings.Contains(s.Fence.Reason, reason)
	})
}

func wantZoneStored(t *testing.T, pilot *pymavlink) {
	t.Helper()
	pilot.Do("show_missions")
	var got struct{ Plan, Fence []storedItem }
	text, _ := json.Marshal(pilot.Heard("STORED")[0].Fields)
	if err := json.Unmarshal(text, &got); err != nil || !slices.Equal(got.Plan, operatorPlan) || len(got.Fence) < 4 {
		t.Fatalf("the autopilot holds %s: %v", text, err)
	}
	ours, theirs := got.Fence[:len(got.Fence)-1], got.Fence[len(got.Fence)-1:]
	var stored geofence.Zone
	for _, item := range ours {
		if item.Command != 5002 || int(item.Param1) != len(ours) || !slices.Equal(theirs, operatorFence) {
			t.Errorf("the autopilot holds %s", text)
		}
		stored.Ring = append(stored.Ring, geofence.Point{Lat: float64(item.X) / 1e7, Lng: float64(item.Y) / 1e7})
	}
	builder := geofence.NewBuilder(1, len(ours))
	if err := builder.Add(stored); err != nil {
		t.Fatal(err)
	}
	// The south edge begins 300 m north of home. With no parameters the margin is 75 m.
	if hit, _ := builder.Build().Nearest(rig.Home, 300, nil); hit.DistanceM < 224 || hit.DistanceM > 225.1 {
		t.Errorf("the stored zone begins %.1f m from home", hit.DistanceM)
	}
}

func wantNoFenceFrames(t *testing.T, pilot *pymavlink) {
	t.Helper()
	for _, f := range pilot.Heard("") {
		if f.Name == "MISSION_COUNT" || strings.HasPrefix(f.Name, "MISSION_") && f.Fields["mission_type"] == 1.0 {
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
	awaitFence(daemon, status.FenceNotEnforced, "FENCE_ENABLE")
	if out := daemon.Run("status").Stdout; !strings.Contains(out, "stored, not enforced, 1 zone,") || !strings.Contains(out, "fence_not_enforced") {
		t.Errorf("status says %s", out)
	}
	if out := daemon.Run("doctor").Stdout; !strings.Contains(out, "the native fence is stored, not enforced") {
		t.Errorf("doctor says %s", out)
	}
	pilot.Do("enable_fence")
	awaitFence(daemon, status.FenceEnforced, "")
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
	awaitFence(startFenced(t, pilot), status.FenceEnforced, "")
	wantZoneStored(t, pilot)
}

func TestFenceWaitsForDisarmingAndRefusesTerminate(t *testing.T) {
	t.Parallel()
	pilot := startPymavlink(t, pymavlinkOptions{PX4: true})
	pilot.Do("param", "GF_ACTION", 2)
	pilot.Do("take_off", 5)
	daemon := startFenced(t, pilot)
	daemon.AwaitState("clear")
	awaitFence(daemon, status.FencePending, "armed")
	pilot.AwaitPositions(50)
	pilot.Do("param", "GF_ACTION", 4)
	pilot.Land()
	awaitFence(daemon, status.FenceRefused, "terminate")
	daemon.AwaitProblem("fence_refused")
	wantNoFenceFrames(t, pilot)
}
