package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/preflight"
	"skyagent/internal/route"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/testenv"
)

func preflightFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func preflightLedger(t *testing.T) (chain *ledger.Ledger, configPath string) {
	t.Helper()
	chain = ledger.New(ledger.Options{})
	server, err := chain.Listen()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return chain, preflightFile(t, fmt.Sprintf("serial = 'S'\nstate_dir = %q\n[http]\nlisten = ''\n[chain]\ncluster = 'localnet'\nrpc = [%q]\nstale_after = '1s'\nsync_interval = '1s'\n", t.TempDir(), server.URL))
}

func TestZonesCheckAgainstAFile(t *testing.T) {
	zones := preflightFile(t, `{"type":"Feature","properties":{"name":"A"},"geometry":{"type":"Polygon","coordinates":[[[8.04,47.04],[8.06,47.04],[8.06,47.06],[8.04,47.06],[8.04,47.04]]]}}`)
	plan := preflightFile(t, "QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 0 1\n1 0 3 16 0 0 0 0 47.1 8 9 1\n2 0 3 16 0 0 0 0 47.1 8.1 9 1\n")
	for _, c := range []struct {
		arg, want string
		code      int
	}{
		{plan, "leg 3, the return from item 2 to home, meets A", 1}, {"--at=47.05,8.05", "inside A", 1},
		{"--at=47.0398,8.05", "State: warning", 0}, {"--at=47.03, 8.05", "State: clear. Legs: 1. Conflicts: 0.\nZone: A, 1112 m", 0},
		{"--at=47,05,8,05", "decimal commas", 2}, {"--at=149,-35", "swapped", 2}, {"--at=nan,1", "lacks", 2},
		{"--json", "either", 2}, {"47.05,8.05", "--at=47.05,8.05", 2}, {zones, "--zones", 1},
	} {
		if got := testenv.Run(t, "zones", "check", c.arg, "--zones", zones); got.Code != c.code || !strings.Contains(got.Stdout+got.Stderr, c.want) {
			t.Errorf("%s: %+v", c.arg, got)
		}
	}
}

func TestZonesCheckAgainstTheCache(t *testing.T) {
	chain, configPath := preflightLedger(t)
	chain.PutZone("A#1", 1, [][2]float64{{1, 1}, {1, 2}, {2, 2}})
	check := []string{"zones", "check", "--at=1.1,1.9", "--json", "--config", configPath}
	if got := testenv.Run(t, check...); got.Code != 1 || !strings.Contains(got.Stdout, `"state": "unknown"`) {
		t.Errorf("unsynced: %+v", got)
	}
	if got := testenv.Run(t, "zones", "sync", "--config", configPath); got.Code != 0 {
		t.Fatalf("%+v", got)
	}
	for start := time.Now(); ; time.Sleep(200 * time.Millisecond) {
		got := testenv.Run(t, check...)
		if got.Code != 1 || !strings.Contains(got.Stdout, `"zone": "A"`) || time.Since(start) > time.Minute {
			t.Fatalf("synced: %+v", got)
		}
		if strings.Contains(got.Stdout, `"stale": true`) {
			return
		}
	}
}

func TestZonesCheckPermitNeedsATrustedDate(t *testing.T) {
	ring := []geofence.Point{{Lat: 1, Lng: 1}, {Lat: 1, Lng: 2}, {Lat: 2, Lng: 2}}
	builder := geofence.NewBuilder(0, 0)
	if err := builder.Add(geofence.Zone{ID: "A#1", Ring: ring}); err != nil {
		t.Fatal(err)
	}
	index, start := builder.Build(), time.Unix(1797811200, 0)
	settings := config.Geofence{WarnDistanceM: 50, Permits: []guard.Permit{{Zone: "A", Start: start, End: start.Add(time.Hour), Reference: "REF"}, {Zone: "a", Reference: "TYPO"}}}
	for utc, want := range map[time.Time]guard.Level{start: guard.Clear, start.Add(time.Hour): guard.Breach, {}: guard.Breach} {
		var report preflight.Report
		err := report.Check(t.Context(), preflight.Flight{Route: route.At(ring[0]), When: utc}, guard.Zones{Index: index}, settings)
		if text := describePreflight(&report); err != nil || report.State != want || !strings.Contains(text, "REF for A") ||
			!strings.Contains(text, "TYPO matches no zone") || strings.Contains(text, "clock") != utc.IsZero() {
			t.Errorf("%v: %s, %v", utc, text, err)
		}
	}
}

// ruledZone is an ED-269 file of one zone across 47.502° north, from 50 to 120 m, for an hour.
const ruledZone = `{"features":[{"name":"A","restriction":"CONDITIONAL",
"applicability":[{"startDateTime":"2027-03-01T12:00:00Z","endDateTime":"2027-03-01T13:00:00Z"}],
"geometry":[{"uomDimensions":"M","lowerLimit":50,"lowerVerticalReference":"AGL","upperLimit":120,"upperVerticalReference":"AGL",
"horizontalProjection":{"type":"Polygon","coordinates":[[[8.4,47.502],[8.6,47.502],[8.6,47.503],[8.4,47.503],[8.4,47.502]]]}}]}]}`

func TestZonesCheckByHeightAndTime(t *testing.T) {
	const point, noon = "--at=47.5025,8.5", "--when=2027-03-01T12:00:00Z"
	zones, overSea := preflightFile(t, ruledZone), preflightFile(t, strings.NewReplacer("AGL", "AMSL", ":50,", ":500,", ":120,", ":900,").Replace(ruledZone))
	configWith := func(text string) string {
		return "--config=" + preflightFile(t, "serial = 'S'\n[chain]\ncluster = 'localnet'\n"+text)
	}
	tiles := t.TempDir()
	if err := os.WriteFile(filepath.Join(tiles, "N47E008.hgt"), bytes.Repeat([]byte{400 >> 8, 400 & 0xff}, 1201*1201), 0o600); err != nil {
		t.Fatal(err)
	}
	terrain := configWith(fmt.Sprintf("[zones]\nterrain_dir = %q", tiles))
	permit := func(start, end string) string {
		return fmt.Sprintf("[[geofence.permits]]\nzone = 'A'\nreference = 'R'\nstart = 2027-03-01T%s:00Z\nend = 2027-03-01T%s:00Z\n", start, end)
	}
	rows := preflightFile(t, "QGC WPL 110\n0 1 0 16 0 0 0 0 47.5 8.5 400 1\n1 0 3 16 0 0 0 0 47.505 8.5 25 1\n")
	plan := func(vehicle int, item string) string {
		return preflightFile(t, fmt.Sprintf(`{"mission":{"firmwareType":3,"vehicleType":%d,"plannedHomePosition":[47.5,8.5,400],"items":[%s]}}`, vehicle, item))
	}
	const survey = `{"type":"ComplexItem","TransectStyleComplexItem":{"Items":[{"command":16,"frame":3,"params":[0,0,0,0,47.505,8.5,25]}]}}`
	const landing = `{"complexItemType":"fwLandingPattern","loiterCoordinate":[47.505,8.5,25],"loiterRadius":50,"landCoordinate":[47.5,8.5,0],"altitudesAreRelative":true}`
	track := preflightFile(t, `<gpx><rte><rtept lat="47.5" lon="8.5"><ele>1</ele></rtept><rtept lat="47.505" lon="8.5"><ele>1</ele></rtept></rte></gpx>`)
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{point, noon}, 1, "in doubt: the height is not known"},
		{[]string{point, noon, "--height=39"}, 0, "State: clear. Legs: 1. Conflicts: 0.\nZone: A, 0 m\n  Rules: CONDITIONAL; 50 m AGL to 120 m AGL"},
		{[]string{point, noon, "--height=39", "--json"}, 0, `"why_not": "under"`},
		{[]string{point, noon, "--height=40m"}, 1, "10 m under its floor is within"},
		{[]string{point, noon, "--height=130"}, 1, "10 m over its ceiling is within"},
		{[]string{point, noon, "--height=131"}, 0, "State: warning"},
		{[]string{point, noon, "--height=45", configWith("[zones]\nheight_margin_m = 2")}, 0, "State: clear"},
		{[]string{point, noon, configWith("[zones]\nadvisory = ['CONDITIONAL']")}, 0, "State: warning"},
		{[]string{point, "--when=2027-03-01 13:50+02:00"}, 0, "comes into force soon after, at 2027-03-01T12:00:00Z"},
		{[]string{point, noon, "--height=30", "--zones", overSea}, 1, "set zones.terrain_dir"},
		{[]string{point, noon, "--height=30", "--zones", overSea, terrain}, 0, "at least 54 m under"},
		{[]string{point, noon, "--height=30", "--zones", overSea, configWith("[zones]\nterrain_dir = 'absent'")}, 1, "No terrain was used"},
		{[]string{rows, noon}, 0, "a return may climb into it"},
		{[]string{rows, noon, "--return-height=100"}, 1, "the return from item 1 to home, meets A"},
		{[]string{rows, noon, "--return-height=25"}, 0, "Time: 2027-03-01T12:00:00Z to 2027-03-01T12:"},
		{[]string{rows, noon, "--return-height=25", "--height=60"}, 1, "as well as"},
		{[]string{rows, "--height=60", "--when=2027-03-01T11:57:00Z"}, 1, "State: breach"},
		{[]string{rows, noon, "--height=60", configWith(permit("11:00", "12:02"))}, 1, "may end before the flight does"},
		{[]string{rows, noon, "--height=60", configWith(permit("11:00", "12:02") + permit("12:02", "14:00"))}, 0, "State: clear"},
		{[]string{plan(2, survey), noon}, 0, "15 m above home"},
		{[]string{plan(1, survey), noon}, 1, "100 m above home"},
		{[]string{plan(1, landing), noon}, 0, "State: clear"},
		{[]string{plan(1, strings.Replace(landing, "altitudesAreRelative", "other", 1)), noon}, 1, "every height"},
		{[]string{track, noon}, 1, "give --height"},
		{[]string{track, noon, "--height=30"}, 0, "State: clear"},
		{[]string{track, "--return-height=30"}, 2, "for a mission"},
		{[]string{point, "--height=100ft"}, 2, "metres"},
		{[]string{point, "--height=nan"}, 2, "metres"},
		{[]string{point, "--height=-5"}, 2, "metres"},
		{[]string{point, "--when=2027-03-01T12:00:00"}, 2, "offset"},
		{[]string{point, "--when=0001-01-01T00:00:00Z"}, 2, "after 1970"},
	} {
		if !slices.Contains(c.args, "--zones") {
			c.args = append(c.args, "--zones", zones)
		}
		if got := testenv.Run(t, append([]string{"zones", "check"}, c.args...)...); got.Code != c.code || !strings.Contains(got.Stdout+got.Stderr, c.want) {
			t.Errorf("%q: want %q, got %+v", c.args, c.want, got)
		}
	}
}

func TestZonesCheckTakesTheVehicle(t *testing.T) {
	// Its edge is 56 m beyond the loiter.
	zones := preflightFile(t, `{"type":"Feature","properties":{"name":"A"},"geometry":{"type":"Polygon","coordinates":[[[7.9,47.0205],[8.1,47.0205],[8.1,47.1],[7.9,47.1],[7.9,47.0205]]]}}`)
	rows := preflightFile(t, "QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 0 1\n1 0 3 19 60 0 0 0 47.02 8 50 1\n")
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{rows}, 0, "If a plane flies this, it could meet A"},
		{[]string{rows, "--vehicle=copter"}, 0, "State: clear"},
		{[]string{rows, "--vehicle=plane"}, 1, "leg 2, the orbit at item 1, meets A"},
		{[]string{rows, "--vehicle=VTOL"}, 1, ", in the turn"},
		{[]string{rows, "--vehicle=blimp"}, 2, "not copter, plane or vtol"},
		{[]string{"--at=47,8", "--vehicle=plane"}, 2, "for a mission"},
	} {
		if got := testenv.Run(t, append([]string{"zones", "check", "--zones", zones}, c.args...)...); got.Code != c.code || !strings.Contains(got.Stdout+got.Stderr, c.want) {
			t.Errorf("%q: want %q, got %+v", c.args, c.want, got)
		}
	}
}
