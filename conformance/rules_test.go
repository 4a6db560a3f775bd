//go:build conformance

package conformance

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/config"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/preflight"
	"skyagent/internal/route"
	"skyagent/internal/sim/testenv"
)

// ruleTrial is a point, and what conformance/rules says of it.
type ruleTrial struct {
	geofence.Point
	When        time.Time
	HeightM     float64  `json:"height_m"`
	GroundM     float64  `json:"ground_m"`
	ModelM      float64  `json:"model_m"` // the ground, as a terrain model has it
	InOutline   bool     `json:"in_outline"`
	ForbiddenBy []string `json:"forbidden_by"`
	Over        bool     // a ceiling, unless it is forbidden
	// Whether it is within the margins of being forbidden: on its own ground, and on any.
	Nearly             bool
	NearlyOnSomeGround bool `json:"nearly_on_some_ground"`
	ByUnstatedDatum    bool `json:"by_unstated_datum"` // only if a ceiling with no datum is above the ground
	// Whether a zone that may bind, or that it is over, is within the warning distance: likewise.
	Near             bool
	NearOnSomeGround bool `json:"near_on_some_ground"`
}

func (trial *ruleTrial) Ground(geofence.Point, float64) geofence.Span {
	return geofence.Between(trial.ModelM, trial.ModelM)
}

// outcome begins with WRONG if the state is.
func (trial *ruleTrial) outcome(state guard.Level, nearly, near bool) string {
	peer, right := "allowed", state == guard.Clear
	switch {
	case len(trial.ForbiddenBy) > 0:
		peer, right = "forbidden", state == guard.Breach
	case state == guard.Unknown: // near a feature that has no area
		right = true
	case state == guard.Breach && trial.ByUnstatedDatum:
		peer, right = "allowed, by a ceiling with no datum", true
	case state == guard.Breach && nearly:
		peer, right = "allowed, within the margins", true
	case trial.Over:
		peer, right = "over a ceiling", state == guard.Warning
	case near:
		peer, right = "allowed, near a zone", state == guard.Clear || state == guard.Warning
	}
	if !right {
		peer = "WRONG " + peer
	}
	return fmt.Sprintf("%s: %s", peer, state)
}

func TestRulesAreJudgedAsAPeerJudgesThem(t *testing.T) {
	t.Parallel()
	output, err := pythonModule(t, "rules", testenv.Shared(t, "")).Output()
	if err != nil {
		t.Fatal(err)
	}
	settings, counts, national := config.Default("check").Geofence, map[string]map[string]int{}, 0
	for line := range bytes.Lines(output) {
		var run struct {
			File   string
			Where  []string
			Trials []ruleTrial
		}
		if err := json.Unmarshal(line, &run); err != nil {
			t.Fatal(err)
		}
		space, skipped, err := cache.OfFiles(t.Context(), []string{testenv.Shared(t, run.File)}, zonefile.Options{Where: run.Where}, 0)
		if err != nil {
			t.Fatal(err)
		}
		origin, _, _ := strings.Cut(run.File, "/")
		count := func(group, outcome string) {
			if group = origin + ", " + group; counts[group] == nil {
				counts[group] = map[string]int{}
			}
			counts[group][outcome]++
		}
		wrong := 0
		check := func(group string, trial *ruleTrial, terrain geofence.Terrain, nearly, near bool) {
			flight := preflight.Flight{Route: route.At(trial.Point).AtHeight(trial.HeightM), When: trial.When, Terrain: terrain}
			report, err := preflight.AgainstFiles(t.Context(), flight, space, len(skipped), settings)
			if err != nil {
				t.Fatal(err)
			}
			outcome := trial.outcome(report.State, nearly, near)
			if count(group, outcome); strings.HasPrefix(outcome, "WRONG") {
				if wrong++; wrong <= 5 {
					t.Errorf("%s %s: %s\n%+v\n%+v %s", run.File, group, outcome, *trial, report.Zones, report.Reason)
				}
			}
		}
		for i := range run.Trials {
			trial := &run.Trials[i]
			count("in an outline", fmt.Sprint(trial.InOutline))
			check("with terrain", trial, trial, trial.Nearly, trial.Near)
			if region := geofence.GroundRange(trial.Point); trial.GroundM >= region.Low && trial.GroundM <= region.High {
				check("without terrain", trial, nil, trial.NearlyOnSomeGround, trial.NearOnSomeGround)
			}
		}
		if origin == "data" {
			national += len(run.Trials)
		}
	}
	if n := counts["data, with terrain"]["allowed: unknown"]; n > 100 {
		t.Errorf("%d allowed points are unknown", n)
	}
	table, _ := json.MarshalIndent(counts, "", "  ")
	t.Logf("%s", table)
	for _, outcome := range []string{"forbidden: breach", "allowed: clear", "over a ceiling: warning", "allowed, within the margins: breach"} {
		if n := counts["data, with terrain"][outcome]; national < 10_000 || n < 200 {
			t.Errorf("only %d of %d trials are %q", n, national, outcome)
		}
	}
}

func TestTheSunIsWhereAPeerHasIt(t *testing.T) {
	t.Parallel()
	var sightings []struct {
		geofence.Point
		When                     time.Time
		Degrees, Lowest, Highest float64 // the sun's height then, and in the 24 hours about then
	}
	output, err := pythonModule(t, "rules.sun").Output()
	if err != nil || json.Unmarshal(output, &sightings) != nil || len(sightings) == 0 {
		t.Fatalf("the peer said %.200s: %v", output, err)
	}
	const slack, polarSlack = 1.1, 2 // degrees
	widest, polar := 0.0, 0
	for _, c := range []struct {
		from, to      geofence.Event
		degrees, side float64
	}{
		{geofence.Sunrise, geofence.Sunset, -0.833, 1}, {geofence.Sunset, geofence.Sunrise, -0.833, -1},
		{geofence.Dawn, geofence.Dusk, -6, 1}, {geofence.Dusk, geofence.Dawn, -6, -1},
	} {
		rules := geofence.Rules{Times: []geofence.Window{{From: geofence.Moment{Event: c.from}, To: geofence.Moment{Event: c.to}}}}
		for _, s := range sightings {
			switch holds, outside := rules.InForce(s.When, s.When, s.Point), c.side*(c.degrees-s.Degrees); {
			case !holds && outside <= 0:
				t.Errorf("%s should hold: %+v", &rules, s)
			case !holds || outside <= 0:
			case s.Lowest > c.degrees-polarSlack || s.Highest < c.degrees+polarSlack:
				polar++ // a day with no certain event keeps a zone in force
			case outside > slack:
				t.Errorf("%s should not hold: %+v", &rules, s)
			default:
				widest = math.Max(widest, outside)
			}
		}
	}
	t.Logf("%d sightings, 4 windows: held up to %.2f° outside one, and %d times for want of an event", len(sightings), widest, polar)
}
