package replay

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/geofence"
)

// wallsAround puts a long zone on each of 16 sides, gapM beyond the track's furthest point.
func wallsAround(t *testing.T, track []row, gapM float64) Options {
	t.Helper()
	start, b := geofence.Point{Lat: track[0].lat, Lng: track[0].lng}, geofence.NewBuilder(16, 64)
	for side := range 16 {
		sin, cos := math.Sincos(float64(side) * math.Pi / 8)
		var reach float64
		for _, r := range track {
			north, east := geofence.Displacement(start, geofence.Point{Lat: r.lat, Lng: r.lng})
			reach = max(reach, north*cos+east*sin)
		}
		at := func(out, along float64) geofence.Point {
			return geofence.Offset(start, (reach+out)*cos-along*sin, (reach+out)*sin+along*cos)
		}
		if err := b.Add(geofence.Zone{ID: "Wall", Ring: []geofence.Point{at(gapM, -2000), at(gapM, 2000), at(1000, 2000), at(1000, -2000)}}); err != nil {
			t.Fatal(err)
		}
	}
	cfg := config.Default("replay")
	cfg.Geofence.Action = "hold"
	return Options{Zones: b.Build(), Guard: cfg.Geofence.Guard()}
}

func TestRealLogsAreCommandedOnlyNearAZone(t *testing.T) {
	for name, flies := range map[string]bool{
		"copter_real_v1_canberra.tlog": true, "copter_real_v2_bhopal.tlog": true, "copter_real_v2_bhopal_stream.raw": true,
		"plane_real_v2_sysid2.tlog": true, "quadplane_sitl_v1_canberra.tlog": true, "sub_real_v2_washington.tlog": false,
	} {
		t.Run(name, func(t *testing.T) {
			log, track := readReal(t, name)
			track = slices.DeleteFunc(track, func(r row) bool { return !r.hasFix })
			for gapM, commanded := range map[float64]bool{300: false, 1: flies} {
				report, err := Run(t.Context(), bytes.NewReader(log), wallsAround(t, track, gapM))
				if err != nil || (len(report.Commands) > 0) != commanded {
					t.Errorf("zones %v m clear: %+v, %v", gapM, report.Commands, err)
				}
			}
		})
	}
}
