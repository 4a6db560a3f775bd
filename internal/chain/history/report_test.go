package history

import (
	"os"
	"path/filepath"
	"testing"

	"skyagent/internal/record"
)

func TestRecoveredFilesAreNeverReplaced(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	flight := &Flight{Summary: record.Summary{ID: "a"}, Track: &record.Track{Positions: []record.Position{{Lat: 1, Bare: true}}}}
	for range 2 {
		if path, err := save(flight, dir, ""); err != nil || path != filepath.Join(dir, "a.geojson") {
			t.Fatalf("got %q, %v", path, err)
		}
	}
	before, _ := os.ReadFile(filepath.Join(dir, "a.geojson"))
	flight.Track.Positions[0].Lat = 2
	_, err := save(flight, dir, "")
	if after, _ := os.ReadFile(filepath.Join(dir, "a.geojson")); err == nil || len(after) == 0 || string(after) != string(before) {
		t.Errorf("got %v, and the file holds %s", err, after)
	}
}
