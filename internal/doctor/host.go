package doctor

import (
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"

	"skyagent/internal/platform/clock"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/machine"
)

// Host is the machine under examination.
type Host struct {
	Proc, Dev, Udev string // the usual /proc, /dev and /run/udev/data
	Machine         string // the root under which its ids are read
	Clock           clock.System
	// Service, if set, is judged in place of the caller.
	Service *Account
}

// ThisHost returns the real machine.
func ThisHost() Host {
	return Host{Proc: "/proc", Dev: "/dev", Udev: "/run/udev/data", Machine: machine.Root(), Clock: clock.Host()}
}

// Account is the user that the service runs as.
type Account struct {
	Name   string
	Absent bool // there is no such user
	UID    uint32
	Groups []uint32
}

// ServiceAccount looks a user up, and adds dialout as the unit does.
func ServiceAccount(name string) *Account {
	found, err := user.Lookup(name)
	if err != nil {
		return &Account{Name: name, Absent: true}
	}
	groups, _ := found.GroupIds() // the primary group is added below in any case
	if dialout, err := user.LookupGroup("dialout"); err == nil {
		groups = append(groups, dialout.Gid)
	}
	account := &Account{Name: name, UID: parseID(found.Uid)}
	for _, group := range append(groups, found.Gid) {
		account.Groups = append(account.Groups, parseID(group))
	}
	return account
}

func parseID(text string) uint32 {
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return ^uint32(0)
	}
	return uint32(id)
}

const mayRead, mayWrite, mayEnter fs.FileMode = 4, 2, 1

// barrier returns the file or folder whose mode keeps the account from using
// path, or "" if none does. A nil account meets none.
func (a *Account) barrier(path string, want fs.FileMode) string {
	if a == nil || a.Absent || a.UID == 0 {
		return ""
	}
	for ; ; path, want = filepath.Dir(path), mayEnter {
		if info, err := os.Stat(path); err == nil && a.rights(info)&want != want {
			return path
		}
		if path == filepath.Dir(path) {
			return ""
		}
	}
}

func (a *Account) rights(info fs.FileInfo) fs.FileMode {
	switch uid, gid, _ := durable.Owner(info); {
	case uid == a.UID:
		return info.Mode() >> 6 & 7
	case slices.Contains(a.Groups, gid):
		return info.Mode() >> 3 & 7
	}
	return info.Mode() & 7
}

func groupName(info fs.FileInfo) string {
	_, gid, _ := durable.Owner(info)
	if group, err := user.LookupGroupId(fmt.Sprint(gid)); err == nil {
		return group.Name
	}
	return fmt.Sprint(gid)
}

func callerName() string {
	if caller, err := user.Current(); err == nil {
		return caller.Username
	}
	return "$USER"
}
