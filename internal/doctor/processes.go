package doctor

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// process is one entry of /proc. Another user's open files show only to root.
type process struct {
	pid  int
	name string
	args []string
	open []string
}

func (p process) String() string { return fmt.Sprintf("%s (pid %d)", p.name, p.pid) }

func (h Host) processes() (all []process) {
	entries, _ := os.ReadDir(h.Proc) // without /proc, nothing can be named
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil || pid == os.Getpid() {
			continue
		}
		dir := filepath.Join(h.Proc, entry.Name())
		p := process{pid: pid, name: strings.TrimSpace(readText(dir, "comm")), args: strings.Split(readText(dir, "cmdline"), "\x00")}
		files, _ := os.ReadDir(filepath.Join(dir, "fd"))
		for _, file := range files {
			if target, err := os.Readlink(filepath.Join(dir, "fd", file.Name())); err == nil {
				p.open = append(p.open, target)
			}
		}
		all = append(all, p)
	}
	return all
}

// readText is empty for a file that is absent or forbidden.
func readText(path ...string) string {
	data, _ := os.ReadFile(filepath.Join(path...))
	return string(data)
}

// holds reports whether p uses the device. The maker of a pty, such as a
// simulator or socat, keeps both ends open and is the far end, not a rival.
func (p process) holds(device string) bool {
	makesPTYs := slices.ContainsFunc(p.open, func(path string) bool { return filepath.Base(path) == "ptmx" })
	return slices.Contains(p.open, device) && (!makesPTYs || filepath.Base(filepath.Dir(device)) != "pts")
}

// udpHolder names the process that is bound to an address's port.
func (h Host) udpHolder(address string) string {
	const localAddress, inode = 1, 9
	_, portText, _ := net.SplitHostPort(address)
	port, _ := strconv.Atoi(portText)
	processes := h.processes()
	for line := range strings.Lines(readText(h.Proc, "net", "udp") + readText(h.Proc, "net", "udp6")) {
		fields := strings.Fields(line)
		if len(fields) <= inode || !strings.HasSuffix(fields[localAddress], fmt.Sprintf(":%04X", port)) {
			continue
		}
		for _, p := range processes {
			if slices.Contains(p.open, "socket:["+fields[inode]+"]") {
				return p.String()
			}
		}
	}
	return unseenHolder
}
