package doctor

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/identity"
	"skyagent/internal/platform/clock"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// tree makes files under a new root. Content that starts with @ links to a path under the root.
func tree(t *testing.T, files ...map[string]string) string {
	root := t.TempDir()
	must(t, os.Chmod(filepath.Dir(root), 0o755))
	must(t, os.Chmod(root, 0o755))
	for _, set := range files {
		for name, content := range set {
			path := filepath.Join(root, name)
			must(t, os.MkdirAll(filepath.Dir(path), 0o755))
			if target, isLink := strings.CutPrefix(content, "@"); isLink {
				must(t, os.Symlink(filepath.Join(root, target), path))
			} else {
				must(t, os.WriteFile(path, []byte(content), 0o600))
			}
		}
	}
	return root
}

// expect wants a failure that holds part, or a pass if part is empty.
func expect(t *testing.T, check Check, part string) {
	t.Helper()
	if check.OK != (part == "") || !strings.Contains(check.Message+" "+check.Fix, part) {
		t.Errorf("want %q, got %+v", part, check)
	}
}

var stranger = &Account{Name: "skyagent", UID: 64123}

func TestInspectSerial(t *testing.T) {
	type files = map[string]string
	for name, c := range map[string]struct {
		port, want string
		files      files
		service    *Account
		daemon     bool
	}{
		"free":              {port: "serial0", files: files{"proc/cmdline": "console=tty1 console=ttyACM0,9600"}},
		"missing":           {port: "ttyUSB7", want: "dev/ttyACM0"},
		"console by alias":  {port: "ttyS0", files: files{"proc/cmdline": "quiet console=serial0,115200\n"}, want: "raspi-config"},
		"getty":             {port: "serial0", files: files{"proc/2/comm": "agetty\n", "proc/2/cmdline": "agetty\x00ttyS0\x00"}, want: "serial-getty@ttyS0"},
		"getty on stdin":    {port: "serial0", files: files{"proc/2/comm": "agetty\n", "proc/2/fd/0": "@dev/ttyS0"}, want: "serial-getty@ttyS0"},
		"getty elsewhere":   {port: "ttyACM0", files: files{"proc/2/comm": "agetty\n", "proc/2/cmdline": "agetty\x00ttyS0\x00"}},
		"busy":              {port: "serial0", files: files{"proc/2/comm": "mavproxy\n", "proc/2/fd/4": "@dev/ttyS0"}, daemon: true, want: "mavproxy (pid 2)"},
		"our daemon":        {port: "serial0", files: files{"proc/2/comm": "skyagent\n", "proc/2/fd/4": "@dev/ttyS0"}, daemon: true},
		"another daemon":    {port: "serial0", files: files{"proc/2/comm": "skyagent\n", "proc/2/fd/4": "@dev/ttyS0"}, want: "skyagent (pid 2)"},
		"ModemManager":      {port: "ttyACM0", files: files{"proc/2/comm": "ModemManager\n"}, want: "ID_MM_DEVICE_IGNORE"},
		"exempt from it":    {port: "ttyACM0", files: files{"proc/2/comm": "ModemManager\n", "udev/c0:0": "E:ID_MM_DEVICE_IGNORE=1\n"}},
		"a UART beside it":  {port: "serial0", files: files{"proc/2/comm": "ModemManager\n"}},
		"closed to service": {port: "serial0", service: stranger, want: "skyagent has no permission"},
	} {
		t.Run(name, func(t *testing.T) {
			root := tree(t, files{"dev/ttyS0": "", "dev/ttyACM0": "", "dev/serial0": "@dev/ttyS0"}, c.files)
			host := Host{Proc: root + "/proc", Dev: root + "/dev", Udev: root + "/udev", Service: c.service}
			check, found := host.inspectSerial(filepath.Join(host.Dev, c.port), c.daemon)
			check.OK = !found
			expect(t, check, c.want)
		})
	}
}

func TestKeyAndDisk(t *testing.T) {
	dir := tree(t)
	e := &exam{Options: Options{Config: &config.Config{Keypair: dir + "/key.json", StateDir: dir}}}
	expect(t, e.checkKey().check, "does not exist")
	_, err := keyfile.Create(e.Config.Keypair)
	must(t, err)
	expect(t, e.checkKey().check, "")
	expect(t, e.checkDisk(), "")

	e.Host.Service = stranger
	expect(t, e.checkKey().check, "chown skyagent:")
	expect(t, e.checkDisk(), "chown -R skyagent:")
	e.Config.File = e.Config.Keypair // any file that is closed to the service
	expect(t, e.checkConfig(""), "chown root:skyagent")
	e.Host.Service = ServiceAccount("skyagent-no-such-user")
	expect(t, e.checkKey().check, "useradd")
	e.Host.Service = nil

	must(t, os.Chmod(e.Config.Keypair, 0o640))
	expect(t, e.checkKey().check, "chmod 600")
	must(t, os.WriteFile(e.Config.Keypair, []byte("[1]"), 0o600))
	expect(t, e.checkKey().check, "not a key file")
	e.Config.StateDir = e.Config.Keypair
	expect(t, e.checkDisk(), "cannot be written")
}

func TestClock(t *testing.T) {
	for _, c := range []struct {
		synced       bool
		ahead        *float64
		source, want string
	}{
		{source: "none", want: "no GPS time"},
		{source: "system", synced: true},
		{source: "gps", ahead: new(3600.0)},
		{source: "gps", ahead: new(-3600.0), synced: true, want: "1h0m0s from GPS"},
		{source: "gps", ahead: new(1.7e9), want: "date -us"},
	} {
		e := &exam{Options: Options{Host: Host{Clock: clock.System{Synced: func() (time.Time, bool) { return time.Now(), c.synced }}}}}
		expect(t, e.judgeClock(sighting{timeSource: c.source, link: status.Link{GPSAheadS: c.ahead}}), c.want)
	}
}

func TestHourCostMatchesTheCostsPage(t *testing.T) {
	for want, log := range map[float64]config.Log{
		0.0003: {Publish: "digest", AccountInterval: time.Minute}, 0.00237264: {},
		0.0076: {AccountInterval: 10 * time.Minute}, 0.064: {AccountInterval: time.Minute}, 3.73: {AccountInterval: time.Second},
	} {
		log.FlushInterval = time.Minute
		if got := hourCost(log, 1_036_320, solana.SignatureFee) / solana.LamportsPerSOL; math.Abs(got/want-1) > 0.01 {
			t.Errorf("%+v: %g SOL, want %g", log, got, want)
		}
	}
}

func TestNoAirdropOnMainnetOrTestnet(t *testing.T) {
	for cluster, genesis := range map[string]string{
		"mainnet": "5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d", "testnet": "4uhcVJyU9pJkvQyS88uRDiswHXSCkY3zQawwpjk2NsNY",
	} {
		chain := ledger.New(ledger.Options{Genesis: genesis})
		server, err := chain.Listen()
		must(t, err)
		t.Cleanup(server.Close)
		cfg, dir := config.Default("SKY-001"), t.TempDir()
		cfg.Chain.Cluster, cfg.Chain.RPC, cfg.HTTP.Listen = cluster, []string{server.URL}, ""
		cfg.StateDir, cfg.Keypair, cfg.MAVLink.Endpoint = dir, dir+"/key.json", "serial:"+dir+"/tty"
		_, err = keyfile.Create(cfg.Keypair)
		must(t, err)
		report := Run(t.Context(), Options{Config: cfg, Host: Host{Proc: dir, Dev: dir}, Airdrop: func(string) bool { return true }})
		balance := report.Checks[len(report.Checks)-4]
		expect(t, balance, "Send at least")
		if chain.Requests()["requestAirdrop"] > 0 || strings.Contains(balance.Fix, "airdrop") {
			t.Errorf("%s: %+v, %v", cluster, balance, chain.Requests())
		}
	}
}

func TestAFixNamesThisDroneEvenAfterALongWait(t *testing.T) {
	server, err := ledger.New(ledger.Options{}).Listen()
	must(t, err)
	defer server.Close()
	cfg, dir := config.Default("OLD"), t.TempDir()
	cfg.Chain.Cluster, cfg.Chain.RPC, cfg.HTTP.Listen = "localnet", []string{server.URL}, ""
	cfg.StateDir, cfg.Keypair, cfg.MAVLink.Endpoint = dir, dir+"/key.json", "serial:"+dir+"/tty"
	key, err := keyfile.Create(cfg.Keypair)
	must(t, err)
	must(t, identity.NoteSerial(cfg, key.PublicKey()))
	cfg.Serial, cfg.File = "NEW", config.SystemDir+"/no-such-drone.toml"

	for _, late := range []bool{false, true} {
		ctx, outOfTime := context.WithCancel(t.Context())
		defer outOfTime()
		report := Run(ctx, Options{Config: cfg, Host: Host{Proc: dir, Dev: dir}, Airdrop: func(string) bool {
			if late {
				outOfTime()
			}
			return false
		}})
		expect(t, report.Checks[3], "`sudo skyagent identity rename --config "+cfg.File+" NEW`")
		expect(t, report.Checks[3], "systemctl stop skyagent@no-such-drone")
		expect(t, report.Checks[len(report.Checks)-4], "`sudo skyagent doctor --airdrop")
	}
}
