package mavlink_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/nativefence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
)

// fenceBench joins a fence keeper to a simulated autopilot, in simulated time.
type fenceBench struct {
	*autopilot.Autopilot
	t      *testing.T
	keeper *nativefence.Keeper
	dir    string
	lossy  atomic.Bool   // 300 ms each way, a tenth lost and a fifth doubled
	drop   atomic.Uint32 // a message id that never gets through; 0 for none

	mu    sync.Mutex
	input nativefence.Input
}

var operatorCircle = wire.MissionItemInt{Command: 5003, Params: [4]float32{9000}, X: 455000000, Y: -735000000}

func newFenceBench(t *testing.T, options autopilot.Options, seed uint64, permits ...guard.Permit) *fenceBench {
	options.Lat, options.Lng = 45.5, -73.5
	b := &fenceBench{Autopilot: autopilot.New(options), t: t, dir: t.TempDir()}
	b.SetParam("FENCE_ACTION", 1)
	b.SetParam("FENCE_TYPE", 7)
	b.SetParam("GF_ACTION", 2)
	b.EnableFence(true)
	b.SetFence([]wire.MissionItemInt{operatorCircle})
	b.setZones(2)
	link := mavlink.NewLink(mavlink.Options{})
	b.keeper = nativefence.New(nativefence.Options{Dir: b.dir, Link: link, Permits: permits, Input: func() nativefence.Input {
		b.mu.Lock()
		defer b.mu.Unlock()
		return b.input
	}})
	agentEnd, near := net.Pipe()
	far, autopilotEnd := net.Pipe()
	ctx := t.Context()
	context.AfterFunc(ctx, func() { _, _ = near.Close(), far.Close() })
	go b.carry(near, far, rand.New(rand.NewPCG(seed, 1)))
	go b.carry(far, near, rand.New(rand.NewPCG(seed, 2)))
	go func() { _ = b.Run(ctx, autopilotEnd) }()
	go link.RunOnPort(ctx, agentEnd, b)
	go b.keeper.Run(ctx)
	return b
}

func (b *fenceBench) carry(from, to net.Conn, chance *rand.Rand) {
	var parser wire.Parser
	for buf := make([]byte, 4096); ; {
		n, err := from.Read(buf)
		if err != nil {
			return
		}
		parser.Feed(buf[:n], func(f *wire.Frame) {
			frame, copies, delay := slices.Clone(f.Raw()), 1, time.Duration(0)
			if b.lossy.Load() {
				copies, delay = []int{0, 2, 2, 1, 1, 1, 1, 1, 1, 1}[chance.IntN(10)], 300*time.Millisecond
			}
			if f.MessageID != 0 && f.MessageID == b.drop.Load() {
				return
			}
			if frame = slices.Repeat(frame, copies); delay == 0 {
				_, _ = to.Write(frame)
			} else {
				time.AfterFunc(delay+time.Duration(chance.IntN(1e6)), func() { _, _ = to.Write(frame) })
			}
		})
	}
}

func (b *fenceBench) Frame(time.Time, *wire.Frame) {}

func (b *fenceBench) Update(_ time.Time, s *vehicle.State) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.input.Vehicle = *s
}

// triangle returns zone i, which lies i+1 hundredths of a degree north, in degE7.
func triangle(i int) [3][2]int32 {
	lat := int32(455100000 + i*100000)
	return [3][2]int32{{lat, -735000000}, {lat, -734990000}, {lat + 10000, -735000000}}
}

func (b *fenceBench) setZones(n int) {
	zones := geofence.NewBuilder(0, 0)
	for i := range n {
		zone := geofence.Zone{ID: fmt.Sprint("zone", i)}
		for _, p := range triangle(i) {
			zone.Ring = append(zone.Ring, geofence.Point{Lat: float64(p[0]) / 1e7, Lng: float64(p[1]) / 1e7})
		}
		if err := zones.Add(zone); err != nil {
			b.t.Fatal(err)
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.input.Zones, b.input.Digest = guard.Zones{Index: zones.Build(), Synced: true}, [32]byte{byte(n)}
}

func (b *fenceBench) await(state status.FenceState, zones int, reason string) {
	b.t.Helper()
	for deadline := time.Now().Add(5 * time.Minute); ; time.Sleep(100 * time.Millisecond) {
		s := b.keeper.Status()
		if s.State == state && s.Zones == zones && strings.Contains(s.Reason, reason) {
			return
		}
		if time.Now().After(deadline) {
			b.t.Fatalf("got %+v, want %s with %d zones: %s", s, state, zones, reason)
		}
	}
}

// wantFence checks for exactly the nearest zones, then the operator's circle.
func (b *fenceBench) wantFence(zones int) {
	b.t.Helper()
	var want []wire.MissionItemInt
	for i := range zones {
		for _, p := range triangle(i) {
			want = append(want, wire.MissionItemInt{Command: 5002, Params: [4]float32{3}, X: p[0], Y: p[1]})
		}
	}
	got, _ := b.Fence()
	if !slices.EqualFunc(got, append(want, operatorCircle), func(a, b wire.MissionItemInt) bool {
		return a.Command == b.Command && a.Params == b.Params && a.X == b.X && a.Y == b.Y
	}) {
		b.t.Fatalf("want %d zones and the circle, got %+v", zones, got)
	}
}

func (b *fenceBench) heard(ids ...uint32) int {
	return len(slices.DeleteFunc(b.Received(), func(f wire.Frame) bool { return !slices.Contains(ids, f.MessageID) }))
}

func (b *fenceBench) missionFrames() int {
	return b.heard(wire.IDMissionRequestList, wire.IDMissionRequestInt, wire.IDMissionCount, wire.IDMissionItemInt, wire.IDMissionAck)
}
