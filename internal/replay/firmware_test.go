package replay

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/files/zonefile"
)

// replayRecording plays what real firmware sent to the agent's port, with action = "hold".
func replayRecording(t *testing.T, name string) Report {
	t.Helper()
	zones, err := zonefile.Read(t.Context(), "testdata/"+name+".geojson", zonefile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	log, err := os.Open("testdata/" + name + ".tlog")
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cfg := config.Default("replay")
	cfg.Geofence.Action = "hold"
	report, err := Run(t.Context(), log, Options{Zones: zones.Index, Guard: cfg.Geofence.Guard()})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestPX4ParkedInAZoneIsInBreachFromItsFirstSeconds(t *testing.T) {
	r := replayRecording(t, "px4-at-rest-in-zone")
	if len(r.Events) != 1 || r.Events[0].Kind != "breach" || r.Events[0].BootMs > 5000 || r.State != "breach" || len(r.Commands) > 0 {
		t.Errorf("%+v", r)
	}
}

func TestRecordedEntriesAreCommandedSecondsBefore(t *testing.T) {
	for _, name := range []string{"copter-low-battery-no-hold", "px4-goto-not-held"} {
		r := replayRecording(t, name)
		entry := r.Events[len(r.Events)-1]
		if len(r.Commands) != 1 || entry.Kind != "breach" || entry.Detail != "" || entry.BootMs < r.Commands[0].BootMs+3000 {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func noticesOf(r Report, kind string) []Event {
	return slices.DeleteFunc(slices.Clone(r.Notices), func(e Event) bool { return e.Kind != kind })
}

func firstOf(r Report, kind string) Event {
	return r.Events[slices.IndexFunc(r.Events, func(e Event) bool { return e.Kind == kind })]
}

func TestARecordedFailsafeIsToldOfBeforeItAndAsItBegins(t *testing.T) {
	r := replayRecording(t, "copter-rc-failsafe-rtl-across")
	told, entry := noticesOf(r, "way_home"), firstOf(r, "breach").BootMs
	if len(told) != 2 || told[0].Zone != "Z" || told[0].BootMs+40_000 > entry ||
		told[1].Text != "RETURN into no-fly 100m: Z" || told[1].BootMs+14_000 > entry || len(r.Commands) > 0 {
		t.Errorf("%+v", r)
	}
}

func TestARecordedMissionIsToldOfBeforeTheFirstWarning(t *testing.T) {
	r := replayRecording(t, "copter-low-battery-no-hold")
	told := noticesOf(r, "mission")
	if len(told) == 0 || told[0].Text != "Mission no-fly home-1: Z" || told[0].BootMs >= firstOf(r, "warning").BootMs || len(noticesOf(r, "way_home")) > 0 {
		t.Errorf("%+v", r)
	}
}

func TestAnOnboardLogGivesItsMission(t *testing.T) {
	zones, err := zonefile.Read(t.Context(), "testdata/copter-low-battery-no-hold.geojson", zonefile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for lat, notices := range map[float64]int{-35.359: 1, -35.364: 0} {
		log := `FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns
FMT, 129, 75, MSG, QZ, TimeUS,Message
FMT, 130, 46, CMD, QHHHffffLLfB, TimeUS,CTot,CNum,CId,Prm1,Prm2,Prm3,Prm4,Lat,Lng,Alt,Frame
FMT, 131, 27, POS, QLLff, TimeUS,Lat,Lng,Alt,RelHomeAlt
MSG, 1000000, ArduCopter V4.5.0
CMD, 1000000, 2, 0, 16, 0, 0, 0, 0, -35.36326, 149.16523, 584, 0
` + fmt.Sprintf("CMD, 1000000, 2, 1, 16, 0, 0, 0, 0, %g, 149.16523, 20, 3\n", lat)
		for s := 2; s < 9; s++ {
			log += fmt.Sprintf("POS, %d000000, -35.36326, 149.16523, 584, 0\n", s)
		}
		r, err := Run(t.Context(), strings.NewReader(log), Options{Zones: zones.Index})
		if err != nil || len(noticesOf(r, "mission")) != notices {
			t.Errorf("to %g: %+v, %v", lat, r, err)
		}
	}
}

func TestARecordedSurveyThatTurnsShortGetsNoCommandAndNoCountdown(t *testing.T) {
	r := replayRecording(t, "copter-survey-held")
	var texts []string
	for _, e := range r.Events {
		if e.Kind == "warning" {
			texts = append(texts, e.Text)
		}
	}
	if got := strings.Join(texts, ", "); got != "No-fly warning 50m: Z, No-fly warning 49m: Z" || len(r.Commands) > 0 {
		t.Errorf("%s; %+v", got, r.Commands)
	}
}
