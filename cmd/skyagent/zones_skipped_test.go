package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	sdk "github.com/gagliardetto/solana-go"
	"github.com/spf13/cobra"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/record"
	"skyagent/internal/sim/testenv"
)

// patchyZones has one zone and 99 parts that give none, of which the last two lie at 47, 8.
func patchyZones(t *testing.T) string {
	var features []string
	add := func(name, kind, coordinates string) {
		features = append(features, fmt.Sprintf(`{"type":"Feature","properties":{"name":%q},"geometry":{"type":%q,"coordinates":%s}}`, name, kind, coordinates))
	}
	add("Field", "Polygon", "[[[8,47.5],[8.1,47.5],[8.1,47.6],[8,47.5]]]")
	for i := range 90 {
		add(fmt.Sprint("Far mast ", i), "Point", "[9,48]")
	}
	for i := range 7 {
		add(fmt.Sprint("Far fence ", i), "Polygon", fmt.Sprintf(`[[%s["x",48]]]`, strings.Repeat("[9,48],", i+1)))
	}
	add("Heliport", "Point", "[8,47]")
	add("Prison", "Point", "[8.001,47]")
	return preflightFile(t, `{"type":"FeatureCollection","features":[`+strings.Join(features, ",")+"]}")
}

func TestALabelIsToldFromAMissingZone(t *testing.T) {
	zones := preflightFile(t, `<kml><Placemark><name>A</name><MultiGeometry><Point><coordinates>8.09,47.51</coordinates></Point>
		<LinearRing><coordinates>8,47.5 8.1,47.5 8.1,47.6 8,47.5</coordinates></LinearRing></MultiGeometry></Placemark></kml>`)
	if got := testenv.Run(t, "zones", "check", "--at=47.49,8.09", "--zones", zones); got.Code != 0 || !strings.HasPrefix(got.Stderr, "skipped A: taken for a label") {
		t.Errorf("%+v", got)
	}
}

func TestSkipsAreSummedUpAndThoseOnTheWayAreNamed(t *testing.T) {
	zones := patchyZones(t)
	var capture []byte
	for second := range uint32(5) {
		for _, m := range []wire.Message{
			&wire.Heartbeat{Type: wire.TypeQuadrotor, Autopilot: wire.AutopilotPX4},
			&wire.GPSRawInt{FixType: wire.Fix3D},
			&wire.GlobalPositionInt{BootMs: (second + 1) * 1000, Lat: 47e7, Lon: 8e7},
		} {
			capture = wire.Append(capture, wire.Header{SystemID: 1, ComponentID: 1}, m)
		}
	}
	key := sdk.NewWallet().PrivateKey
	segment := record.Segment{Last: true, Serial: "S", Entries: []record.Entry{record.Point{LatE7: 47e7, LngE7: 8e7, FixType: 3}}}
	flight := preflightFile(t, string(record.File(key.PublicKey(), [][]byte{record.Seal(segment.Body(), key)})))
	for _, args := range [][]string{
		{"zones", "check", "--at=47,8", "--zones", zones},
		{"replay", preflightFile(t, string(capture)), "--zones", zones},
		{"verify", flight, "--zones", zones},
		{"flights", "report", flight, "--zones", zones, "--out", filepath.Join(t.TempDir(), "page.html")},
		{"zones", "import", zones, "--dry-run"},
	} {
		text := func(more ...string) string {
			got := testenv.Run(t, append(args, more...)...)
			return got.Stderr + got.Stdout
		}
		short := text()
		if !strings.Contains(short, "92 parts, such as Far mast 0") || !strings.Contains(short, "7 parts, such as Far fence 0") || strings.Count(short, "Far ") != 2 {
			t.Errorf("%q is not summed up:\n%s", args, short)
		}
		if hasPlace := args[1] != "import"; hasPlace && (strings.Count(short, `"Heliport" could`) != 1 || strings.Count(short, `"Prison" could`) != 1) {
			t.Errorf("%q does not name each part on the way once:\n%s", args, short)
		}
		if args[0] == "verify" && !strings.Contains(short, "1 point in 1 segment\n") {
			t.Errorf("the counts of one:\n%s", short)
		}
		if long := text("--show-skipped"); strings.Count(long, "Far ") != 97 {
			t.Errorf("%q --show-skipped:\n%s", args, long)
		}
		var result struct {
			Skipped []any
			Audit   struct{ Skipped []any }
		}
		if err := json.Unmarshal([]byte(testenv.Run(t, append(args, "--json")...).Stdout), &result); err != nil || len(result.Skipped)+len(result.Audit.Skipped) != 99 {
			t.Errorf("%q --json: %v, %v", args, result, err)
		}
	}
	if crowded := testenv.Run(t, "zones", "check", "--at=48,9", "--zones", zones).Stdout; strings.Count(crowded, "\n") > 10 || !strings.Contains(crowded, "93 more parts") {
		t.Errorf("among 97 unread parts:\n%s", crowded)
	}
}

func TestACutShortDownloadIsNamedAmongManyReasons(t *testing.T) {
	list := []zonefile.Skipped{{Name: zonefile.CutShort, Reason: "get the whole of it"}}
	for _, reason := range strings.Fields("a b c d e f a b c d e f") {
		list = append(list, zonefile.Skipped{Name: "Mast", Reason: reason})
	}
	var text strings.Builder
	if printByReason(new(cobra.Command), &text, "", "part", list); !strings.HasPrefix(text.String(), "cut-short: ") || !strings.Contains(text.String(), "2 more, for 1 other reason") {
		t.Error(text.String())
	}
}

func TestInitSumsUpSkips(t *testing.T) {
	got := testenv.Run(t, "init", "--serial", "S", "--cluster", "localnet", "--zones", patchyZones(t), "--json",
		"--config", filepath.Join(t.TempDir(), "s.toml"), "--state-dir", t.TempDir())
	var result struct{ Skipped []any }
	if err := json.Unmarshal([]byte(got.Stdout), &result); err != nil || len(result.Skipped) != 99 || !strings.Contains(got.Stderr, "skipped 92 parts") {
		t.Errorf("%d skipped, %v: %s", len(result.Skipped), err, got.Stderr)
	}
}
