package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/record"
	"skyagent/internal/report"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

func TestReportOfAFile(t *testing.T) {
	key, dir := sdk.NewWallet().PrivateKey, t.TempDir()
	t.Setenv(configVariable, filepath.Join(dir, "never-read.toml"))
	segment := record.Segment{Last: true, Serial: "S", Entries: []record.Entry{record.Point{LatE7: 45e7, FixType: 3}}}
	whole := record.File(key.PublicKey(), [][]byte{record.Seal(segment.Body(), key)})
	put := func(name string, data []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	out := filepath.Join(dir, "page") // each run replaces the last, whatever its name
	for verdict, file := range map[string][]byte{"whole": whole, "incomplete": whole[:len(whole)-1], "altered": append([]byte("X"), whole[1:]...)} {
		got := testenv.Run(t, "flights", "report", put(verdict, file), "--out", out, "--json")
		var result struct{ File, Verdict string }
		page, _ := os.ReadFile(out)
		held, err := report.Extract(page)
		if json.Unmarshal([]byte(got.Stdout), &result) != nil || result.File != out || result.Verdict != verdict || (got.Code == 0) != (verdict == "whole") || got.Code > 1 ||
			err != nil || !bytes.Equal(held, file) || !strings.Contains(got.Stderr, "no zones") {
			t.Errorf("%s: %+v, %v", verdict, got, err)
		}
	}
	again := filepath.Join(dir, "again.html")
	testenv.Run(t, "flights", "report", out, "--out", again)
	first, _ := os.ReadFile(out)
	if second, err := os.ReadFile(again); err != nil || !bytes.Equal(first, second) {
		t.Errorf("a report of a report differs: %v", err)
	}

	input, other, link, fresh := put("record.html", whole), put("other.skyrec", whole), filepath.Join(dir, "link.html"), filepath.Join(dir, "fresh.html")
	if err := os.Symlink(input, link); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args  []string
		code  int
		cause string
	}{
		{[]string{input}, 2, "--out FILE.html"},
		{[]string{input, "--out", input}, 2, "one of the inputs"},
		{[]string{link, "--out", input}, 2, "one of the inputs"},
		{[]string{input, "--out", other}, 2, "is no report"},
		{[]string{input, "--out", filepath.Join(dir, "page.PDF")}, 2, "end its name in .html"},
		{[]string{input, "--out", dir}, 2, "not a plain file"},
		{[]string{input, "--out", fresh, "--where", "a=b"}, 2, "--where"},
		{[]string{"last", "--out", fresh}, 2, "never-read.toml"},
		{[]string{input, "--out", filepath.Join(dir, "no", "such.html")}, 1, "cannot write"},
		{[]string{input, "--out", fresh, "--zones", "mistyped.geojson"}, 1, "mistyped.geojson"},
		{[]string{"mistyped.skyrec", "--out", fresh}, 1, "mistyped.skyrec: no such file"},
		{[]string{put("track.json", []byte("{}")), "--out", fresh}, 1, "not a flight record"},
		{[]string{put("empty", nil), "--out", fresh}, 1, "not a flight record"},
	} {
		if got := testenv.Run(t, append([]string{"flights", "report"}, c.args...)...); got.Code != c.code || !strings.Contains(got.Stderr, c.cause) {
			t.Errorf("%v: %+v", c.args, got)
		}
	}
	for _, path := range []string{input, other} {
		if now, _ := os.ReadFile(path); !bytes.Equal(now, whole) {
			t.Errorf("%s was overwritten", path)
		}
	}
	if _, err := os.Stat(fresh); err == nil {
		t.Error("a failure left a page")
	}
}

func TestReportFromTheLogbookHasTheDronesZones(t *testing.T) {
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Nearby", 1, rig.Box(500, 600))
	w.Ledger.PutZone("Distant", 2, rig.Box(9000, 9100))
	daemon := w.Start()
	daemon.AwaitState("clear")
	w.TakeOff()
	w.Land()
	var list status.FlightList
	rig.Eventually(t, "the flight's end", func() bool {
		w.JSON(&list, "flights", "list")
		return len(list.Flights) == 1 && list.Flights[0].Ended
	})
	exported, out := filepath.Join(t.TempDir(), "flight.skyrec"), filepath.Join(t.TempDir(), "flight.html")
	w.JSON(new(status.Flight), "flights", "export", "last", "--out", exported)
	file, _ := os.ReadFile(exported)
	for _, flight := range []string{"last", list.Flights[0].ID[:4], exported} {
		got := w.Run("flights", "report", flight, "--out", out)
		page, _ := os.ReadFile(out)
		if held, err := report.Extract(page); got.Code != 0 || err != nil || !bytes.Equal(held, file) ||
			!bytes.Contains(page, []byte(`"name":"Nearby"`)) || bytes.Contains(page, []byte("Distant")) || bytes.Contains(page, []byte(w.StateDir)) {
			t.Errorf("%s: %+v, %v", flight, got, err)
		}
		if flight == "last" {
			daemon.Stop() // the rest come from the state folder
		}
	}
}
