package doctor

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/mavlink"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/words"
	"skyagent/internal/status"
)

const (
	journalLines = 200
	toolTime     = 5 * time.Second
)

// Bundle is a bug report. It is built from chosen fields, so whatever is added elsewhere stays out until it is chosen here.
type Bundle struct {
	Version    string
	ConfigPath string         // "" if none was found
	Config     *config.Config // the last good one if the file is rejected; nil if there is none
	Rejected   error
	Report     Report

	text bytes.Buffer
}

// Write makes a new file, which the user can read even if they used sudo.
func (b *Bundle) Write(ctx context.Context, path string) error {
	b.line("skyagent bug report, %s UTC", time.Now().UTC().Format(time.DateTime))
	b.line("It holds no key, token, position, zone name, address or serial. Text that could hold one reads %s.", withheld)
	b.platform()
	b.settings()
	b.checks()
	b.status(b.Report.status)
	b.files()
	b.service(ctx)
	if err := durable.CreateFile(path, b.text.Bytes(), 0o600); errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and is left alone: name a new file after --bundle", path)
	} else if err != nil {
		return fmt.Errorf("%w: name a file in a writable folder after --bundle", err)
	}
	if uid, err := strconv.Atoi(os.Getenv("SUDO_UID")); err == nil {
		_ = os.Lchown(path, uid, -1) // FAT has no owners
	}
	return nil
}

func (b *Bundle) line(format string, args ...any) { fmt.Fprintf(&b.text, format+"\n", args...) }

func (b *Bundle) heading(title string) { b.line("\n== %s", title) }

var (
	keyword     = regexp.MustCompile(`^[a-z_-]{0,32}[0-9]{0,2}(_[a-z]+)?$`)
	versionWord = regexp.MustCompile(`^[\w.+~()-]{0,64}$`)
	plainDevice = regexp.MustCompile(`^/dev/(tty[A-Za-z]+|serial|pts/)\d+$`)
	crashNote   = regexp.MustCompile(`^it crashed( in (skyagent/|main\.)\S+ at \w+\.go:\d+)?(: [a-z ]+)?$`) // the runtime's words, and a place in the code
	systemName  = regexp.MustCompile(`(?m)^PRETTY_NAME="?([^"\n]*)`)
)

func only[T ~string](shape *regexp.Regexp, text T) string {
	if shape.MatchString(string(text)) {
		return string(text)
	}
	return withheld
}

func (b *Bundle) platform() {
	b.heading("Platform")
	b.line("skyagent %s, %s, %s/%s, %s, run by user %d", b.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH, words.Count(runtime.NumCPU(), "core"), os.Geteuid())
	if name := systemName.FindStringSubmatch(readText("/etc/os-release")); name != nil {
		b.line("system: %s", name[1])
	}
	b.line("kernel: %s", cmp.Or(strings.TrimSpace(readText("/proc/sys/kernel/osrelease")), "unknown"))
	b.line("board: %s", cmp.Or(strings.Trim(readText("/sys/firmware/devicetree/base/model"), "\x00"), "unknown"))
}

// openSettings are shown as they are: each is a number, a switch or one of a few words.
var openSettings = strings.Fields(`system_id component_id buzzer cluster sync_interval stale_after max_sol_per_day max_priority_fee allow_mainnet
	chain coverage_km height_margin_m advisory action warn_distance_m lookahead upload_fence braking_m_s2 link_delay loiter_radius_m authorize_arming
	account_interval flush_interval publish max_storage_mb`)

func (b *Bundle) settings() {
	b.heading("Config")
	if fault, ok := errors.AsType[*config.Error](b.Rejected); ok {
		key := fault.Key[strings.LastIndex(fault.Key, ".")+1:]
		if key != "" && !bytes.Contains(config.Default("S").Render(), []byte(" "+key+" = ")) { // a key that we do not know may be anything
			key = withheld
		}
		b.line("The file is not usable: line %d, key %q: %s", fault.Line, key, causes(fault.Message))
	} else if b.Rejected != nil {
		b.line("No file was found, or several.")
	}
	if b.Config == nil {
		return
	}
	if b.Rejected != nil {
		b.line("These are the last good settings.")
	}
	cfg := *b.Config
	cfg.Zones.Files, cfg.Geofence.Permits = nil, nil
	for line := range strings.Lines(string(cfg.Render())) {
		setting, isDefault := strings.CutPrefix(strings.TrimSpace(line), "# ")
		switch name, value, isSetting := strings.Cut(setting, " = "); {
		case strings.HasPrefix(line, "["):
			b.line("%s", setting)
		case !isSetting:
		case slices.Contains(openSettings, name):
			b.line("%s = %s", name, value)
		case name == "endpoint":
			b.line("%s = %s", name, outlineEndpoint(cfg.MAVLink.Endpoint))
		case isDefault:
			b.line("%s = [the default]", name)
		default:
			b.line("%s = %s", name, withheld)
		}
	}
	b.line("RPC endpoints: %d; zone files: %d; permits: %d", len(cfg.Chain.RPC), len(b.Config.Zones.Files), len(b.Config.Geofence.Permits))
}

// outlineEndpoint leaves out a host, and a USB name, which holds the board's serial.
func outlineEndpoint(text string) string {
	endpoint, err := mavlink.ParseEndpoint(text)
	if err != nil {
		return withheld
	}
	if endpoint.Transport == mavlink.Serial {
		return fmt.Sprintf("serial:%s:%d", only(plainDevice, endpoint.Address), endpoint.Baud)
	}
	transport, _, _ := strings.Cut(text, ":")
	return only(keyword, transport) + ":" + withheld
}

func (b *Bundle) checks() {
	b.heading("Checks")
	for _, check := range b.Report.Checks {
		problem := ""
		if check.Problem != "" {
			problem = " (" + only(keyword, check.Problem) + ")"
		}
		b.line("%-4s  %-11s  %s%s", check.Mark(), only(keyword, check.Name), check.outline(), problem)
	}
}

func (b *Bundle) status(s *status.Status) {
	b.heading("Status")
	if s == nil {
		b.line("It could not be read.")
		return
	}
	v := s.Vehicle
	b.line("running: %t; version: %s; state: %s; protection: %s; time source: %s", s.Running, only(versionWord, s.Version), only(keyword, s.State), only(keyword, s.Protection.State), only(keyword, s.TimeSource))
	b.line("link: open %t, %s, %s, ground station %t, round trip %.2f s", s.Link.Open, words.Count(s.Link.Bytes, "byte"), words.Count(s.Link.Frames, "frame"), s.Link.GroundStation, s.Link.RoundTripS)
	b.line("vehicle: linked %t, autopilot %d, type %d, mode %d, armed %t, airborne %t", v.Linked, v.Autopilot, v.Type, v.Mode, v.Armed, v.Airborne)
	b.line("fix: trusted %t, type %d, %s, %.1f a second", s.Position != nil, v.FixType, words.Count(v.Satellites, "satellite"), v.PositionHz)
	b.line("zones: synced %t, %d usable, %d rejected", s.Zones.Synced, s.Zones.Count, s.Zones.Rejected)
	for i, source := range s.Sources {
		b.line("source %d: file %t, ok %t, %s, %d unread", i+1, source.Path != "", source.OK, words.Count(source.Zones, "zone"), source.Unread)
	}
	b.line("mission: %s, %s; way home: %s; native fence: %s", only(keyword, s.Mission.State), words.Count(len(s.Mission.Conflicts), "conflict"), only(keyword, s.WayHome.State), only(keyword, s.Fence.State))
	b.line("logs: %d pending, %d undated, %d refused, %d held; any confirmed: %t", s.Logs.Pending, s.Logs.Undated, s.Logs.Refused, s.Logs.Held, s.Logs.Confirmed > 0)
	for _, problem := range s.Health {
		b.line("%s %s: %s", only(keyword, problem.Severity), only(keyword, problem.Code), causes(problem.Message))
	}
	b.heading("Last failure")
	if s.LastFailure == nil {
		b.line("None is noted.")
	}
	for f := s.LastFailure; f != nil; f = f.First {
		said := causes(f.Message)
		if f.Kind == "panic" {
			said = only(crashNote, f.Message)
		}
		b.line("%s UTC, %s: %s", f.At.UTC().Format(time.DateTime), only(keyword, f.Kind), said)
	}
}

func (b *Bundle) files() {
	b.heading("Files")
	b.file("the config", b.ConfigPath)
	if b.Config == nil {
		return
	}
	b.file("the key", b.Config.Keypair)
	b.file("the signing key", b.Config.MAVLink.SigningKeyFile)
	b.file("terrain_dir", b.Config.Geofence.TerrainDir)
	for i, file := range b.Config.Zones.Files {
		b.file(fmt.Sprint("zone file ", i+1), file.Path)
	}
	b.file("state_dir", b.Config.StateDir)
	entries, _ := os.ReadDir(b.Config.StateDir) // its mode, above, says why not
	for _, entry := range entries {
		b.file("state_dir/"+stateFileName(entry.Name()), filepath.Join(b.Config.StateDir, entry.Name()))
	}
}

// stateFileName gives only names that the daemon chose: a user's file may be named for a place, and a retired key's folder is named for its address.
func stateFileName(name string) string {
	for _, own := range []string{
		"zones.db", "zones-", "flights.db.aside", "flights.db", "control.sock", "key.json.serial", "key.json", "identity.json", "signing-clock.json", "encounters.json", "fence.json",
		"last-failure.json", "config.last-good", "crash.txt", "retired-",
	} {
		if name == own {
			return name
		} else if strings.HasPrefix(name, own) {
			return own + "*"
		}
	}
	return withheld
}

func (b *Bundle) file(label, path string) {
	if path == "" {
		return
	}
	info, err := os.Stat(path)
	if err != nil {
		b.line("%s: %s", label, causes(err.Error()))
		return
	}
	uid, gid, _ := durable.Owner(info)
	b.line("%s %5d:%-5d %10d  %s", info.Mode(), uid, gid, info.Size(), label)
}

var unitProperty = regexp.MustCompile(`(?m)^(LoadState|ActiveState|SubState|UnitFileState|Result|NRestarts|ExecMainStatus|MemoryCurrent)=[a-z0-9-]*$`)

func (b *Bundle) service(ctx context.Context) {
	b.heading("Service")
	unit := config.Unit(b.ConfigPath)
	if unit == "" {
		b.line("The config is not a service's, so there is no unit or journal.")
		return
	}
	if shown, ok := b.ask(ctx, "systemctl", "show", unit); ok {
		b.line("%s", strings.Join(unitProperty.FindAllString(shown, -1), "\n"))
	}
	b.heading("Journal, in UTC and without the events of flights")
	if journal, ok := b.ask(ctx, "journalctl", "--unit", unit, "--lines", fmt.Sprint(10*journalLines), "--output", "short-iso", "--utc", "--no-hostname", "--no-pager", "--quiet"); ok {
		lines := outlineJournal(journal)
		b.line("%s", cmp.Or(strings.Join(lines[max(0, len(lines)-journalLines):], "\n"), "It is empty, or needs sudo."))
	}
}

func (b *Bundle) ask(ctx context.Context, tool string, args ...string) (answer string, ok bool) {
	ctx, cancel := context.WithTimeout(ctx, toolTime)
	defer cancel()
	cmd := exec.CommandContext(ctx, tool, args...)
	cmd.WaitDelay = time.Second
	output, err := cmd.Output()
	if err != nil {
		b.line("%s gave no answer: it is absent, needs sudo, or systemd is not running.", tool)
	}
	return string(output), err == nil
}
