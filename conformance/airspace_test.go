//go:build conformance

package conformance

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/sim/testenv"
)

// peerReading is what conformance/airspace finds in a file, in the file's order.
type peerReading struct {
	Refusal  string
	Unread   []string // a name for each part with no area
	Polygons []peerPolygon
}

type peerPolygon struct {
	Feature         int
	Name            string
	Inside, Outside [][2]float64
}

func askAirspacePeer(t *testing.T, file string) (peer peerReading) {
	output, err := pythonModule(t, "airspace", file).Output()
	if err != nil || json.Unmarshal(output, &peer) != nil {
		t.Fatalf("the peer said %.200s: %v", output, err)
	}
	return peer
}

var inventedName = regexp.MustCompile(`^zone-\d+$`)

func sameName(got, want string) bool {
	return strings.Join(strings.Fields(got), " ") == want || want == "" && inventedName.MatchString(got)
}

// difference asks about one zone alone, since a large zone hides the others from their union.
func (polygon peerPolygon) difference(index *geofence.Index, zone int) string {
	holds := func(p [2]float64) (held bool) {
		index.VisitContaining(geofence.Point{Lat: p[1], Lng: p[0]}, nil, func(visited int) bool {
			held = visited == zone
			return !held
		})
		return held
	}
	id := index.ID(zone)
	if !sameName(zonefile.TitleOf(id), polygon.Name) {
		return fmt.Sprintf("%q should be named %q", id, polygon.Name)
	}
	if at := slices.IndexFunc(polygon.Inside, func(p [2]float64) bool { return !holds(p) }); at >= 0 {
		return fmt.Sprintf("%q should hold %v", id, polygon.Inside[at])
	}
	if at := slices.IndexFunc(polygon.Outside, holds); at >= 0 {
		return fmt.Sprintf("%q should not hold %v", id, polygon.Outside[at])
	}
	return ""
}

func (peer peerReading) differences(source *zonefile.Source) (found []string) {
	if !slices.EqualFunc(source.Skipped, peer.Unread, func(s zonefile.Skipped, name string) bool { return sameName(s.Name, name) }) {
		found = append(found, fmt.Sprintf("unread are %q, want %q", source.Skipped, peer.Unread))
	}
	if source.Index.Len() != len(peer.Polygons) {
		return append(found, fmt.Sprintf("%d polygons, want %d", source.Index.Len(), len(peer.Polygons)))
	}
	unmatched := map[int][]int{} // by feature, whose polygons may come in any order
	for zone, polygon := range peer.Polygons {
		unmatched[polygon.Feature] = append(unmatched[polygon.Feature], zone)
	}
	for _, polygon := range peer.Polygons {
		zones := unmatched[polygon.Feature]
		if at := slices.IndexFunc(zones, func(zone int) bool { return polygon.difference(source.Index, zone) == "" }); at >= 0 {
			unmatched[polygon.Feature] = slices.Delete(zones, at, at+1)
		} else {
			found = append(found, polygon.difference(source.Index, zones[0]))
		}
	}
	return found
}

func TestEveryAirspaceFileIsReadAsAPeerReadsIt(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(filepath.Join(testenv.Shared(t, "data/airspace"), "*"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no files: %v", err)
	}
	// No real file has an arc.
	files = append(files, testenv.Shared(t, "cases/openair-arc-directions.txt"), testenv.Shared(t, "cases/openair-sector-of-two-arcs.txt"))
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			peer := askAirspacePeer(t, file)
			source, err := zonefile.Read(t.Context(), file, zonefile.Options{})
			if peer.Refusal != "" || err != nil {
				if peer.Refusal == "" || !strings.Contains(fmt.Sprint(err), peer.Refusal) {
					t.Errorf("got the error %v, want %q", err, peer.Refusal)
				}
				return
			}
			if found := peer.differences(source); len(found) > 0 {
				t.Errorf("%d differences:\n%s", len(found), strings.Join(found[:min(len(found), 20)], "\n"))
			}
			inside, outside := 0, 0
			for _, polygon := range peer.Polygons {
				inside, outside = inside+len(polygon.Inside), outside+len(polygon.Outside)
			}
			t.Logf("%d polygons, %d parts with no area, %d points inside and %d outside", len(peer.Polygons), len(peer.Unread), inside, outside)
		})
	}
}

func TestTheAirspacePeerNoticesAMisreading(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		file, want string
		spoil      func(*geofence.Zone)
	}{
		{"ring-overlaps-itself.geojson", "should hold", func(z *geofence.Zone) { z.Filled = false }},
		{"true-hole.geojson", "should not hold", func(z *geofence.Zone) { z.Holes = nil }},
		{"true-hole.geojson", "should be named", func(z *geofence.Zone) { z.ID = "zone-1" }},
		{"openair-sector-of-two-arcs.txt", "should hold", func(z *geofence.Zone) {
			for i, p := range z.Ring {
				z.Ring[i] = geofence.Offset(p, 3, 0)
			}
		}},
	} {
		file := testenv.Shared(t, "cases/"+c.file)
		peer := askAirspacePeer(t, file)
		source, err := zonefile.Read(t.Context(), file, zonefile.Options{})
		if err != nil || len(peer.differences(source)) > 0 {
			t.Fatalf("%s differs before it is spoilt: %v", c.file, err)
		}
		zones := slices.Collect(source.Index.Zones())
		c.spoil(&zones[0])
		if source.Index, err = geofence.NewIndex(slices.Values(zones)); err != nil {
			t.Fatal(err)
		}
		if found := peer.differences(source); !strings.Contains(strings.Join(found, "\n"), c.want) {
			t.Errorf("%s: got %q, want %q", c.file, found, c.want)
		}
	}
}
