package replay

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/sim/testenv"
)

// row is a position as pymavlink decoded it.
type row struct {
	bootMs   uint32
	lat, lng float64
	hasFix   bool
}

func readReal(t *testing.T, name string) (log []byte, track []row) {
	t.Helper()
	log, err := os.ReadFile(testenv.Shared(t, "data/tlogs/"+name))
	if err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(testenv.Shared(t, "data/tlogs/"+strings.TrimSuffix(name, filepath.Ext(name))+".track.csv"))
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		column := func(name string) float64 {
			v, _ := strconv.ParseFloat(record[slices.Index(records[0], name)], 64) // empty until first seen
			return v
		}
		r := row{bootMs: uint32(column("time_boot_ms")), lat: column("lat_e7") / 1e7, lng: column("lon_e7") / 1e7}
		r.hasFix = column("fix_type") >= 3 && (r.lat != 0 || r.lng != 0)
		track = append(track, r)
	}
	return log, track
}

func TestRealLogs(t *testing.T) {
	for _, name := range []string{
		"copter_real_v1_canberra.tlog", "copter_real_v2_bhopal.tlog", "copter_real_v2_bhopal_stream.raw",
		"copter_real_v2_nofix_multisys.tlog", "plane_real_v2_sysid2.tlog", "quadplane_sitl_v1_canberra.tlog",
		"sub_real_v2_washington.tlog",
	} {
		t.Run(name, func(t *testing.T) {
			log, track := readReal(t, name)
			fixed := slices.DeleteFunc(slices.Clone(track), func(r row) bool { return !r.hasFix })
			firstBreach := func(o Options) (bootMs uint32) {
				report, err := Run(t.Context(), bytes.NewReader(log), o)
				if err != nil || report.Positions != len(track) || report.Trusted > len(fixed) {
					t.Fatalf("%d positions, %d trusted, %v; the track has %d, %d with a fix", report.Positions, report.Trusted, err, len(track), len(fixed))
				}
				for _, e := range slices.Backward(report.Events) {
					if e.Kind != "unknown" && !slices.Contains(fixed, row{e.BootMs, e.Lat, e.Lng, true}) {
						t.Errorf("%+v is not from a position with a fix", e)
					}
					if e.Kind == "breach" {
						bootMs = e.BootMs
					}
				}
				return bootMs
			}
			if at := firstBreach(boxOptions(t, -1, -1, 1, 1)); at != 0 {
				t.Errorf("a zone over 0,0 was breached at %d ms", at)
			}
			if len(fixed) == 0 {
				return
			}
			south, north := bandAcross(fixed)
			want := fixed[slices.IndexFunc(fixed, func(r row) bool { return r.lat >= south && r.lat <= north })]
			if at := firstBreach(boxOptions(t, south, want.lng-1, north, want.lng+1)); at != want.bootMs {
				t.Errorf("breach at %d ms, want %d", at, want.bootMs)
			}
		})
	}
}

// bandAcross returns the latitudes past halfway to the track's farthest point.
func bandAcross(track []row) (south, north float64) {
	start := track[0].lat
	south, north = start, start
	for _, r := range track {
		south, north = min(south, r.lat), max(north, r.lat)
	}
	if north-start > start-south {
		return (start + north) / 2, north + 1
	}
	return south - 1, (start + south) / 2
}

// This plane sends its vertical speed upwards.
func TestARealClimbIsCountedDownAndHeldUnderAFloor(t *testing.T) {
	log, _ := readReal(t, "plane_real_v2_sysid2.tlog")
	zone := boxOptions(t, -36, 149, -35, 150).Zones.Zone(0)
	zone.Rules = &geofence.Rules{Floor: geofence.Limit{M: 60, Datum: geofence.Ground}}
	index, _ := geofence.NewIndex(slices.Values([]geofence.Zone{zone}))
	report, err := Run(t.Context(), bytes.NewReader(log), Options{Zones: index, Guard: guard.Settings{Action: guard.Hold, Lookahead: 10 * time.Second, HeightMarginM: 10}})
	if err != nil || len(report.Events) != 3 || len(report.Commands) == 0 {
		t.Fatalf("%+v, %v", report, err)
	}
	if warning, breach := report.Events[1], report.Events[2]; breach.BootMs-warning.BootMs < 8000 || breach.BootMs-report.Commands[0].BootMs < 2500 {
		t.Errorf("%+v", report)
	}
}
