package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

func editConfig(t *testing.T, d *rig.Drone, old, with string) {
	t.Helper()
	text, err := os.ReadFile(d.ConfigPath)
	if err == nil {
		err = os.WriteFile(d.ConfigPath, []byte(strings.Replace(string(text), old, with, 1)), 0o600)
	}
	if err != nil || !strings.Contains(string(text), old) {
		t.Fatalf("edit %q: %v", old, err)
	}
}

func statusOf(t *testing.T, d *rig.Drone, wantCode int) (s status.Status) {
	t.Helper()
	result := d.Run("status", "--json")
	if err := json.Unmarshal([]byte(result.Stdout), &s); err != nil || result.Code != wantCode {
		t.Fatalf("status gave %+v", result)
	}
	return s
}

// benchDrone has no autopilot, and no use for a network.
func benchDrone(t *testing.T, settings rig.Settings) (*rig.Drone, rig.Settings) {
	settings.Endpoint, settings.RPC = "serial:"+filepath.Join(t.TempDir(), "unplugged"), "http://127.0.0.1"
	settings.Zones, settings.Log = "chain = false\n[[zones.files]]\npath = \"zones.geojson\"", `publish = "off"`
	d := rig.New(t, settings)
	d.WriteZones("zones.geojson", map[string][][][2]float64{"Far": {rig.Box(800, 900)}})
	return d, settings
}

// unitCommands gives the words of the unit's commands for one key, up to --config.
func unitCommands(t *testing.T, key string) (commands [][]string) {
	unit, err := os.ReadFile(filepath.Join(testenv.Root(), "deploy/systemd/skyagent@.service"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(unit)) {
		if command, found := strings.CutPrefix(line, key+"="); found {
			command, _, _ = strings.Cut(command, " --config")
			commands = append(commands, strings.Fields(command))
		}
	}
	return commands
}

func answers(status.Status) bool { return true }

func TestARejectedConfigStillGuardsAndPublishesOnlyOnceMended(t *testing.T) {
	t.Parallel()
	const permit = "[[geofence.permits]]\nzone = \"Here\"\nstart = 2020-01-01T00:00:00Z\nend = 2099-01-01T00:00:00Z\nreference = \"R1\""
	w := rig.NewWorld(t, rig.Settings{Geofence: permit}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("Here", 1, rig.Box(-50, 50))
	daemon := w.Start()
	daemon.Await("the permit", func(s status.Status) bool { return s.Permit != nil })
	daemon.Kill()

	editConfig(t, w.Drone, permit, "acton = 1")
	daemon = w.Start()
	if s := daemon.AwaitState("breach"); !rig.HasProblem(s, "config_rejected") || s.LastFailure != nil {
		t.Errorf("after a battery pull: %+v", s)
	}
	told := func(when string, times int) {
		rig.Eventually(t, "the pilot told "+when, func() bool {
			count := 0
			for _, text := range w.Autopilot.Texts() {
				count += strings.Count(text.Text, "Config rejected: old one")
			}
			return count >= times
		})
	}
	told("at the start", 1)
	w.AwaitText("permits may be off")
	w.Autopilot.SetContact(false, true)
	told("when the ground station connects", 2)
	w.Autopilot.Arm()
	daemon.Await("the arming", func(s status.Status) bool { return s.Vehicle.Armed })
	w.Autopilot.Disarm()
	daemon.Await("held logs", func(s status.Status) bool { return !s.Vehicle.Armed && s.Logs.Held > 0 })
	daemon.Stop()
	if sent := len(w.Ledger.Transactions()); sent > 0 {
		t.Fatalf("%d transactions went out", sent)
	}
	if got := w.Run("flights", "list"); got.Code != 0 || !strings.Contains(got.Stdout, "pending") || !strings.Contains(got.Stderr, "acton") {
		t.Errorf("flights list gave %+v", got)
	}

	kept := filepath.Join(w.StateDir, "config.last-good")
	if os.Geteuid() == 0 && os.Chown(kept, 65534, 65534) == nil { // as root, who then has no settings
		if got := w.Run("flights", "report", "last", "--out", filepath.Join(t.TempDir(), "flight.html")); !strings.Contains(got.Stderr, "The map has no zones") {
			t.Errorf("flights report gave %+v", got)
		}
		_ = os.Chown(kept, os.Geteuid(), os.Getegid())
	}

	daemon = w.Start()
	daemon.AwaitProblem("config_rejected")
	w.Configure(w.Settings)
	_ = daemon.Process.Signal(syscall.SIGHUP)
	daemon.Await("the upload", func(s status.Status) bool {
		return !rig.HasProblem(s, "config_rejected") && s.Permit != nil && s.Logs.Confirmed > 0
	})
}

func TestEveryKindOfRejectionFallsBack(t *testing.T) {
	t.Parallel()
	d, settings := benchDrone(t, rig.Settings{})
	daemon := d.Start()
	daemon.Await("a status", answers)
	daemon.Kill()
	for name, spoil := range map[string]func(){
		"syntax":       func() { editConfig(t, d, "[log]", "[log") },
		"value":        func() { editConfig(t, d, `"off"`, `"of"`) },
		"other folder": func() { editConfig(t, d, "state_dir = \"state\"", "state_dir = \"other\"\nsreial = 1") },
		"key":          func() { editConfig(t, d, "key.json", "kye.json") },
		"signing key":  func() { editConfig(t, d, "[mavlink]", "[mavlink]\nsigning_key_file = \"absent\"") },
		"empty":        func() { _ = os.Truncate(d.ConfigPath, 0) },
		"cut":          func() { _ = os.Truncate(d.ConfigPath, 12) },
		"deleted":      func() { _ = os.Remove(d.ConfigPath) },
	} {
		d.Configure(settings)
		spoil()
		if s := statusOf(t, d, 1); !rig.HasProblem(s, "config_rejected") || s.Zones.Count != 1 {
			t.Errorf("%s, with no daemon: %+v", name, s)
		}
		if got := d.Run("run", "--check"); got.Code != 2 {
			t.Errorf("%s: the check gave %+v", name, got)
		}
		daemon = d.Start()
		daemon.AwaitProblem("config_rejected")
		if s := statusOf(t, d, 0); !rig.HasProblem(s, "config_rejected") {
			t.Errorf("%s: %+v", name, s)
		}
		daemon.Kill()
	}
}

func TestARejectedReloadHoldsLogsAndEndsAChangedToken(t *testing.T) {
	t.Parallel()
	const token = "0123456789abcdef-secret"
	w := rig.NewWorld(t, rig.Settings{HTTP: anyPort + "\ntoken = \"" + token + "\""}, autopilot.Options{}, ledger.Options{})
	daemon := w.Start()
	daemon.AwaitState("clear")
	editConfig(t, w.Drone, token, "short")
	if s := statusOf(t, w.Drone, 0); !rig.HasProblem(s, "config_rejected") {
		t.Errorf("before the signal: %+v", s.Health)
	}
	for _, command := range unitCommands(t, "ExecReload") { // systemd stops at the first that fails
		if command[0] == "/bin/kill" {
			_ = daemon.Process.Signal(syscall.SIGHUP)
		} else if w.Run(command[1:]...).Code != 0 {
			break
		}
	}
	daemon.Await("the API off", func(s status.Status) bool {
		text, _ := json.Marshal(s.Health)
		return s.State == "clear" && strings.Contains(string(text), "API are off")
	})
	w.AwaitText("Config rejected")
	w.TakeOff()
	daemon.Await("held logs", func(s status.Status) bool { return s.Logs.Held > 0 })
	daemon.Stop()
	if sent, opened := len(w.Ledger.Transactions()), strings.Count(daemon.Output(), "address=127.0.0.1"); sent > 0 || opened != 1 {
		t.Errorf("%d transactions, and the API opened %d times", sent, opened)
	}
}

func TestTheLastFailureOutlastsTheDaemon(t *testing.T) {
	d, settings := benchDrone(t, rig.Settings{})
	if err := os.Mkdir(d.StateDir, 0o700); err != nil {
		t.Fatal(err)
	}
	editConfig(t, d, "[log]", "[log")
	if got := d.Run("run"); got.Code != 2 {
		t.Fatalf("with no last good config: %+v", got)
	}
	if s := statusOf(t, d, 1); !rig.HasProblem(s, "config_rejected") || s.LastFailure == nil || s.LastFailure.Kind != "start" {
		t.Fatalf("after a failed start: %+v", s)
	}
	if text := d.Run("status").Stdout; !strings.Contains(text, "could not start") || strings.Contains(text, "0 pending") {
		t.Errorf("with no settings to read the logbook by:\n%s", text)
	}

	d.Configure(settings)
	daemon := d.Start()
	daemon.Await("the failed start", func(s status.Status) bool { return s.LastFailure != nil })
	_ = daemon.Process.Signal(syscall.SIGABRT) // as the watchdog does
	_, _ = daemon.Process.Wait()
	if f := statusOf(t, d, 1).LastFailure; !strings.Contains(f.Message, "SIGABRT") {
		t.Errorf("after the signal: %v", f)
	}
	t.Setenv("SERVICE_RESULT", "watchdog")
	d.Run(unitCommands(t, "ExecStopPost")[0][1:]...)
	if f := statusOf(t, d, 1).LastFailure; f.Kind != "watchdog" || f.First == nil || f.First.Kind != "start" {
		t.Errorf("after the watchdog: %v", f)
	}
}

func TestABareSerialNamesTheDrone(t *testing.T) {
	d, _ := benchDrone(t, rig.Settings{})
	t.Chdir(filepath.Dir(d.ConfigPath))
	for line, want := range map[string]int{
		"zones list SKY-001": 0, "run --check SKY-001": 0, "flights list --config SKY-001": 0, "status SKY-001": 1,
		"status SKY-002": 2, "status SKY-001 SKY-001": 2, "status SKY-001 --config SKY-001": 2,
	} {
		if got := testenv.Run(t, strings.Fields(line)...); got.Code != want || want == 2 && !strings.Contains(got.Stderr, "SKY-001") {
			t.Errorf("%s: %+v", line, got)
		}
	}
}

func TestRootTakesNoPathOrEndpointFromTheServicesCopy(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("needs root")
	}
	t.Parallel()
	d, _ := benchDrone(t, rig.Settings{})
	daemon := d.Start()
	daemon.Await("a status", answers)
	if err := os.Chown(filepath.Join(d.StateDir, "config.last-good"), 65534, 65534); err != nil {
		t.Skip(err)
	}
	editConfig(t, d, "[log]", "[log")
	if s := statusOf(t, d, 0); !rig.HasProblem(s, "config_rejected") {
		t.Errorf("with a daemon: %+v", s)
	}
	daemon.Kill()
	if s := statusOf(t, d, 1); !rig.HasProblem(s, "config_rejected") || len(s.Sources) > 0 {
		t.Fatalf("with none: %+v", s)
	}
	for line, want := range map[string]int{"zones sync": 2, "doctor": 2, "flights list": 0, "run": 2} {
		if got := d.Run(strings.Fields(line)...); got.Code != want || strings.Contains(got.Stdout, "unplugged") {
			t.Errorf("%s: %+v", line, got)
		}
	}
}

func TestAPermitEndsThoughTheSigningKeyIsGone(t *testing.T) {
	t.Parallel()
	const permit = "[[geofence.permits]]\nzone = \"Far\"\nstart = 2020-01-01T00:00:00Z\nend = 2099-01-01T00:00:00Z\nreference = \"R1\""
	key := filepath.Join(t.TempDir(), "signing.key")
	if err := os.WriteFile(key, []byte("passphrase:for the bench"), 0o600); err != nil {
		t.Fatal(err)
	}
	d, _ := benchDrone(t, rig.Settings{Geofence: permit, MAVLink: "signing_key_file = '" + key + "'"})
	daemon := d.Start()
	daemon.Await("a status", answers)
	editConfig(t, d, permit, "")
	_ = os.Remove(key)
	_ = daemon.Process.Signal(syscall.SIGHUP)
	daemon.Await("the permit off", func(s status.Status) bool {
		text, _ := json.Marshal(s.Health)
		return strings.Contains(string(text), "no longer gives are off")
	})
}
