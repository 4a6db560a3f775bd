package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"

	"skyagent/internal/files/trackfile"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/sim/testenv"
)

func TestTheExtensionChoosesAFlightsFormat(t *testing.T) {
	for path, want := range map[string]string{
		"a.kml": "kml", "a.KML": "kml", "a.Kmz": "kmz", "a.json": "geojson", "a.GeoJSON": "geojson", "a.gpx": "gpx", "a.b.csv": "csv",
		"a.skyrec": "record", "a.rec": "record", "kml": "record", "a.kml/b": "record", "a.html": "", "a.SHP": "", "a.kml.gz": "",
	} {
		out := outFlags{path: path, choices: trackfile.Formats}
		if got, err := out.choose(new(cobra.Command)); got != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %q, %v; want %q", path, got, err, want)
		}
		out.format = "gpx"
		if got, err := out.choose(new(cobra.Command)); got != "gpx" {
			t.Errorf("%s overruled --format: %q, %v", path, got, err)
		}
	}
}

func TestZonesAreWrittenAsTheirFileIsNamedAndReadBack(t *testing.T) {
	chain, configPath := preflightLedger(t)
	names := []string{"\tA\x1b[2J\x00#1", "B\x7f\u009b\u202e#1", "\x1b"}
	for i, name := range names {
		chain.PutZone(name, uint64(i+1), [][2]float64{{1, 1}, {1, 2}, {2, 2}})
	}
	dir := t.TempDir()
	run := func(args ...string) string {
		t.Helper()
		got := testenv.Run(t, append(append([]string{"zones"}, args...), "--config", configPath)...)
		if lines := strings.ReplaceAll(got.Stdout+got.Stderr, "\n", ""); got.Code != 0 || printable(lines) != lines {
			t.Fatalf("%q: %#v", args, got)
		}
		return got.Stdout
	}
	run("sync")
	run("list")
	run("export")
	run("export", "--format", "kml")
	source := preflightFile(t, ruledZone)
	for name, start := range map[string]string{"\x1b.KML": "<?xml", "a.kmz": "PK", "a.json": `{"type"`, "a.txt": `{"type"`} {
		exported, imported := filepath.Join(dir, name), filepath.Join(dir, "pieces"+name)
		run("export", "--out", exported)
		testenv.Run(t, "zones", "import", source, "--dry-run", "--all", "--out", imported)
		for path, want := range map[string][]string{exported: names, imported: {"A#1"}} {
			if file, err := os.ReadFile(path); !strings.HasPrefix(string(file), start) {
				t.Fatalf("%q holds %.20q: %v", path, file, err)
			}
			back, err := zonefile.Read(t.Context(), path, zonefile.Options{})
			if err != nil || back.Index.Len() != len(want) {
				t.Fatalf("%q: %+v, %v", path, back, err)
			}
			for i := range want {
				if !slices.Contains(want, back.Index.ID(i)) {
					t.Errorf("%q gave the name %q", path, back.Index.ID(i))
				}
			}
		}
	}
}

func TestAnOutThatWouldMisleadIsRefused(t *testing.T) {
	zones := preflightFile(t, ruledZone)
	config := "--config=" + preflightFile(t, fmt.Sprintf(
		"serial = 'S'\nstate_dir = %q\n[http]\nlisten = ''\n[chain]\ncluster = 'localnet'\n[log]\npublish = 'off'\n[zones]\nchain = false\n[[zones.files]]\npath = %q", t.TempDir(), zones))
	roster := preflightFile(t, "serial,owner\nS,4Nd1mBQtrMJVYVfKf2PJy9NZUZdTAsp7D4xWLs4gDB4T\n")
	_, onLedger := preflightLedger(t)
	t.Chdir(t.TempDir())
	if err := syscall.Mkfifo("pipe", 0o600); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]string{
		"zones export --out a.gpx " + config:                                     ".geojson, .kml or .kmz",
		"zones export --format kml " + config:                                    "--out FILE",
		"zones export --out pipe " + config:                                      "not a plain file",
		"zones export --out " + zones + " " + config:                             "would overwrite",
		"zones import --dry-run --out a.CSV " + zones:                            ".geojson, .kml or .kmz",
		"zones import --dry-run --format kml " + zones:                           "--out",
		"flights export last --out a.html " + config:                             ".skyrec, .geojson",
		"flights recover --out a.kml --config " + onLedger:                       "--format",
		"fleet export --out a.json --roster " + roster + " --config " + onLedger: ".csv",
	} {
		got := testenv.Run(t, strings.Fields(line+" --json")...)
		var object struct{ Error string }
		if err := json.Unmarshal([]byte(got.Stdout), &object); err != nil || got.Code != 2 || !strings.Contains(object.Error, want) {
			t.Errorf("%s: %+v", line, got)
		}
	}
	if made, _ := filepath.Glob("a.*"); len(made) > 0 {
		t.Errorf("made %q", made)
	}
}
