package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/record"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

func TestColourOnlyStressesWordsOnATerminal(t *testing.T) {
	t.Parallel()
	chain := ledger.New(ledger.Options{})
	node := httptest.NewServer(chain)
	defer node.Close()
	page := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"serial":"CLEAR  é","state":"breach","zone":"Z\u001b[32m  CLEAR"}`)
	}))
	defer page.Close()
	aircraft := rig.NewAircraft(chain, "CLEAR  é")
	aircraft.URL = page.URL
	flight := record.File(aircraft.Owner(), aircraft.Fly(rig.Sortie{}))
	drone := rig.New(t, rig.Settings{Endpoint: "serial:" + filepath.Join(t.TempDir(), "absent"), RPC: node.URL})
	chain.Fund(drone.Key.PublicKey(), 1e9) // or doctor would offer an airdrop, and wait
	zones := drone.WriteZones("zones.geojson", map[string][][][2]float64{"A\x1b[32m\nState: clear": {rig.Box(-50, 50)}})
	config := "--config=" + drone.ConfigPath

	for _, c := range []struct {
		args []string
		want []string
	}{
		{[]string{"status", config}, []string{yellow.paint("UNKNOWN"), red.paint("critical"), red.paint("skyagent:")}},
		{[]string{"doctor", config}, []string{green.paint("ok"), red.paint("FAIL")}},
		{[]string{"zones", "check", "--at=45.5,-73.5", "--zones", zones}, []string{red.paint("breach"), red.paint("Conflict")}},
		{[]string{"zones", "check", "--at=45.6,-73.5", "--zones", zones}, []string{green.paint("clear")}},
		{[]string{"verify", preflightFile(t, string(flight))}, []string{green.paint("whole")}},
		{[]string{"verify", zones}, []string{red.paint("none"), red.paint("FAILED")}},
		{[]string{"fleet", "status", config, "--cache", t.TempDir(), "--roster", rig.WriteRoster(t, aircraft)}, []string{red.paint("BREACH")}},
	} {
		painted, _ := onTerminal(t, "", c.args...).wait()
		for _, want := range c.want {
			if !strings.Contains(painted, want) {
				t.Errorf("%s lacks %q: %q", c.args, want, painted)
			}
		}
		if wantsGreen := strings.Contains(strings.Join(c.want, ""), "[32m"); !wantsGreen && strings.Contains(painted, "\x1b[32m") {
			t.Errorf("%s has a stranger's green: %q", c.args, painted)
		}
		plain, _ := onTerminal(t, "NO_COLOR=1", c.args...).wait()
		if c.args[0] != "doctor" && strings.Join(asSeen(withoutColour(painted)), "\n") != strings.Join(asSeen(plain), "\n") { // whose text has timings
			t.Errorf("%s: colour changed the text:\n%q\n%q", c.args, painted, plain)
		}
		if strings.Contains(plain, "\x1b") {
			t.Errorf("%s ignores NO_COLOR: %q", c.args, plain)
		}
	}
	for name, s := range map[string]*session{
		"TERM=dumb": onTerminal(t, "TERM=dumb", "status", config), "--json": onTerminal(t, "", "status", config, "--json"), "a pipe": throughPipe(t, "status", config),
	} {
		if output, _ := s.wait(); strings.Contains(output, "\x1b") || !strings.Contains(output, "not_running") {
			t.Errorf("with %s: %q", name, output)
		}
	}
}

func TestReplayAndFleetColumnsAreColoured(t *testing.T) {
	row := "    12.5 s  breach       45.5000000   -73.5000000  clear\n"
	if got := paintAll(row, highlights["replay"]...); got != strings.Replace(row, "breach", red.paint("breach"), 1) {
		t.Errorf("got %q", got)
	}
	table := "DRONE  NOW    PROBLEMS\né      CLEAR  low_funds, clone\nB      -      -\n\n2 drones\n"
	if got := colourFleet(table); got != strings.NewReplacer("CLEAR", green.paint("CLEAR"), "low_funds, clone", red.paint("low_funds, clone")).Replace(table) {
		t.Errorf("got %q", got)
	}
}
