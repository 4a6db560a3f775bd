package mavlink_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/status"
)

// setRules gives them to every zone.
func (b *fenceBench) setRules(rules geofence.Rules) { b.setRulesFrom(0, rules) }

func (b *fenceBench) setRulesFrom(first int, rules geofence.Rules) {
	b.editZones(func(zones []geofence.Zone) {
		for i := first; i < len(zones); i++ {
			zones[i].Rules = &rules
		}
	})
}

func (b *fenceBench) editZones(edit func([]geofence.Zone)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	zones := slices.Collect(b.input.Zones.Index.Zones())
	edit(zones)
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

func (b *fenceBench) wantLeftOut(reason string, texts int) {
	b.t.Helper()
	time.Sleep(10 * time.Second)
	if s := b.keeper.Status(); len(s.LeftOut) == 0 || !strings.Contains(s.LeftOut[0].Reason, reason) || len(b.Texts()) != texts {
		b.t.Fatalf("got %+v and %v, want %q and %d texts", s, b.Texts(), reason, texts)
	}
}

func TestExcuseThatLapsesWhileArmedIsToldOnce(t *testing.T) {
	start := time.Date(2027, 1, 1, 12, 0, 0, 0, time.UTC)
	setReach := func(b *fenceBench, metres float64) {
		b.SetParam("FENCE_ALT_MAX", metres)
		b.SetParam("GF_MAX_VER_DIST", metres)
	}
	begin, raise := func(b *fenceBench) { b.setTime(start.Add(time.Minute)) }, func(b *fenceBench) { setReach(b, 300) }
	hours := geofence.Rules{Times: []geofence.Window{{Start: geofence.Instant(start.Unix())}}}
	floor := geofence.Rules{Floor: geofence.Limit{M: 110, Datum: geofence.Ground}}
	for name, c := range map[string]struct {
		rules        geofence.Rules
		excuse       string
		lapse        func(*fenceBench)
		beforeArming bool
	}{
		"hours":            {hours, "not in force", begin, false},
		"time lost":        {hours, "not in force", func(b *fenceBench) { b.setTime(time.Time{}) }, false},
		"edited":           {hours, "not in force", func(b *fenceBench) { b.setRules(geofence.Rules{}) }, false},
		"permit":           {geofence.Rules{}, "permit", begin, false},
		"raised in flight": {floor, "out of reach", raise, false},
		"raised at arming": {floor, "out of reach", raise, true},
	} {
		for _, options := range []autopilot.Options{{}, px4Vehicle} {
			for held, want := range []struct {
				state status.FenceState
				text  string
			}{{status.FencePending, "NOT enforced"}, {status.FenceEnforced, "lacks a zone"}} {
				t.Run(name, func(t *testing.T) {
					onBench(t, options, func(t *testing.T, b *fenceBench) {
						setReach(b, 100)
						b.setTime(start.Add(-3 * time.Hour))
						b.setRulesFrom(held, c.rules)
						b.await(want.state, held, "")
						b.wantLeftOut(c.excuse, 0)
						_, uploads := b.Fence()
						if c.beforeArming {
							time.Sleep(2500 * time.Millisecond) // midway between two checks, or an upload would begin
							c.lapse(b)
						}
						if b.Arm(); !c.beforeArming {
							b.wantLeftOut(c.excuse, 0)
							c.lapse(b)
						}
						b.wantLeftOut("may now bind", 1)
						time.Sleep(2 * time.Minute)
						b.wantLeftOut("may now bind", 1)
						b.await(want.state, held, "may now bind")
						if _, now := b.Fence(); now != uploads || !strings.Contains(b.Texts()[0].Text, want.text) {
							t.Errorf("%d uploads while armed; told %v", now-uploads, b.Texts())
						}
						b.Disarm()
						b.await(status.FenceEnforced, 2, "")
						b.wantFence(2)
					}, permitsFor(c.excuse, held, start)...)
				})
			}
		}
	}
}

func permitsFor(excuse string, first int, until time.Time) (permits []guard.Permit) {
	if excuse == "permit" {
		for _, zone := range []string{"zone0", "zone1"}[first:] {
			permits = append(permits, guard.Permit{Zone: zone, Start: until.Add(-24 * time.Hour), End: until})
		}
	}
	return permits
}

func TestZoneAboutToBeginIsNotedWithoutAWarning(t *testing.T) {
	start := time.Date(2027, 1, 1, 12, 0, 0, 0, time.UTC)
	onBench(t, autopilot.Options{}, func(_ *testing.T, b *fenceBench) {
		b.setRulesFrom(1, geofence.Rules{Times: []geofence.Window{{Start: geofence.Instant(start.Unix())}}})
		b.setTime(start.Add(-3 * time.Hour))
		b.await(status.FenceEnforced, 1, "")
		b.Arm()
		b.wantLeftOut("not in force", 0)
		b.setTime(start.Add(-time.Hour))
		b.wantLeftOut("may bind before", 0)
	})
}

func TestAStoredZoneThatMovesInFlightIsLacking(t *testing.T) {
	onBench(t, autopilot.Options{}, func(t *testing.T, b *fenceBench) {
		b.await(status.FenceEnforced, 2, "")
		b.Arm()
		b.editZones(func([]geofence.Zone) {})
		time.Sleep(time.Minute)
		if texts := b.Texts(); len(texts) > 0 {
			t.Fatalf("the same zones in a new index were told as %v", texts)
		}
		b.editZones(func(zones []geofence.Zone) { zones[1].Ring[0].Lat += 3e-5 })
		b.wantLeftOut("may now bind", 1)
	})
}
