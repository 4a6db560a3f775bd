package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"go.bug.st/serial"

	"skyagent/internal/mavlink"
	"skyagent/internal/status/health"
)

const (
	unseenHolder = "another program (sudo shows which)"
	busyFix      = "Stop that program. To share the autopilot, let mavlink-router hold the port, and give each program its own udp or tcp endpoint."
	consoleFix   = "In `sudo raspi-config`, Interface Options, Serial Port, turn the login shell off and the hardware on; then reboot."
)

// inspectSerial finds what is wrong with a port without opening it.
func (h Host) inspectSerial(path string, daemonHolds bool) (Check, bool) {
	device, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		return h.missingPort(path), true
	} else if err != nil {
		return fail("port", "Correct mavlink.endpoint, or run doctor with sudo.", "%v", err), true
	}
	if h.Service.barrier(device, mayRead|mayWrite) != "" {
		return forbiddenPort(device, h.Service.Name), true
	}
	for word := range strings.FieldsSeq(readText(h.Proc, "cmdline")) {
		if name, ok := strings.CutPrefix(word, "console="); ok && h.names(strings.Split(name, ",")[0], device) {
			return fail("port", consoleFix+" Elsewhere, remove "+word+" from the kernel's command line.", "the kernel's console is on %s (%s)", path, word), true
		}
	}
	for _, p := range h.processes() {
		onPort := p.holds(device) || slices.ContainsFunc(p.args, func(arg string) bool { return h.names(arg, device) })
		switch {
		case strings.HasSuffix(p.name, "getty") && onPort:
			return fail("port", fmt.Sprintf("Run `sudo systemctl mask --now serial-getty@%s`.", filepath.Base(device)), "a login console, %s, is on %s", p, path), true
		case p.name == "ModemManager" && (p.holds(device) || h.isProbed(device)):
			return fail("port", `Run `+"`sudo systemctl disable --now ModemManager`"+`. If a modem needs it, set ENV{ID_MM_DEVICE_IGNORE}="1" for the autopilot in a udev rule.`,
				"%s may probe %s with modem commands", p, path), true
		case p.holds(device) && (!daemonHolds || p.name != "skyagent"):
			return fail("port", busyFix, "%s is in use by %s", path, p), true
		}
	}
	return Check{}, false
}

// names reports whether a word such as serial0 or /dev/ttyS0 means the device.
func (h Host) names(word, device string) bool {
	if !filepath.IsAbs(word) {
		word = filepath.Join(h.Dev, word)
	}
	resolved, err := filepath.EvalSymlinks(word)
	return err == nil && resolved == device
}

// isProbed reports whether ModemManager would try the device: it is USB, and udev does not exempt it.
func (h Host) isProbed(device string) bool {
	name, tags := filepath.Base(device), readText(h.Udev, udevName(device))
	return (strings.HasPrefix(name, "ttyACM") || strings.HasPrefix(name, "ttyUSB")) &&
		!strings.Contains(tags, "ID_MM_DEVICE_IGNORE=1") && !strings.Contains(tags, "ID_MM_PORT_IGNORE=1")
}

func (h Host) missingPort(path string) Check {
	var ports []string
	for _, pattern := range []string{"serial/by-id/*", "serial[0-9]", "ttyACM*", "ttyUSB*", "ttyAMA*", "ttyTHS*"} {
		found, _ := filepath.Glob(filepath.Join(h.Dev, pattern))
		ports = append(ports, found...)
	}
	if len(ports) == 0 {
		return fail("port", "Plug in the autopilot's USB cable, or turn on the UART. "+consoleFix, "%s does not exist, and no other serial port was found", path)
	}
	return fail("port", "Plug the autopilot in, or name one of these ports in mavlink.endpoint.", "%s does not exist; these do: %s", path, strings.Join(ports, ", "))
}

func forbiddenPort(device, who string) Check {
	fix := "Give the port to the group dialout with mode 660, in a udev rule, and put the user in that group."
	if info, err := os.Stat(device); err == nil && info.Mode()&0o060 == 0o060 && groupName(info) != "root" {
		fix = fmt.Sprintf("Run `sudo usermod -aG %s %s`, then log in again, and {restart}.", health.Quote(groupName(info)), who)
	}
	return fail("port", fix, "%s has no permission to open %s", who, device)
}

// explainOpenError turns the link's failure to open into a check.
func (h Host) explainOpenError(endpoint mavlink.Endpoint, err error) Check {
	if portErr, ok := errors.AsType[*serial.PortError](err); ok {
		switch portErr.Code() {
		case serial.PortBusy:
			return fail("port", busyFix, "%s is in use by %s", endpoint.Address, unseenHolder)
		case serial.PermissionDenied:
			return forbiddenPort(endpoint.Address, callerName())
		}
	}
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return fail("port", busyFix, "%s is in use by %s", endpoint.Address, h.udpHolder(endpoint.Address))
	case endpoint.Transport == mavlink.Serial:
		return fail("port", "Check the cable, and that mavlink.endpoint names a serial device.", "%v", err)
	case endpoint.Transport == mavlink.UDPListen:
		return fail("port", "Give mavlink.endpoint an address of this machine, and a port above 1023.", "%v", err)
	}
	return fail("port", "Start mavlink-router, or whatever serves that address, or correct mavlink.endpoint.", "%v", err)
}
