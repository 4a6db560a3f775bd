package nativefence

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/status"
)

func ruled(zone geofence.Zone, rules geofence.Rules) geofence.Zone {
	zone.Rules = &rules
	return zone
}

func floor(metres float32, datum geofence.Datum) geofence.Rules {
	return geofence.Rules{Floor: geofence.Limit{M: metres, Datum: datum}}
}

func during(from, to time.Duration) geofence.Rules {
	at := func(d time.Duration) geofence.Instant { return geofence.Instant(time.Now().Add(d).Unix()) }
	return geofence.Rules{Times: []geofence.Window{{Start: at(from), End: at(to)}}}
}

func plannerOf(t *testing.T, zones ...geofence.Zone) *planner {
	p := &planner{Input: inputOf(t, zones...), room: capacity{limit: 560}, cache: new(pieceCache)}
	p.Vehicle.Fix.AltMSL = 200
	return p
}

func TestOnlyWhatCouldBindIsStored(t *testing.T) {
	const away, here = 500, -50
	untimed := func(p *planner) { p.UTC = time.Time{} }
	fenced := func(metres float64) func(*planner) {
		return func(p *planner) { p.altitudeFence = altitudeFence{"FENCE_ALT_MAX", metres} }
	}
	homeAway := func(p *planner) {
		at := geofence.Offset(home, away+50, 0)
		p.Vehicle.HasHome, p.Vehicle.HomeLat, p.Vehicle.HomeLng = true, at.Lat, at.Lng
	}
	for i, c := range []struct {
		north             float64
		rules             geofence.Rules
		change            func(*planner)
		leftOut, stricter string
	}{
		{away, geofence.Rules{Kind: geofence.NoRestriction}, nil, "binds nobody", ""},
		{away, geofence.Rules{Kind: geofence.Conditional}, nil, "", ""},
		{away, geofence.Rules{Kind: geofence.Conditional}, func(p *planner) { p.Advisory = 1 << geofence.Conditional }, "CONDITIONAL is advisory", ""},
		{away, during(-2*time.Hour, -time.Minute), nil, "not in force in the next 2 h", ""},
		{away, during(3*time.Hour, 4*time.Hour), nil, "not in force", ""},
		{away, during(3*time.Hour, 4*time.Hour), untimed, "", "time is not known"},
		{away, during(time.Hour, 4*time.Hour), nil, "", "every height and hour"},
		{away, during(-time.Hour, time.Hour), nil, "", "every height and hour"},
		{away, during(-time.Hour, 4*time.Hour), nil, "", ""},
		{here, during(time.Hour, 4*time.Hour), nil, "before its hours", ""},
		{here, during(-time.Hour, 4*time.Hour), nil, "", ""},
		{away, floor(120, geofence.Ground), nil, "120 m AGL, is out of reach: with no altitude fence", ""},
		{away, floor(119, geofence.Ground), nil, "", "from 119 m AGL"},
		{away, floor(120, geofence.Ground), fenced(300), "", "from 120 m AGL"},
		{away, floor(50, geofence.Ground), fenced(40), "FENCE_ALT_MAX is 40 m", ""},
		{away, floor(50, geofence.Ground), func(p *planner) { p.Vehicle.Type = wire.TypeRover }, "does not fly", ""},
		{away, floor(330, geofence.Sea), nil, "", "330 m AMSL"},
		{away, floor(340, geofence.Sea), nil, "out of reach", ""},
		{away, floor(600, geofence.Pressure), nil, "", "FL20"},
		{away, floor(2000, geofence.Pressure), nil, "out of reach", ""},
		{away, geofence.Rules{Ceiling: geofence.Limit{M: 60, Datum: geofence.Ground}}, nil, "", "up to 60 m AGL"},
		{away, geofence.Rules{Ceiling: geofence.Limit{M: 120, Datum: geofence.Ground}}, nil, "", ""},
		{here, floor(50, geofence.Ground), nil, "stands under its floor", ""},
		{5, floor(50, geofence.Ground), nil, "stands under its floor", ""},
		{away, floor(50, geofence.Ground), homeAway, "stands under its floor", ""},
		{here, floor(205, geofence.Sea), nil, "", "205 m AMSL"},
		{here, floor(0, geofence.Ground), nil, "", ""},
	} {
		p := plannerOf(t, ruled(box("zone", c.north, -50), c.rules))
		if c.change != nil {
			c.change(p)
		}
		plan := p.plan(nil, nil)
		s := plan.status("")
		says := func(notes []status.LeftOut, part string) bool {
			return part == "" && len(notes) == 0 || part != "" && len(notes) == 1 && strings.Contains(notes[0].Reason, part)
		}
		if !says(s.LeftOut, c.leftOut) || !says(s.Stricter, c.stricter) || s.Needless() != (c.leftOut != "") || s.Needless() != (len(plan.shapes) == 0) {
			t.Errorf("case %d, %s: %+v", i, &c.rules, s)
		}
	}
}

func TestAZoneOverheadIsLeftOutWholeAndItsCoreIsNot(t *testing.T) {
	shelf := floor(50, geofence.Ground)
	p := plannerOf(t, ruled(box("CTR#1", -50, -50), shelf), ruled(box("CTR#2", 50, -50), shelf), box("CTR#3", 150, -50))
	if got := p.plan(nil, nil); len(got.shapes) != 1 || got.shapes[0].ring()[0].Lat < geofence.Offset(home, 149, 0).Lat || len(got.leftOut) != 1 {
		t.Errorf("%+v", got)
	}
}

func TestZonesLeftOutCrowdOutNeitherAZoneNorAFault(t *testing.T) {
	var zones []geofence.Zone
	for i := range 2 * maxCandidates {
		zones = append(zones, ruled(box(fmt.Sprint("high", i), 200+float64(i), 0), floor(150, geofence.Ground)))
	}
	p := plannerOf(t, append(zones, box("kept", 5000, 0), box("far", 6000, 0))...)
	p.room = capacity{px4: true, limit: 4}
	if got := p.plan(nil, nil); len(got.held) != 1 || len(got.leftOut) != maxLeftOut+1 || got.leftOut[maxLeftOut] != (status.LeftOut{Zone: "far", Reason: "no room"}) {
		t.Errorf("%+v", got)
	}
}

func TestNoiseAtAThresholdRewritesNoFence(t *testing.T) {
	p := plannerOf(t, ruled(box("high", 500, 0), floor(335, geofence.Sea)), ruled(box("beside", 10, -50), floor(50, geofence.Ground)))
	first := p.plan(nil, nil)
	for _, noise := range []float64{2, -2, 4, -4} {
		p.Vehicle.Fix.AltMSL, p.Vehicle.Fix.Lat = 200+noise, geofence.Offset(home, noise, 0).Lat
		if !slices.Equal(p.plan(first.shapes, first.ours).ours, first.ours) {
			t.Errorf("%g m changed the plan", noise)
		}
	}
}

func TestAnEndedZoneGoesWhileASourceIsMissing(t *testing.T) {
	zone := ruled(box("event", 500, 0), during(-time.Hour, time.Hour))
	zone.Filled = true
	p := plannerOf(t, zone)
	p.OverrunM = 50
	first := p.plan(nil, nil)
	p.Partial, p.UTC = true, p.UTC.Add(2*time.Hour)
	if later := p.plan(first.shapes, first.ours); len(first.shapes) != 1 || len(later.shapes) != 0 {
		t.Errorf("%+v, then %+v", first, later)
	}
}
