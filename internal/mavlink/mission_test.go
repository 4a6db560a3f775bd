package mavlink_test

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/status"
)

var px4Vehicle = autopilot.Options{Autopilot: wire.AutopilotPX4, PositionHz: 5}

func onBench(t *testing.T, options autopilot.Options, test func(*testing.T, *fenceBench), permits ...guard.Permit) {
	synctest.Test(t, func(t *testing.T) { test(t, newFenceBench(t, options, 0, permits...)) })
}

func TestFenceIsExactDespiteDelayLossAndDuplicates(t *testing.T) {
	for seed := range uint64(20) {
		synctest.Test(t, func(t *testing.T) {
			b := newFenceBench(t, []autopilot.Options{{}, px4Vehicle}[seed%2], seed)
			b.lossy.Store(true)
			b.await(status.FenceEnforced, 2, "")
			b.wantFence(2)
			b.setZones(1)
			b.await(status.FenceEnforced, 1, "")
			b.wantFence(1)
		})
	}
}

func TestFenceStoredButNotEnforced(t *testing.T) {
	onBench(t, autopilot.Options{}, func(_ *testing.T, b *fenceBench) {
		b.EnableFence(false)
		b.await(status.FenceNotEnforced, 2, "FENCE_ENABLE")
		b.EnableFence(true)
		b.await(status.FenceEnforced, 2, "")
		b.SetParam("FENCE_TYPE", 3)
		b.await(status.FenceNotEnforced, 2, "FENCE_TYPE is 3")
		b.SetParam("FENCE_ACTION", 0)
		b.await(status.FenceNotEnforced, 2, "FENCE_ACTION is 0")
	})
}

func TestFenceIsRefusedBeforeAnyTransfer(t *testing.T) {
	for reason, c := range map[string]struct {
		options autopilot.Options
		prepare func(*fenceBench)
	}{
		"terminate":      {px4Vehicle, func(b *fenceBench) { b.SetParam("GF_ACTION", 4) }},
		"cannot be read": {px4Vehicle, func(b *fenceBench) { b.drop.Store(wire.IDParamValue) }},
		"MAVLink 1":      {autopilot.Options{MAVLink1: true}, func(*fenceBench) {}},
		"damaged":        {px4Vehicle, func(b *fenceBench) { _ = os.WriteFile(filepath.Join(b.dir, "fence.json"), nil, 0o600) }},
	} {
		onBench(t, c.options, func(t *testing.T, b *fenceBench) {
			c.prepare(b)
			b.await(status.FenceRefused, 0, reason)
			if time.Sleep(10 * time.Second); b.missionFrames() != 0 {
				t.Errorf("%s: sent %d mission frames", reason, b.missionFrames())
			}
		})
	}
}

func TestFailedDownloadIsNotAnEmptyFence(t *testing.T) {
	onBench(t, autopilot.Options{}, func(t *testing.T, b *fenceBench) {
		b.drop.Store(wire.IDMissionItemInt)
		if b.await(status.FencePending, 0, "download failed"); b.heard(wire.IDMissionCount) != 0 {
			t.Error("began an upload")
		}
	})
}

func TestFenceShrinksToFit(t *testing.T) {
	for _, options := range []autopilot.Options{{}, px4Vehicle} {
		onBench(t, options, func(_ *testing.T, b *fenceBench) {
			b.LimitFence(16)
			b.setZones(30)
			b.await(status.FenceEnforced, 5, "")
			b.wantFence(5)
		})
	}
}

func TestArmingEndsTheUpload(t *testing.T) {
	onBench(t, autopilot.Options{}, func(t *testing.T, b *fenceBench) {
		b.lossy.Store(true)
		for b.heard(wire.IDMissionItemInt) == 0 {
			time.Sleep(100 * time.Millisecond)
		}
		b.Arm()
		b.await(status.FencePending, 0, "armed")
		time.Sleep(time.Second) // for frames in flight
		before := b.missionFrames()
		if time.Sleep(2 * time.Minute); b.missionFrames() != before {
			t.Error("sent while armed")
		}
		b.wantFence(0)
		b.Disarm()
		b.await(status.FenceEnforced, 2, "")
		b.wantFence(2)
	})
}

func TestFenceIsRewrittenOnlyWhenItDiffers(t *testing.T) {
	onBench(t, autopilot.Options{}, func(t *testing.T, b *fenceBench) {
		b.await(status.FenceEnforced, 2, "")
		path := filepath.Join(b.dir, "fence.json")
		before, _ := os.Stat(path)
		b.Reboot()
		time.Sleep(150 * time.Second)
		b.SetFence([]wire.MissionItemInt{operatorCircle})
		time.Sleep(70 * time.Second)
		b.wantFence(2)
		after, _ := os.Stat(path)
		if _, uploads := b.Fence(); uploads != 2 || !os.SameFile(before, after) || !before.ModTime().Equal(after.ModTime()) {
			t.Errorf("%d uploads; the record was %v and is %v", uploads, before, after)
		}
	})
}
