package mavlink_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/status"
)

// setRules gives them to every zone.
func (b *fenceBench) setRules(rules geofence.Rules) {
	b.mu.Lock()
	defer b.mu.Unlock()
	zones := slices.Collect(b.input.Zones.Index.Zones())
	for i := range zones {
		zones[i].Rules = &rules
	}
	index, err := geofence.NewIndex(slices.Values(zones))
	if err != nil {
		b.t.Fatal(err)
	}
	b.input.Zones.Index = index
	b.input.Digest[1]++
}

func (b *fenceBench) setTime(utc time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.input.UTC = utc
}

func TestFenceFollowsTheAltitudeFence(t *testing.T) {
	for param, options := range map[string]autopilot.Options{"FENCE_ALT_MAX": {}, "GF_MAX_VER_DIST": px4Vehicle} {
		onBench(t, options, func(_ *testing.T, b *fenceBench) {
			b.setRules(geofence.Rules{Floor: geofence.Limit{M: 150, Datum: geofence.Ground}})
			b.await(status.FencePending, 0, status.ReasonNoZoneBinds)
			b.SetParam(param, 200)
			b.await(status.FenceEnforced, 2, "")
			b.wantFence(2)
			b.SetParam("FENCE_TYPE", 6)
			b.SetParam("GF_MAX_VER_DIST", 0)
			b.await(status.FencePending, 0, status.ReasonNoZoneBinds)
			b.wantFence(0)
		})
	}
}

func TestFenceFollowsTheHours(t *testing.T) {
	start := time.Date(2027, 1, 1, 12, 0, 0, 0, time.UTC)
	for _, options := range []autopilot.Options{{}, px4Vehicle} {
		onBench(t, options, func(t *testing.T, b *fenceBench) {
			b.setRules(geofence.Rules{Times: []geofence.Window{{Start: geofence.Instant(start.Unix())}}})
			b.await(status.FenceEnforced, 2, "")
			b.setTime(start.Add(-3 * time.Hour))
			b.await(status.FencePending, 0, status.ReasonNoZoneBinds)
			b.setTime(start.Add(-time.Hour))
			b.await(status.FenceEnforced, 2, "")
			b.setTime(start.Add(-3 * time.Hour))
			b.await(status.FencePending, 0, status.ReasonNoZoneBinds)

			// The pilot hears nothing of an empty fence, until a flight outlasts the horizon.
			b.Arm()
			time.Sleep(5 * time.Second)
			for _, after := range []time.Duration{-time.Minute, time.Minute} {
				b.setTime(start.Add(after))
				time.Sleep(30 * time.Second)
				if told := slices.ContainsFunc(b.Texts(), func(text autopilot.Text) bool { return strings.Contains(text.Text, "NOT enforced") }); told != (after > 0) {
					t.Errorf("%s after it begins: %v", after, b.Texts())
				}
			}
		})
	}
}
