package missionfile

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"skyagent/internal/route"
	"skyagent/internal/sim/testenv"
)

const (
	planRows     = "QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t47\t8\t400\t1\n1\t0\t3\t16\t0\t0\t0\tnan\t47.1\t8.2\t50\t1\n"
	planWaypoint = `{"type":"SimpleItem","command":16,"frame":3,"params":[0,0,0,null,47.1,8.2,50]}`
	planSurvey   = `{"type":"ComplexItem","complexItemType":"survey","TransectStyleComplexItem":{"Items":[` + planWaypoint + `]}}`
	planLanding  = `{"type":"ComplexItem","complexItemType":"fwLandingPattern","loiterCoordinate":[47.1,8.2,40],"loiterRadius":75,"landCoordinate":[47,8.1,0]}`
)

func planOf(items string) string {
	return `{"fileType":"Plan","mission":{"plannedHomePosition":[47,8,400],"items":[` + items + `]}}`
}

func planRoute(text string) (route.Route, error) {
	mission, err := parsePlan([]byte(text))
	if err != nil {
		return route.Route{}, err
	}
	return mission.Route(route.Craft{})
}

func TestPlanForms(t *testing.T) {
	const outAndBack = "{47.1 8.2}0 {47 8}0 "
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(planRows)
	for text, want := range map[string]string{
		planRows: outAndBack, wide: outAndBack, "\ufeff" + planOf(planWaypoint): outAndBack, planOf(planSurvey): outAndBack,
		strings.NewReplacer("\n", "\r\n", "\t", "  ").Replace(planRows):                   outAndBack,
		strings.ReplaceAll(planRows, "\n", "\r# remark\r"):                                outAndBack,
		planOf(`{"command":16.0,"frame":3,"params":[0,0,0,0],"coordinate":[47.1,8.2,5]}`): outAndBack,
		planOf(planLanding): "{47.1 8.2}0 {47.1 8.2}75 {47 8.1}0 {47 8}0 ",
	} {
		way, err := planRoute(text)
		got := ""
		for _, leg := range way.Legs {
			got += fmt.Sprintf("%v%g ", leg.To.At, leg.RadiusM)
		}
		if err != nil || got != want {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestPlanErrors(t *testing.T) {
	for text, want := range map[string]string{
		"": "empty", "hello": "--zones", `{"type":"Polygon"}`: "--zones", "{\n\n,": "line 3", "QGC WPL 100": "WPL 110",
		planOf(""): "not a route", planRows[:len(planRows)-8]: "line 3: 10 columns",
		strings.ReplaceAll(planRows, ".", ","):                         "decimal commas",
		planOf(strings.ReplaceAll(planWaypoint, ".", ",")):             "decimal commas",
		planOf(strings.ReplaceAll(planWaypoint, "47.1", `"47.1"`)):     "cannot be a string",
		planOf(`{"type":"ComplexItem","complexItemType":"Structure"}`): "cannot be checked",
		planOf(strings.ReplaceAll(planSurvey, planWaypoint, "")):       "cannot be checked",
		planOf(strings.ReplaceAll(planLanding, "landCoordinate", "x")): "landCoordinate",
		planRows + "5 0 3 177 1 1 0 0 0 0 0 1":                         "renumber",
		planRows + strings.Repeat("2 0 3 20 0 0 0 0 0 0 0 1\n", 65535): "65535 items",
		strings.Repeat(" ", maxPlanBytes+1):                            "32 MiB",
	} {
		if _, err := planRoute(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200q: got %v, want %q", text, err, want)
		}
	}
}

func TestRealPlans(t *testing.T) {
	for name, legs := range map[string]int{"px4_geofence_avoid.plan": 5, "qgc_empty_fence.plan": 5, "missionplanner_mission.waypoints": 6, "mavproxy_fence_wpl110.txt": 0} {
		mission, err := Read(testenv.Shared(t, "data/airspace/"+name))
		if err != nil {
			t.Fatal(err)
		}
		way, err := mission.Route(route.Craft{})
		if len(way.Legs) != legs || strings.Contains(fmt.Sprint(err), "a fence, not a route") != (legs == 0) {
			t.Errorf("%s: %+v, %v", name, way, err)
		}
	}
}

func FuzzPlan(f *testing.F) {
	f.Add(planRows + "2 0 3 177 1 1 0 0 0 0 0 1")
	f.Add(planOf(planWaypoint + "," + planSurvey + "," + planLanding))
	f.Fuzz(func(t *testing.T, text string) {
		way, err := planRoute(text)
		if err != nil {
			return
		}
		if len(way.Legs) == 0 {
			t.Fatal("a route with no legs would pass as clear")
		}
		for _, leg := range way.Legs {
			if route.CheckPoint(leg.From.At) != nil || route.CheckPoint(leg.To.At) != nil || !(leg.RadiusM >= 0) {
				t.Fatalf("%+v", leg)
			}
		}
	})
}
