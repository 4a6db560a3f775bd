//go:build linux

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/doctor"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
)

func TestDoctorFailsWithTheDaemonsStorage(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	must(t, os.MkdirAll(filepath.Join(w.StateDir, "flights.db"), 0o700))
	daemon := w.Start()
	daemon.AwaitProblem("storage_failed")
	daemon.AwaitState("clear")
	got := diagnose(t, w.Drone)
	got.want("disk", true)
	got.want("storage_failed", false, w.StateDir)
	var report doctor.Report
	if must(t, json.Unmarshal([]byte(got.Stdout), &report)); len(report.Notices) != 1 || report.Notices[0].Code != "zones_empty" {
		t.Errorf("got %+v", report.Notices)
	}
}

func TestABundleOfAFlyingDroneHoldsNoSecretOrPlace(t *testing.T) {
	t.Parallel()
	const token, rpcToken = "tokenofthepage0123", "tokenoftheprovider"
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	rpc := httptest.NewServer(w.Ledger)
	defer rpc.Close()
	dir := filepath.Dir(w.ConfigPath)
	must(t, os.Mkdir(filepath.Join(dir, "Laval"), 0o700))
	must(t, os.WriteFile(filepath.Join(dir, "Laval", "N46W074.hgt"), make([]byte, 2*1201*1201), 0o600))
	w.WriteZones("Quebec.geojson", map[string][][][2]float64{"Dorval": {rig.Box(-900, -800)}})
	w.Settings.RPC, w.Settings.HTTP = rpc.URL+"/?key="+rpcToken, fmt.Sprintf("listen = ''\ntoken = %q", token)
	w.Settings.Zones = "terrain_dir = 'Laval'\n[[zones.files]]\npath = 'Quebec.geojson'"
	w.Settings.Geofence = "[[geofence.permits]]\nzone = 'Dorval'\nreference = 'YUL-7'\nstart = 2020-01-01T00:00:00Z\nend = 2040-01-01T00:00:00Z"
	w.Configure(w.Settings)
	w.Ledger.PutZone("Prison", 1, rig.Box(20, 5000))
	daemon := w.Start()
	flyIntoZone(w, daemon)
	w.Autopilot.SetVelocity(0, 0)
	daemon.Await("the missing tile", func(s status.Status) bool { return rig.HasProblem(s, "terrain_missing") })
	must(t, os.Mkdir(filepath.Join(w.StateDir, "retired-"+w.Key.PublicKey().String()), 0o700))
	must(t, os.WriteFile(filepath.Join(w.StateDir, "Prison.json"), nil, 0o600))
	key, _ := os.ReadFile(filepath.Join(dir, "key.json"))

	bundle := func(name string, code int, wants ...string) {
		path := filepath.Join(dir, name)
		got := w.Run("doctor", "--bundle", path)
		text, err := os.ReadFile(path)
		if err != nil || got.Code != code || !containsAll(got.Stdout, path, "Prison", "N45W074") || !containsAll(string(text), wants...) {
			t.Errorf("%v: %+v\n%s", err, got, text)
		}
		for _, secret := range []string{
			token, rpcToken, string(key[:20]), w.Key.String()[:8], w.Key.PublicKey().String()[:8], rig.Serial, dir,
			"45.5", "73.5", "45.49", "73.49", "N45", "N46", "Prison", "Dorval", "YUL", "Laval", "Quebec", "%!",
		} {
			if strings.Contains(string(text), secret) {
				t.Errorf("%q is in\n%s", secret, text)
			}
		}
	}
	bundle("flying.txt", 1, "state: breach", "airborne true", "terrain_missing", "token = [withheld]", "state_dir/flights.db", `cluster = "localnet"`)
	w.Settings.Log = fmt.Sprintf("publish = %q", token)
	w.Configure(w.Settings)
	bundle("rejected.txt", 2, `key "publish"`, "is not a choice", "state: breach")

	before, _ := os.ReadFile(w.ConfigPath)
	got := w.Run("doctor", "--bundle", w.ConfigPath)
	if after, _ := os.ReadFile(w.ConfigPath); string(after) != string(before) || !strings.Contains(got.Stderr, "left alone") {
		t.Errorf("got %+v", got)
	}
}
