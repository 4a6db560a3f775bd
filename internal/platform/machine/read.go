// Package machine tells one computer from another, by what its hardware and its installation say
// of themselves. It writes nothing.
package machine

import (
	"cmp"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"skyagent/internal/platform/durable"
)

// RootVariable names a folder to read in place of /, such as the host's root inside a container.
const RootVariable = "SKYAGENT_MACHINE_ROOT"

// Root is where this computer's /sys, /proc and /etc are.
func Root() string { return cmp.Or(os.Getenv(RootVariable), "/") }

// Kind is a sort of evidence.
type Kind string

// A board's serial and a MAC stay with the hardware. An installation travels with the card.
const (
	Board        Kind = "board serial"
	MAC          Kind = "built-in MAC address"
	Installation Kind = "machine-id"
)

// kinds has the strongest evidence first.
var kinds = []Kind{Board, MAC, Installation}

// IDs holds what is known of a computer, by kind and then by where it was read.
type IDs map[Kind]map[string]string

func (ids IDs) add(kind Kind, source, id string) {
	if id == "" {
		return
	}
	if ids[kind] == nil {
		ids[kind] = map[string]string{}
	}
	ids[kind][source] = id
}

// Read leaves out whatever is absent, forbidden, a placeholder, or liable to change on one computer.
func Read(root string) IDs {
	ids := IDs{}
	// The two are kept apart, as some boards give different serials in them.
	ids.add(Board, "device tree", serial(cmp.Or(text(root, "sys/firmware/devicetree/base/serial-number"), text(root, "proc/device-tree/serial-number"))))
	ids.add(Board, "cpuinfo", serial(cpuSerial(root)))
	for _, name := range []string{"product_uuid", "board_serial"} { // the kernel shows these only to root
		ids.add(Board, name, serial(text(root, "sys/class/dmi/id", name)))
	}
	links, _ := os.ReadDir(filepath.Join(root, "sys/class/net"))
	for _, link := range links {
		device, address := builtInMAC(filepath.Join(root, "sys/class/net", link.Name()))
		ids.add(MAC, device, address)
	}
	if id := text(root, "etc/machine-id"); id != "uninitialized" && installationLasts(root) {
		ids.add(Installation, "etc", id)
	}
	return ids
}

func text(path ...string) string {
	data, _ := durable.ReadUpTo(filepath.Join(path...), 1<<20) // what cannot be read is not known
	return strings.Trim(string(data), "\x00 \t\r\n")
}

func cpuSerial(root string) string {
	for line := range strings.Lines(text(root, "proc/cpuinfo")) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == "Serial" {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// placeholders are what many boards give in place of a serial, as serial writes them.
var placeholders = []string{
	"3000200040005000006000700080009", "20003000400050006000700080009", "1000000000000000",
	"123456789", "1234567890", "123456789abcdef",
}

// serial gives one spelling of an id, or "" for a placeholder: all zeroes, all ones, or words such as "Default string".
func serial(id string) string {
	id = strings.TrimLeft(strings.ToLower(strings.ReplaceAll(id, "-", "")), "0")
	if !strings.ContainsAny(id, "123456789") && strings.Trim(id, "0abcdef") != "" || strings.Trim(id, "f") == "" || slices.Contains(placeholders, id) {
		return ""
	}
	return id
}

// builtInMAC gives an interface's address only if its maker assigned it, and the device is not one that is plugged in.
// It names the device by its place on the bus, since the names of interfaces change with the order in which they appear.
func builtInMAC(link string) (device, address string) {
	const permanent, localOrGroup = "0", 0b11
	path, err := filepath.EvalSymlinks(filepath.Join(link, "device")) // a virtual interface has none
	_, device, _ = strings.Cut(path, "/sys/devices/")
	if err != nil || strings.Contains(device, "/usb") || strings.Contains(text(link, "uevent"), "DEVTYPE=wwan") || text(link, "addr_assign_type") != permanent {
		return "", ""
	}
	mac, err := net.ParseMAC(text(link, "address"))
	if err != nil || mac[0]&localOrGroup != 0 || slices.Max(mac) == 0 {
		return "", ""
	}
	return strings.TrimSpace(device + " " + text(link, "dev_port")), mac.String()
}

// installationLasts is false where /etc/machine-id may be new at each start: on an overlay root, as in a
// container that was not given the host's, and where systemd makes one in /run for a read-only /etc.
func installationLasts(root string) bool {
	lasts, mountedFrom := true, ""
	for line := range strings.Lines(text(root, "proc/self/mountinfo")) {
		mount, filesystem, _ := strings.Cut(line, " - ")
		kind, _, _ := strings.Cut(filesystem, " ")
		switch fields := strings.Fields(mount); {
		case len(fields) < 5:
		case fields[4] == "/etc/machine-id":
			mountedFrom = kind + ":" + fields[3]
		case (fields[4] == "/" || fields[4] == "/etc") && (kind == "overlay" || kind == "tmpfs"):
			lasts = false
		}
	}
	if mountedFrom != "" {
		return mountedFrom != "tmpfs:/machine-id"
	}
	return lasts
}
