package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
)

func TestFleetStatusAndExport(t *testing.T) {
	testenv.Binary(t) // while Go can still find its cache
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("XDG_CACHE_HOME", "")
	chain := ledger.New(ledger.Options{})
	drones := append(rig.NewFleet(chain, 3, rig.Sortie{Minutes: 5, Breaches: []string{"Stadium"}}), rig.NewAircraft(chain, "=quiet"), rig.NewAircraft(chain, "new"))
	drones[1].Fly(rig.Sortie{})
	drones[1].Publish(drones[1].Fly(rig.Sortie{})...)
	drones[3].PublishDigests(drones[3].Fly(rig.Sortie{})...)
	node := httptest.NewServer(chain)
	defer node.Close()
	noHistory := httptest.NewServer(ledger.Faulty(chain, func(method string) ledger.Fault {
		return map[string]ledger.Fault{"getSignaturesForAddress": ledger.RPCError(-32011, "no history", nil)}[method]
	}))
	defer noHistory.Close()
	pages := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write([]byte(`{"serial":"SKY-001","state":"breach","zone":"Z\u001b[2J","vehicle":{"airborne":true}}`))
	}))
	defer pages.Close()
	drones[0].URL, drones[2].URL = pages.URL, pages.URL
	roster := rig.WriteRoster(t, drones...)
	run := func(code int, endpoint *httptest.Server, args ...string) testenv.Result {
		t.Helper()
		result := testenv.Run(t, append([]string{"fleet", args[0], "--roster", roster, "--rpc", endpoint.URL + "/secret-token"}, args[1:]...)...)
		if result.Code != code || strings.Contains(result.Stdout+result.Stderr, "secret-token") {
			t.Fatalf("%v: %+v", args, result)
		}
		return result
	}
	expect := func(text string, patterns ...string) {
		t.Helper()
		for _, pattern := range patterns {
			if !regexp.MustCompile("(?m)" + pattern).MatchString(text) {
				t.Errorf("no %s in:\n%s", pattern, text)
			}
		}
	}

	table := run(0, node, "status")
	expect(table.Stderr, "0 of 5 drones", "5 of 5 drones")
	expect(table.Stdout, `^SKY-001 +[\d :-]+ 1 +1 +1.0000 +3331.0 +BREACH Z\?\[2J, flying +-$`, `^SKY-002 .* missing_flight$`, `^SKY-003 .* no status +unreachable$`,
		`^=quiet .*\(sent\) +digests +digests +1.0000 +~15.7 `, `^new +never +0 +0 `, `^5 drones on localnet, 2 with problems`)
	var s struct{ Drones []map[string]any }
	if err := json.Unmarshal([]byte(run(1, node, "status", "--json", "--check").Stdout), &s); err != nil {
		t.Fatal(err)
	}
	for i, want := range map[int]string{0: `[1,1,999975000,[]]`, 3: `[null,null,999990000,[]]`, 4: `[0,0,1000000000,[]]`} {
		d := s.Drones[i]
		if got, _ := json.Marshal([]any{d["flights"], d["breaches"], d["lamports"], d["problems"]}); string(got) != want || d["owner"] != drones[i].Owner().String() {
			t.Errorf("row %d is %v", i, d)
		}
	}
	expect(run(1, noHistory, "status").Stdout, `^SKY-001 .* 1\+ +1\+ .* history_unreadable$`, `^new +unknown +unknown +unknown `)
	expect(run(1, noHistory, "export", "--cache", t.TempDir()).Stderr, "may lack flights of 5 drones")

	out := filepath.Join(home, "out")
	exported := run(0, node, "export", "--out", out)
	expect(exported.Stdout+exported.Stderr, "with 4 flights, and 4 records", "=quiet: it publishes only digests")
	records, _ := filepath.Glob(filepath.Join(out, "*.skyrec"))
	if verified := testenv.Run(t, "verify", records[0], "--owner", drones[0].Owner().String()); verified.Code != 0 || len(records) != 4 {
		t.Errorf("of %d records: %+v", len(records), verified)
	}
	run(0, node, "export", "--out", filepath.Join(home, "alone.csv"))
	alone, _ := os.ReadFile(filepath.Join(home, "alone.csv"))
	if printed := run(0, node, "export").Stdout; printed != string(alone) || strings.Count(printed, "\n") != 5 {
		t.Errorf("printed:\n%s\nwritten:\n%s", printed, alone)
	}
	expect(run(0, node, "export", "--to", "2001-01-01", "--json").Stdout, `"flights": \[\]`)
	expect(run(2, node, "status", "--since", "2999-01-01").Stderr, "in the future")
	expect(run(0, node, "status", "--since", time.Now().Format(time.RFC3339Nano)).Stdout, `^SKY-002 .* 1\+ .* -$`, "note: left out of the problems")
	expect(run(2, node, "export", "--from", "yesterday").Stderr, `--from "yesterday" is no date`)
	expect(run(1, node, "export", "--out", roster).Stderr, "left alone")
}
