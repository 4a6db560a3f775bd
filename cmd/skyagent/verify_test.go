package main

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/history"
	"skyagent/internal/record"
	"skyagent/internal/report"
	"skyagent/internal/sim/testenv"
)

func TestVerifyOffline(t *testing.T) {
	key, path := sdk.NewWallet().PrivateKey, filepath.Join(t.TempDir(), "flight")
	segment := record.Segment{Last: true, CutShort: true, Serial: "S\x1b[2J", Entries: []record.Entry{record.Point{FixType: 3}}}
	whole := record.File(key.PublicKey(), [][]byte{record.Seal(segment.Body(), key)})
	altered := bytes.Clone(whole)
	altered[len(altered)-1] ^= 1
	owner, other := key.PublicKey().String(), sdk.NewWallet().PublicKey().String()
	for name, c := range map[string]struct {
		file                  []byte
		owner, verdict, shown string
		code                  int
	}{
		"whole":             {whole, owner, "whole", "cut short", 0},
		"another signer":    {whole, other, "whole", "not signed by " + other, 1},
		"altered":           {altered, owner, "altered", "signature", 1},
		"cut":               {whole[:len(whole)-1], owner, "incomplete", "cut inside", 1},
		"cut in the magic":  {whole[:3], owner, "incomplete", "header", 1},
		"damaged magic":     {slices.Concat([]byte("X"), whole[1:9]), owner, "altered", "does not start", 1},
		"overwritten magic": {slices.Concat(make([]byte, 8), whole[8:]), owner, "altered", "does not start", 1},
		"damaged version":   {slices.Concat(whole[:7], []byte{9}, whole[8:]), owner, "altered", "version 9", 1},
		"empty":             {nil, owner, "incomplete", "it is not a flight record", 1},
		"header wiped":      {slices.Concat(make([]byte, 40), whole[40:]), owner, "altered", "does not start", 1},
		"start cut off":     {whole[20:], owner, "altered", "does not start", 1},
		"bytes before it":   {slices.Concat([]byte("\ufeff"), whole), owner, "altered", "does not start", 1},
		"a tar":             {slices.Concat(make([]byte, 257), []byte("ustar"), whole), owner, "not_a_record", "unpack", 1},
		"lengths by chance": {bytes.Repeat([]byte{0, 0xff, 0xff, 0, 1, 0}, 99), owner, "not_a_record", "does not start", 1},
		"another format":    {[]byte("{}"), owner, "not_a_record", "--format record", 1},
		"a roster":          {[]byte("SKY-001," + owner), owner, "not_a_record", "it is text", 1},
		"a KML export":      {[]byte(`<?xml version="1.0"?><kml>`), owner, "not_a_record", "map file", 1},
		"a photo":           {append([]byte("\xff\xd8\xff"), make([]byte, 99)...), owner, "not_a_record", "picture", 1},
		"a zip":             {append([]byte("PK\x03\x04"), whole...), owner, "not_a_record", "unpack", 1},
	} {
		if err := os.WriteFile(path, c.file, 0o600); err != nil {
			t.Fatal(err)
		}
		var v history.Verification
		got := testenv.Run(t, "verify", path, "--owner", c.owner, "--json")
		if err := json.Unmarshal([]byte(got.Stdout), &v); err != nil || got.Code != c.code || v.Valid != (c.code == 0) ||
			string(v.Verdict) != c.verdict || v.Anchored || v.Anchor != "not_checked" || (v.Signer == owner) != (c.verdict == "whole") {
			t.Errorf("%s: %+v", name, got)
		}
		if got = testenv.Run(t, "verify", path, "--owner", c.owner); got.Code != c.code || !strings.Contains(got.Stdout, c.shown) || strings.Contains(got.Stdout, "\x1b") ||
			strings.Contains(got.Stdout, "altered") != (c.verdict == "altered") {
			t.Errorf("%s: %+v", name, got)
		}
	}
	if got := testenv.Run(t, "verify", t.TempDir()); got.Code != 1 || !strings.Contains(got.Stdout, "it is a folder") {
		t.Errorf("a folder: %+v", got)
	}
	if err := os.Truncate(path, record.MaxFileBytes+1); err != nil {
		t.Fatal(err)
	}
	if got := testenv.Run(t, "verify", path); got.Code != 1 || !strings.Contains(got.Stderr, "over 64 MiB") {
		t.Errorf("a huge file: %+v", got)
	}
	if got := testenv.Run(t, "verify", path, "--owner", key.String()); got.Code != 2 || strings.Contains(got.Stderr, key.String()) {
		t.Errorf("a private key for --owner: %+v", got)
	}
}

// recordedFlight goes north through 45.5002 to 45.5006 at 10 m/s, 30 m up.
func recordedFlight(t *testing.T, last bool, notes ...record.Entry) (path string) {
	t.Helper()
	segment := record.Segment{Last: last, Serial: "SKY-001", Entries: append([]record.Entry{record.Date{UnixMS: 1797854400000, Source: record.FromGPS}}, notes...)}
	for second := range int64(11) {
		segment.Entries = append(segment.Entries, record.Point{At: second * 1000, LatE7: 45.5e7 + 900*second, LngE7: -73.5e7, HeightDM: 300, AltitudeDM: 700, FixType: 3})
	}
	key, path := sdk.NewWallet().PrivateKey, filepath.Join(t.TempDir(), "flight.skyrec")
	if err := os.WriteFile(path, record.File(key.PublicKey(), [][]byte{record.Seal(segment.Body(), key)}), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func expectVerify(t *testing.T, code int, args []string, shown ...string) (stdout string) {
	t.Helper()
	got := testenv.Run(t, append([]string{"verify"}, args...)...)
	if got.Code != code || slices.ContainsFunc(shown, func(text string) bool { return !strings.Contains(got.Stdout+got.Stderr, text) }) {
		t.Errorf("%v: want exit %d and %q, got %+v", args, code, shown, got)
	}
	return got.Stdout
}

func TestVerifySaysNoBreachOnlyOfAFlightThatWasWatched(t *testing.T) {
	zones, clear := record.Zones{Slot: 7, Digest: record.Hash{1}}, record.Event{Kind: "clear"}
	expectVerify(t, 0, []string{recordedFlight(t, true, clear, zones)},
		"Breaches none", "2026-12-21 12:00:00 to 2026-12-21 12:00:10 UTC, 10.0 s", "45.500000, -73.500000; 100 m", "30.0 m above home", "slot 7")
	expectVerify(t, 0, []string{recordedFlight(t, true, clear)}, "Breaches not known", "names no zones")
	expectVerify(t, 0, []string{recordedFlight(t, true, zones, record.Event{Kind: "unknown", Detail: "GPS glitch"})}, "Breaches not known", "GPS glitch")
	expectVerify(t, 0, []string{recordedFlight(t, true, record.Gap{Reason: "the agent started in flight"}, clear, zones)}, "Breaches not known", "started in flight")
	expectVerify(t, 1, []string{recordedFlight(t, false, clear, zones)}, "Breaches not known", "only the part")
}

func TestVerifyJudgesAfresh(t *testing.T) {
	path := recordedFlight(t, true, record.Zones{Digest: record.Hash{1}}, record.Event{Kind: "permit", Zone: "Field", Detail: "OPS-7"},
		record.Event{At: 9900, Kind: "breach", Zone: "Mast\x1b[2J", Detail: "doubtful"})
	zones := filepath.Join(t.TempDir(), "zones.geojson")
	const outline = `"geometry":{"type":"Polygon","coordinates":[[[-73.51,45.5003],[-73.49,45.5003],[-73.49,45.5006],[-73.51,45.5006],[-73.51,45.5003]]]}`
	if err := os.WriteFile(zones, []byte(`{"type":"FeatureCollection","features":[{"type":"Feature","properties":{"name":"Prison","use":"real"},`+outline+
		`},{"type":"Feature","properties":{"name":"Draft","use":"draft"},`+outline+`}]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	type breach struct {
		Zone, Start string
		DurationS   float64 `json:"duration_s"`
		Doubtful    bool
	}
	var got struct {
		Start, End string
		Place      struct{ Lat, Lng float64 }
		Breaches   []breach
		Audit      struct {
			Breaches    []breach
			Differences []struct{ Kind string }
		}
	}
	args := []string{path, "--zones", zones, "--where", "use=real"}
	if err := json.Unmarshal([]byte(expectVerify(t, 0, append(args, "--json"))), &got); err != nil {
		t.Fatal(err)
	}
	if want := "{2026-12-21T12:00:00.000Z 2026-12-21T12:00:10.000Z {45.5 -73.5} [{Mast\x1b[2J 2026-12-21T12:00:09.900Z 0.1 true}] " +
		"{[{Prison 2026-12-21T12:00:03.300Z 3.4 false}] [{missed} {not_shown}]}}"; fmt.Sprint(got) != want {
		t.Errorf("got %q", fmt.Sprint(got))
	}
	if text := expectVerify(t, 0, args, `Breach   "Prison" at 12:00:03 UTC for 3.4 s`, "the drone recorded none", "OPS-7"); strings.Contains(text, "\x1b") {
		t.Errorf("got %q", text)
	}
	expectVerify(t, 2, []string{path, "--where", "use=real"}, "go with --zones")
	for _, unusable := range [][]string{{"--zones", path}, {"--zones", zones + ".gone"}, {"--zones", zones, "--terrain", t.TempDir()}} {
		if text := expectVerify(t, 1, append(unusable, path)); text != "" {
			t.Errorf("%v gave a result: %s", unusable, text)
		}
	}
}

func TestVerifyReadsTheRecordOutOfAReport(t *testing.T) {
	path := recordedFlight(t, true)
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	page, err := report.Render(file, nil)
	if err != nil {
		t.Fatal(err)
	}
	inside := []byte(base64.StdEncoding.EncodeToString(file))
	file[len(file)-1] ^= 1
	for _, c := range []struct {
		page  []byte
		code  int
		shown string
	}{
		{page, 0, "read out of a report"},
		{bytes.Replace(page, inside, []byte(base64.StdEncoding.EncodeToString(file)), 1), 1, "altered"},
		{page[:bytes.Index(page, inside)+9], 1, "ask for another copy"},
		{[]byte("<!doctype html><p>Whole"), 1, "a web page that holds none"},
	} {
		if err := os.WriteFile(path, c.page, 0o600); err != nil {
			t.Fatal(err)
		}
		expectVerify(t, c.code, []string{path}, c.shown)
	}
}
