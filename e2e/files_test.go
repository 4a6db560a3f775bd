package e2e

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

const zoneFile = "[[zones.files]]\npath = \"field.geojson\"\n"

type zonesByName = map[string][][][2]float64

func digestOf(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("sha256:%x", sha256.Sum256(data))
}

func expectOutput(t *testing.T, result testenv.Result, code int, parts ...string) {
	t.Helper()
	if result.Code != code || !containsAll(result.Stdout+result.Stderr, parts...) {
		t.Errorf("want exit %d and %q, got %+v", code, parts, result)
	}
}

func TestAFlightOnFilesAloneMakesNoCall(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{Zones: "chain = false\n" + zoneFile, Log: `publish = "off"`, Geofence: `action = "hold"`}, autopilot.Options{}, ledger.Options{})
	path := w.WriteZones("field.geojson", zonesByName{"Far": {rig.Box(5000, 5100)}})
	first := digestOf(t, path)
	daemon := w.Start()
	if s := daemon.AwaitState("clear"); s.Nearest.Zone != "Far" || int(s.Nearest.DistanceM+0.5) != 5000 || !s.Zones.Synced || len(s.Sources) != 1 || !s.Sources[0].OK {
		t.Errorf("got %+v", s)
	}
	expectOutput(t, w.Run("doctor"), 0, "field.geojson: 1 zone\n", "the nearest zone is Far")
	w.TakeOff()
	w.WriteZones("field.geojson", zonesByName{"Near": {rig.Box(90, 300)}})
	daemon.Await("the new file", func(s status.Status) bool { return s.Nearest != nil && s.Nearest.Zone == "Near" })
	second := digestOf(t, path)
	w.Autopilot.SetVelocity(10, 0)
	w.AwaitText("Held")
	w.Land()

	var logbook status.FlightList
	rig.Eventually(t, "the sealed flight", func() bool {
		w.JSON(&logbook, "flights", "list")
		return len(logbook.Flights) == 1 && logbook.Flights[0].Upload == "off"
	})
	expectOutput(t, w.Run("flights", "export", "last", "--format", "geojson"), 0, "field.geojson", first, second)
	record := filepath.Join(t.TempDir(), "flight")
	expectOutput(t, w.Run("flights", "export", "last", "--out", record), 0)
	expectOutput(t, testenv.Run(t, "verify", record), 0, "whole")

	daemon.Kill()
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	expectOutput(t, w.Run("zones", "list"), 0, "Near", "NOT OK")
	expectOutput(t, w.Run("zones", "check", fmt.Sprintf("--at=%v,%v", rig.Box(200, 200)[0][0], rig.Home.Lng)), 1, "inside Near")
	daemon = w.Start()
	if s := daemon.AwaitProblem("source_failed"); s.Zones.Count != 1 || s.Sources[0].OK || s.Logs.Pending != 0 {
		t.Errorf("got %+v", s)
	}
	daemon.Stop()
	if calls := w.Ledger.Requests(); len(calls) > 0 {
		t.Errorf("it called the chain: %v", calls)
	}

	// What was flown with publishing off stays on board when it is turned on.
	w.Settings.Log = ""
	w.Configure(w.Settings)
	daemon = w.Start()
	daemon.Await("the balance", func(s status.Status) bool { return s.Wallet != nil && s.Wallet.Lamports != nil })
	if daemon.Stop(); w.Ledger.Requests()["sendTransaction"] > 0 {
		t.Error("it published the flight")
	}
}

func TestNowhereIsClearWithoutZonesThatCoverIt(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{Zones: zoneFile}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Abroad", 1, [][2]float64{{10, 10}, {10, 11}, {11, 10}})
	daemon := w.Start()
	here := fmt.Sprintf("--at=%v,%v", rig.Home.Lat, rig.Home.Lng)
	daemon.Await("the missing file", func(s status.Status) bool {
		return s.State == "unknown" && strings.Contains(s.Reason, "field.geojson: no such file")
	})
	expectOutput(t, w.Run("zones", "check", here), 1, "unknown", "field.geojson")

	w.WriteZones("field.geojson", zonesByName{"Far": {rig.Box(250_000, 251_000)}})
	if s := daemon.AwaitProblem("not_covered"); s.State != "unknown" || !containsAll(s.Reason, "200 km", "[[zones.files]]") || s.Nearest.Zone != "Far" || s.Zones.Count != 2 {
		t.Errorf("got %+v", s)
	}
	w.AwaitText("unknown: no zone within 200 km")
	expectOutput(t, w.Run("zones", "check", here), 1, "no zone within 200 km", "Far")
	expectOutput(t, w.Run("doctor"), 1, "FAIL  coverage     no zone within 200 km")
	daemon.Stop()
	expectOutput(t, w.Run("doctor"), 1, "FAIL  coverage     no zone within 200 km")
}

func TestInitWithZonesTurnsTheChainOff(t *testing.T) {
	dir, file := t.TempDir(), writeRegistryFile(t)
	args := []string{"init", "--serial", "S", "--cluster", "localnet", "--config", filepath.Join(dir, "c.toml"), "--zones"}
	expectOutput(t, testenv.Run(t, append(args, file+".absent")...), 1, "no such file")
	expectOutput(t, testenv.Run(t, append(args, file, "--where", "kind=P")...), 2, `no feature has the property "kind"`)
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		t.Errorf("it left %v", entries)
	}
	expectOutput(t, testenv.Run(t, append(args, file)...), 0, "1 polygon", "set chain = true under [zones]")
	if err := os.Remove(file); err != nil {
		t.Fatal(err)
	}
	expectOutput(t, testenv.Run(t, "status", "--config", args[6]), 1, "with the chain off", "1 usable, from files alone")
}

func TestImportingAgainSplitsAZoneOfSeveralSites(t *testing.T) {
	t.Parallel()
	keyPath := filepath.Join(t.TempDir(), "authority.json")
	key, err := keyfile.Create(keyPath)
	if err != nil {
		t.Fatal(err)
	}
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{Admin: key.PublicKey()})
	w.Ledger.Fund(key.PublicKey(), solana.LamportsPerSOL)
	change := func(args ...string) { expectOutput(t, w.Run(append(args, "--keypair", keyPath, "--yes")...), 0) }
	names := func() (all []string) {
		var list status.ZoneList
		w.JSON(new(any), "zones", "sync", "--reset")
		w.JSON(&list, "zones", "list")
		for _, piece := range list.Zones {
			all = append(all, piece.PolygonID)
		}
		return all
	}
	path := w.WriteZones("sites.geojson", zonesByName{"Mast#1": {rig.Box(0, 100)}, "Mast#2": {rig.Box(9000, 9100)}})
	change("authority", "set")
	change("zones", "import", path)
	pieces, _ := os.ReadFile(path)
	// With the first site unread, the second takes its number, and the first must stay covered.
	if err := os.WriteFile(path, []byte(strings.Replace(strings.ReplaceAll(string(pieces), `"polygon_id":`, `"was":`), "]]]", `],["x"]]]`, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if change("zones", "import", path); fmt.Sprint(names()) != "[Mast#1 Mast#3]" {
			t.Errorf("with a site unread the registry holds %v", names())
		}
	}
	change("zones", "import", w.WriteZones("sites.geojson", zonesByName{"Mast#1": {rig.Box(0, 100)}, "Mast#2": {rig.Box(9000, 9100)}}))
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(string(pieces), `"polygon_id":"Mast#`, `"identifier":"M`)), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, step := range [][2]string{{"identifier=M1", "[Mast#2 Mast@M1#1]"}, {"name=Mast", "[Mast@M1#1 Mast@M2#1]"}} {
		if change("zones", "import", path, "--where", step[0]); fmt.Sprint(names()) != step[1] {
			t.Errorf("with %s the registry holds %v, want %s", step[0], names(), step[1])
		}
	}
}
