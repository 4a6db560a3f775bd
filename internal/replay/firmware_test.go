package replay

import (
	"os"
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
