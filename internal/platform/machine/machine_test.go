package machine

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// files are a machine's, by path. Content that starts with @ links to a path under the root.
type files map[string]string

func read(t *testing.T, sets []files) IDs {
	root, all := t.TempDir(), files{}
	for _, set := range sets {
		maps.Copy(all, set)
	}
	for name, content := range all {
		path := filepath.Join(root, name)
		err := os.MkdirAll(filepath.Dir(path), 0o755)
		if target, isLink := strings.CutPrefix(content, "@"); err == nil && isLink {
			err = errors.Join(os.MkdirAll(filepath.Join(root, target), 0o755), os.Symlink(filepath.Join(root, target), path))
		} else if err == nil {
			err = os.WriteFile(path, []byte(content), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return Read(root).Hashed("salt")
}

func tree(id string) files { return files{"sys/firmware/devicetree/base/serial-number": id + "\x00"} }
func cpu(id string) files {
	return files{"proc/cpuinfo": "processor\t: 0\nRevision\t: c03111\nSerial\t\t: " + id + "\nModel\t\t: Raspberry Pi\n"}
}
func dmi(name, id string) files    { return files{"sys/class/dmi/id/" + name: id + "\n"} }
func installed(digit string) files { return files{"etc/machine-id": strings.Repeat(digit, 32) + "\n"} }
func mounts(lines string) files {
	return files{"proc/self/mountinfo": "28 1 179:2 / / rw - ext4 /dev/root rw\n" + lines}
}

func link(name, device, address string) files {
	dir := "sys/class/net/" + name
	return files{dir + "/device": "@sys/devices/" + device, dir + "/address": address + "\n", dir + "/addr_assign_type": "0\n"}
}

func TestCompare(t *testing.T) {
	const (
		pi3, pi4, otherPi4, pi5 = "000000001a2b3c4d", "100000005e6f7a8b", "100000009c0d1e2f", "c4e1a7b20a94f381"
		slot, otherSlot, usb    = "pci0000:00/0000:00:1f.6", "pci0000:00/0000:00:14.3", "pci0000:00/0000:00:14.0/usb1/1-2/1-2:1.0"
		macA, macB              = "1c:69:7a:00:00:01", "1c:69:7a:00:00:02"
		uuidA, uuidB            = "4c4c4544-0030-3010-8043-000000000001", "4c4c4544-0030-3010-8043-000000000002"
	)
	one, two := installed("1"), installed("2")
	docker := files{".dockerenv": "", "proc/self/mountinfo": "30 1 0:25 / / rw - overlay overlay rw\n"}
	type machine = []files
	for name, c := range map[string]struct {
		then, now, both machine
		by              Kind
		differs         bool
	}{
		"a card in another Pi 4":         {machine{tree(pi4), cpu(pi4)}, machine{tree(otherPi4), cpu(otherPi4)}, machine{one}, Board, true},
		"from a Pi 3 to a Pi 5":          {machine{tree(pi3)}, machine{tree(pi5)}, machine{one}, Board, true},
		"the same Pi, installed afresh":  {machine{one}, machine{two}, machine{tree(pi4)}, Board, false},
		"a kernel without the cpu's":     {machine{cpu(pi4)}, nil, machine{tree(pi4)}, Board, false},
		"a kernel that gives zeroes":     {machine{cpu(pi4)}, machine{cpu("0000000000000000")}, machine{one}, Installation, false},
		"another spelling":               {machine{tree(pi3)}, machine{tree("1A2B3C4D")}, nil, Board, false},
		"a container hides the tree":     {machine{tree(pi4), cpu(pi4)}, machine{docker, cpu(otherPi4)}, nil, Board, true},
		"one tree for every board":       {machine{cpu(pi4)}, machine{cpu(pi5)}, machine{tree(pi3)}, Board, true},
		"sources that never meet":        {machine{tree(pi4)}, machine{cpu(pi5)}, nil, "", false},
		"zeroes vouch for nothing":       {machine{one}, machine{two}, machine{tree("0000000000000000")}, Installation, true},
		"another PC":                     {machine{dmi("product_uuid", uuidA)}, machine{dmi("product_uuid", uuidB)}, machine{one}, Board, true},
		"a PC that hides its uuid":       {machine{dmi("product_uuid", uuidA)}, nil, machine{link("eth0", slot, macA)}, MAC, false},
		"placeholders vouch for nothing": {machine{link("eth0", slot, macA)}, machine{link("eth0", slot, macB)}, machine{dmi("product_uuid", "03000200-0400-0500-0006-000700080009"), dmi("board_serial", "Default string"), one}, MAC, true},
		"a renamed interface":            {machine{link("eth0", slot, macA)}, machine{link("eno1", slot, macB)}, nil, MAC, true},
		"a driver that loads late":       {machine{link("eth0", slot, macA)}, machine{link("eth0", otherSlot, macB)}, machine{one}, Installation, false},
		"a renumbered bus":               {machine{link("eth0", slot, macA), link("eth1", otherSlot, macB)}, machine{link("eth0", otherSlot, macA)}, nil, MAC, false},
		"another USB modem":              {machine{link("eth1", usb, macA)}, machine{link("eth1", usb, macB)}, nil, "", false},
		"another PCIe modem":             {machine{link("wwan0", slot, macA)}, machine{link("wwan0", slot, macB)}, machine{{"sys/class/net/wwan0/uevent": "DEVTYPE=wwan\n"}}, "", false},
		"a MAC that is set":              {machine{link("wlan0", slot, macA)}, machine{link("wlan0", slot, macB), {"sys/class/net/wlan0/addr_assign_type": "3\n"}}, nil, "", false},
		"a MAC that a bootloader drew":   {machine{link("eth0", slot, "6a:00:00:00:00:01")}, machine{link("eth0", slot, "d2:00:00:00:00:02")}, nil, "", false},
		"another installation":           {machine{one}, machine{two}, machine{mounts("")}, Installation, true},
		"an image before its first boot": {machine{one}, machine{{"etc/machine-id": "uninitialized\n"}}, nil, "", false},
		"a container made anew":          {machine{one}, machine{two}, machine{docker}, "", false},
		"a disk made from a container":   {machine{one}, machine{two}, machine{docker, mounts("")}, Installation, true},
		"an id written by hand":          {machine{one}, machine{{"etc/machine-id": "drone-two\n"}}, nil, Installation, true},
		"a read-only etc":                {machine{one}, machine{two}, machine{mounts("31 28 0:22 /machine-id /etc/machine-id ro - tmpfs tmpfs rw")}, "", false},
		"a container given the host's":   {machine{one}, machine{two}, machine{mounts("30 1 0:25 / / rw shared:1 - overlay overlay rw\n31 30 8:1 /etc/machine-id /etc/machine-id ro - ext4 /dev/sda1 rw")}, Installation, true},
	} {
		then, now := read(t, slices.Concat(c.both, c.then)), read(t, slices.Concat(c.both, c.now))
		if by, differs := Compare(then, now); by != c.by || differs != c.differs {
			t.Errorf("%s: got %q, %v, from %v and %v", name, by, differs, then, now)
		}
	}
}
