//go:build linux

package e2e

import (
	"bytes"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"skyagent/internal/doctor"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status"
)

const noSuchPort = "serial:/nonexistent/tty:57600"

type diagnosis struct {
	t *testing.T
	testenv.Result
	checks map[string]doctor.Check
}

// diagnose runs doctor, and checks what must hold of every report.
func diagnose(t *testing.T, d *rig.Drone, args ...string) diagnosis {
	t.Helper()
	got := diagnosis{t, d.Run(append([]string{"doctor", "--json"}, args...)...), map[string]doctor.Check{}}
	var report doctor.Report
	if err := json.Unmarshal([]byte(got.Stdout), &report); err != nil {
		t.Fatalf("%v: %+v", err, got.Result)
	}
	allOK := true
	for _, check := range report.Checks {
		got.checks[check.Name], allOK = check, allOK && check.OK
		if check.Message == "" || check.OK == (check.Fix != "") {
			t.Errorf("a check needs a message, and a fix just when it fails: %+v", check)
		}
	}
	if report.OK != allOK || allOK != (got.Code == 0) || len(got.checks) < 13 {
		t.Errorf("inconsistent report: %+v", got.Result)
	}
	return got
}

func (d diagnosis) want(name string, ok bool, parts ...string) {
	d.t.Helper()
	if check := d.checks[name]; check.Name == "" || check.OK != ok || !containsAll(check.Message+" "+check.Fix, parts...) {
		d.t.Errorf("%s: want ok=%v with %q, got %+v", name, ok, parts, check)
	}
}

func doctorsLedger(t *testing.T, options ledger.Options) (*ledger.Ledger, string) {
	chain := ledger.New(options)
	server := httptest.NewServer(chain)
	t.Cleanup(server.Close)
	return chain, server.URL
}

func TestDoctorPassesASoundDroneAndChangesNothing(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{Geofence: `action = "rtl"`}, autopilot.Options{}, ledger.Options{})
	w.Ledger.PutZone("HERE", 1, rig.Box(-50, 50))
	w.JSON(new(any), "zones", "sync")
	w.TakeOff()
	got := diagnose(t, w.Drone)
	if got.Code != 0 {
		t.Fatal(got.Stdout)
	}
	got.want("balance", true, "15.7 flight hours")
	got.want("warnings", true, "unknown")
	got.want("program", true, "takes a simulated log")
	for _, frame := range w.Autopilot.Received() {
		var command wire.CommandLong
		asksForStream := frame.Decode(&command) && command.Command == wire.CmdSetMessageInterval
		if !asksForStream && frame.MessageID != wire.IDHeartbeat {
			t.Errorf("sent message %d, %+v", frame.MessageID, command)
		}
	}
	if requests := w.Ledger.Requests(); requests["sendTransaction"]+requests["requestAirdrop"] > 0 {
		t.Errorf("requests: %v", requests)
	}
}

func TestDoctorAgreesWithAndWithoutTheDaemon(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{Autopilot: wire.AutopilotPX4, UTC: time.Now().Add(72 * time.Hour)}, ledger.Options{})
	for name, value := range map[string]float64{"MAV_0_CONFIG": 101, "MAV_0_FORWARD": 1, "MAV_1_CONFIG": 102, "MAV_1_FORWARD": 0, "MAV_2_CONFIG": 0, "MAV_2_FORWARD": 0} {
		w.Autopilot.SetParam(name, value)
	}
	alone := diagnose(t, w.Drone)
	alone.want("port", true, "opens")
	alone.want("cache", false, "zones sync")
	w.Start().Await("the setup", func(s status.Status) bool { return s.Link.Forwarding != nil && s.State == "clear" })
	beside := diagnose(t, w.Drone)
	beside.want("port", true, "the daemon holds")
	beside.want("cache", true)
	for _, got := range []diagnosis{alone, beside} {
		got.want("heartbeat", true, "PX4")
		got.want("stream_rate", true)
		got.want("fix", true)
		got.want("warnings", false, "Set MAV_1_FORWARD to 1")
		got.want("clock", false, "from GPS time")
	}
}

// fussyPeer sends heartbeats that make sense only at one termios speed.
func fussyPeer(t *testing.T, speed uint32, senders ...wire.Heartbeat) (path string) {
	master, slave, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	fd, ended := int(slave.Fd()), make(chan struct{})
	t.Cleanup(func() { <-ended; _, _ = master.Close(), slave.Close() })
	go func() { _, _ = io.Copy(io.Discard, master) }()
	go func() {
		defer close(ended)
		for tick := time.Tick(200 * time.Millisecond); t.Context().Err() == nil; <-tick {
			out := bytes.Repeat([]byte{0x80, 0xfd, 0x78}, 3)
			if line, err := unix.IoctlGetTermios(fd, unix.TCGETS); err == nil && line.Cflag&unix.CBAUD == speed {
				out = nil
				for i, heartbeat := range senders {
					out = wire.Append(out, wire.Header{SystemID: uint8(i + 1), ComponentID: 1}, heartbeat)
				}
			}
			_, _ = master.Write(out)
		}
	}()
	return slave.Name()
}

var copterHeartbeat = wire.Heartbeat{Type: 2, Autopilot: wire.AutopilotArduPilot, MavlinkVersion: 3}

func TestDoctorFindsTheBaudRate(t *testing.T) {
	t.Parallel()
	_, rpc := doctorsLedger(t, ledger.Options{})
	path := fussyPeer(t, unix.B115200, copterHeartbeat)
	got := diagnose(t, rig.New(t, rig.Settings{Endpoint: "serial:" + path + ":921600", RPC: rpc}))
	got.want("port", false, "wrong baud rate", "serial:"+path+":115200")
	got.want("heartbeat", false, "not checked, because port failed")
}

func TestDoctorHearsAGroundStationButNoPosition(t *testing.T) {
	t.Parallel()
	_, rpc := doctorsLedger(t, ledger.Options{})
	path := fussyPeer(t, unix.B57600, copterHeartbeat, wire.Heartbeat{Type: wire.TypeGCS, Autopilot: wire.AutopilotNone})
	got := diagnose(t, rig.New(t, rig.Settings{Endpoint: "serial:" + path + ":57600", RPC: rpc}))
	got.want("warnings", true, "a ground station is heard on this link;")
	got.want("stream_rate", false, "0.0 positions")
	got.want("fix", false, "not trusted")
}

func TestDoctorNamesWhatHoldsANetworkPort(t *testing.T) {
	t.Parallel()
	_, rpc := doctorsLedger(t, ledger.Options{})
	held, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	name, _ := os.ReadFile("/proc/self/comm")
	diagnose(t, rig.New(t, rig.Settings{Endpoint: "udp-listen:" + held.LocalAddr().String(), RPC: rpc})).
		want("port", false, "in use by "+strings.TrimSpace(string(name)))
}

func TestDoctorEndsWhenEverythingHangsAndShowsNoToken(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, `{"jsonrpc":"2.0","id":1,"error":{"code":1,"message":"bad `+r.URL.RawQuery+`"}}`)
	}))
	defer echo.Close()
	_, good := doctorsLedger(t, ledger.Options{})
	_, testnet := doctorsLedger(t, ledger.Options{Genesis: "4uhcVJyU9pJkvQyS88uRDiswHXSCkY3zQawwpjk2NsNY"})
	d := rig.New(t, rig.Settings{Endpoint: "tcp:" + silent.Addr().String(), RPC: "URLS"})
	text, _ := os.ReadFile(d.ConfigPath)
	urls := strings.Join([]string{"http://" + silent.Addr().String() + "/SECRET", echo.URL + "/?key=SECRET", testnet, good + "/?key=SECRET"}, `", "`)
	if err := os.WriteFile(d.ConfigPath, bytes.Replace(text, []byte("URLS"), []byte(urls), 1), 0o600); err != nil {
		t.Fatal(err)
	}
	got := diagnose(t, d)
	got.want("heartbeat", false, "nothing arrives")
	got.want("fix", false, "because heartbeat failed")
	got.want("rpc_1", false, "did not answer in time")
	got.want("rpc_2", false)
	got.want("rpc_3", false, "serves testnet")
	got.want("rpc_4", true)
	got.want("program", true)
	if strings.Contains(got.Stdout+got.Stderr, "SECRET") {
		t.Error(got.Result)
	}
}

func TestDoctorAirdropsOnlyWhenTold(t *testing.T) {
	t.Parallel()
	chain, rpc := doctorsLedger(t, ledger.Options{})
	d := rig.New(t, rig.Settings{Endpoint: noSuchPort, RPC: rpc})
	got := diagnose(t, d)
	got.want("program", true)
	got.want("balance", false, "--airdrop", d.Key.PublicKey().String())
	for i, answer := range []string{"\n", "y\n"} {
		cmd := exec.CommandContext(t.Context(), testenv.Binary(t), "doctor", "--config", d.ConfigPath)
		cmd.Env = append(cmd.Environ(), "NO_COLOR=1")
		terminal, err := pty.Start(cmd)
		if err != nil {
			t.Fatal(err)
		}
		_, _ = terminal.WriteString(answer)
		shown, _ := io.ReadAll(terminal)
		_, _ = cmd.Wait(), terminal.Close()
		if n := chain.Requests()["requestAirdrop"]; n != i || !containsAll(string(shown), "[y/N]", "FAIL  port", "Fix: ") {
			t.Fatalf("%d airdrops after %q:\n%s", n, answer, shown)
		}
	}
	other := rig.New(t, rig.Settings{Endpoint: noSuchPort, RPC: rpc})
	for range 2 {
		diagnose(t, other, "--airdrop").want("balance", true, "1.000000 SOL")
	}
	chain.SetOldSeeds(true)
	diagnose(t, other).want("program", false, "chain.program_id")
}

func TestDoctorNamesTheLineOfABadConfig(t *testing.T) {
	t.Parallel()
	got := diagnose(t, rig.New(t, rig.Settings{Endpoint: noSuchPort, RPC: "http://127.0.0.1:1", MAVLink: "system_ix = 1"}))
	got.want("config", false, "line 6", "system_id")
	got.want("balance", false, "because config failed")
	if got.Code != 2 {
		t.Errorf("exit %d", got.Code)
	}
}

func TestDoctorLeavesThePortToAFrozenDaemon(t *testing.T) {
	t.Parallel()
	w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
	daemon := w.Start()
	daemon.AwaitState("clear")
	if err := daemon.Process.Signal(unix.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	got := diagnose(t, w.Drone)
	got.want("port", false, "does not answer", "restart")
	got.want("cache", false, "does not answer")
	got.want("balance", true)
}
