// Package rig runs the built binary as a daemon. Only tests may import it.
package rig

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
	"skyagent/internal/web/control"
)

// Serial is the drone's serial in every rig.
const Serial = "SKY-001"

// Home is where test flights start.
var Home = geofence.Point{Lat: 45.5, Lng: -73.5}

// Box is a rectangle from south to north metres north of Home, and 200 m wide.
func Box(south, north float64) (ring [][2]float64) {
	for _, corner := range [][2]float64{{south, -100}, {south, 100}, {north, 100}, {north, -100}} {
		p := geofence.Offset(Home, corner[0], corner[1])
		ring = append(ring, [2]float64{p.Lat, p.Lng})
	}
	return ring
}

// Settings are what a test chooses. All but the first two are extra TOML lines for a table.
type Settings struct {
	Endpoint, RPC                              string
	MAVLink, Chain, Zones, Geofence, Log, HTTP string
}

// Drone is a config file, a key and a state folder.
type Drone struct {
	tb         testing.TB
	ConfigPath string
	StateDir   string
	Key        solana.PrivateKey
}

// New sets up a drone on localnet.
func New(tb testing.TB, settings Settings) *Drone {
	tb.Helper()
	dir := tb.TempDir()
	d := &Drone{tb: tb, ConfigPath: filepath.Join(dir, "skyagent.toml"), StateDir: filepath.Join(dir, "state")}
	var err error
	if d.Key, err = keyfile.Create(filepath.Join(dir, "key.json")); err != nil {
		tb.Fatal(err)
	}
	d.Configure(settings)
	return d
}

// Configure writes the config file anew.
func (d *Drone) Configure(s Settings) {
	d.tb.Helper()
	if s.HTTP == "" {
		s.HTTP = `listen = ""`
	}
	if s.Zones == "" {
		s.Zones = "coverage_km = 0" // most tests need no zone
	}
	text := fmt.Sprintf("serial = %q\nkeypair = \"key.json\"\nstate_dir = \"state\"\n[mavlink]\nendpoint = %q\n%s\n"+
		"[chain]\ncluster = \"localnet\"\nrpc = [%q]\nsync_interval = \"300ms\"\n%s\n[zones]\n%s\n[geofence]\n%s\n[log]\n%s\n[http]\n%s\n",
		Serial, s.Endpoint, s.MAVLink, s.RPC, s.Chain, s.Zones, s.Geofence, s.Log, s.HTTP)
	if err := os.WriteFile(d.ConfigPath, []byte(text), 0o600); err != nil {
		d.tb.Fatal(err)
	}
}

// Run runs a command with this drone's config.
func (d *Drone) Run(args ...string) testenv.Result {
	d.tb.Helper()
	return testenv.Run(d.tb, append(args, "--config", d.ConfigPath)...)
}

// JSON runs a command that must succeed, and decodes what it prints.
func (d *Drone) JSON(into any, args ...string) {
	d.tb.Helper()
	result := d.Run(append(args, "--json")...)
	if err := json.Unmarshal([]byte(result.Stdout), into); err != nil || result.Code != 0 {
		d.tb.Fatalf("%v: %+v, %v", args, result, err)
	}
}

// Daemon is a running `skyagent run`.
type Daemon struct {
	*Drone
	Process *os.Process
	cmd     *exec.Cmd
	config  *config.Config
	mu      sync.Mutex
	output  bytes.Buffer
}

// Start runs the daemon until Stop, Kill or the end of the test.
func (d *Drone) Start(env ...string) *Daemon {
	d.tb.Helper()
	cfg := &config.Config{Serial: Serial, StateDir: d.StateDir} // enough to reach a daemon whose file is rejected
	if loaded, err := config.LoadRunnable(d.ConfigPath); err == nil {
		cfg = loaded
	}
	daemon := &Daemon{Drone: d, config: cfg, cmd: exec.Command(testenv.Binary(d.tb), "run", "--config", d.ConfigPath)}
	daemon.cmd.Stderr, daemon.cmd.Env = daemon, append(os.Environ(), env...)
	if err := daemon.cmd.Start(); err != nil {
		d.tb.Fatal(err)
	}
	daemon.Process = daemon.cmd.Process
	d.tb.Cleanup(daemon.Kill)
	return daemon
}

func (d *Daemon) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.output.Write(p)
}

// Output is what the daemon has logged.
func (d *Daemon) Output() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.output.String()
}

// Kill is the battery being pulled.
func (d *Daemon) Kill() {
	_ = d.Process.Kill()
	_ = d.cmd.Wait()
}

// Stop sends SIGTERM, and fails the test unless the daemon exits 0.
func (d *Daemon) Stop() {
	d.tb.Helper()
	_ = d.Process.Signal(syscall.SIGTERM)
	if err := d.cmd.Wait(); err != nil {
		d.tb.Fatalf("after SIGTERM: %v\n%s", err, d.Output())
	}
}

// Await polls the daemon's status until it satisfies want.
func (d *Daemon) Await(what string, want func(status.Status) bool) (status status.Status) {
	d.tb.Helper()
	ctx := d.tb.Context()
	reached := poll(func() bool {
		client := control.Connect(ctx, d.config)
		if client == nil {
			return false
		}
		var err error
		status, err = client.Status(ctx)
		return err == nil && want(status)
	})
	if !reached {
		d.tb.Fatalf("never saw %s\nstatus: %+v\nlog:\n%s", what, status, d.Output())
	}
	return status
}

// AwaitState waits for "unknown", "clear", "warning" or "breach".
func (d *Daemon) AwaitState(state string) status.Status {
	d.tb.Helper()
	return d.Await(state, func(s status.Status) bool { return string(s.State) == state })
}

// AwaitProblem waits for a health code to be reported.
func (d *Daemon) AwaitProblem(code string) status.Status {
	d.tb.Helper()
	return d.Await(code, func(s status.Status) bool { return HasProblem(s, code) })
}

// HasProblem reports whether the status holds a health code.
func HasProblem(s status.Status, code string) bool {
	for _, problem := range s.Health {
		if string(problem.Code) == code {
			return true
		}
	}
	return false
}

// Eventually waits for something outside this process to make holds true.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	if !poll(holds) {
		tb.Fatalf("never saw %s", what)
	}
}

func poll(holds func() bool) bool {
	tick, deadline := time.NewTicker(25*time.Millisecond), time.Now().Add(time.Minute)
	defer tick.Stop()
	for !holds() {
		if (<-tick.C).After(deadline) {
			return false
		}
	}
	return true
}
