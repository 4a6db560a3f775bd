package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/testenv"
)

func TestReplayCommand(t *testing.T) {
	write := func(name, content string) string {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	var capture []byte
	for second := range int32(20) {
		for _, m := range []wire.Message{
			&wire.Heartbeat{Type: wire.TypeQuadrotor, Autopilot: wire.AutopilotPX4},
			&wire.GPSRawInt{FixType: wire.Fix3D},
			&wire.GlobalPositionInt{BootMs: uint32(second+1) * 1000, Lat: 47e7 + second*1000, Lon: 8e7},
		} {
			capture = wire.Append(capture, wire.Header{SystemID: 1, ComponentID: 1}, m)
		}
	}
	log := write("flight.raw", string(capture))
	zones := write("zones.geojson", `{"type":"FeatureCollection","features":[
		{"type":"Feature","properties":{"name":"mast\u001b"},"geometry":{"type":"Point"}},
		{"type":"Feature","properties":{"name":"Field\u001b"},"geometry":{"type":"Polygon","coordinates":[[[7,47.001],[9,47.001],[8,48]]]}}]}`)
	wide := write("wide.toml", "serial = \"S\"\n[chain]\ncluster = \"localnet\"\n[geofence]\nwarn_distance_m = 500\n")

	var report struct {
		Positions, Trusted int
		Skipped            []struct{ Name string }
		Events             []struct {
			Kind, Zone string
			BootMs     int `json:"time_boot_ms"`
			Lat, Lng   float64
		}
	}
	r := testenv.Run(t, "replay", log, "--zones", zones, "--json", "--config", wide)
	if err := json.Unmarshal([]byte(r.Stdout), &report); err != nil || r.Code != 0 ||
		report.Positions != 20 || report.Trusted != 20 || len(report.Skipped) != 1 || len(report.Events) != 2 {
		t.Fatalf("%+v: %v", r, err)
	}
	if e := report.Events[1]; e.Kind != "breach" || e.Zone != "Field\x1b" || e.BootMs != 11000 || e.Lat != 47.001 || e.Lng != 8 {
		t.Errorf("got %+v, want a breach at the fix on the boundary", e)
	}

	for want, c := range map[string]struct {
		args []string
		code int
	}{
		"m: Field?":     {[]string{log, "--zones", zones}, 0},
		"skipped mast?": {[]string{log, "--zones", zones}, 0},
		"--zones FILE":  {[]string{log}, 2},
		"no MAVLink":    {[]string{zones, "--zones", zones}, 1},
		"not GeoJSON":   {[]string{log, "--zones", wide}, 1},
	} {
		r := testenv.Run(t, append([]string{"replay"}, c.args...)...)
		if all := r.Stdout + r.Stderr; r.Code != c.code || !strings.Contains(all, want) || strings.Contains(all, "\x1b") {
			t.Errorf("want exit %d and %q, got %+v", c.code, want, r)
		}
	}
}
