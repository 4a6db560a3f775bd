package zonefile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/geofence"
)

var middle = geofence.Point{Lat: 52.6, Lng: 9.3}

// at is so many metres north and east of the middle.
func at(north, east float64) geofence.Point { return geofence.Offset(middle, north, east) }

// pathOf writes north and east pairs as GeoJSON positions.
func pathOf(metres ...float64) string {
	var positions []string
	for pair := range slices.Chunk(metres, 2) {
		p := at(pair[0], pair[1])
		positions = append(positions, fmt.Sprintf("[%.7f,%.7f]", p.Lng, p.Lat))
	}
	return "[" + strings.Join(positions, ",") + "]"
}

// squareOf runs clockwise round a point east of the middle, or anticlockwise if half is negative.
func squareOf(east, half float64) []float64 {
	side := max(half, -half)
	return []float64{-side, east - half, side, east - half, side, east + half, -side, east + half, -side, east - half}
}

func polygonOf(rings ...[]float64) string {
	var texts []string
	for _, ring := range rings {
		texts = append(texts, pathOf(ring...))
	}
	return `{"type":"Polygon","coordinates":[` + strings.Join(texts, ",") + `]}`
}

func named(name, geometry string) string { return feature(`{"name":"`+name+`"}`, geometry) }

func writeFile(t testing.TB, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustRead(t *testing.T, text string, where ...string) *Source {
	t.Helper()
	source, err := Read(t.Context(), writeFile(t, "sample", text), Options{Where: where})
	if err != nil {
		t.Fatal(err)
	}
	return source
}

// verdictAt is the name of a zone that holds p, else "?" in a gap, else "".
func verdictAt(s *Source, p geofence.Point) string {
	if zone, ok := s.Index.Containing(p, nil); ok {
		return geofence.Name(s.Index.ID(zone))
	}
	if geofence.NewGaps(s.Gaps, s.Index, 0).At(p) != nil {
		return "?"
	}
	return ""
}

type verdicts map[[2]float64]string

func expectVerdicts(t *testing.T, s *Source, want verdicts) {
	t.Helper()
	for place, verdict := range want {
		if got := verdictAt(s, at(place[0], place[1])); got != verdict {
			t.Errorf("%v m north and east: got %q, want %q; skipped %v", place, got, verdict, s.Skipped)
		}
	}
}
