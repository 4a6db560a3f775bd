package config

import (
	"fmt"
	"net/url"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/platform/durable"
	"skyagent/internal/status/health"
)

// ServiceUser runs the service.
const ServiceUser = "skyagent"

// Unit names the systemd unit that runs a config file, or is "". It follows the file, which keeps its name through a rename.
func Unit(path string) string {
	path, _ = filepath.Abs(path) // what has no path is no service's
	if name, ok := strings.CutSuffix(filepath.Base(path), ".toml"); ok && filepath.Dir(path) == SystemDir && IsFileName(name) {
		return "skyagent@" + name
	}
	return ""
}

// Shell says how to write commands for this drone.
func (c *Config) Shell() health.Shell {
	shell := health.Shell{Config: c.File, Serial: c.Serial, StateDir: c.StateDir}
	if c.File != "" {
		shell.Unit = Unit(c.File)
		shell.Sudo = shell.Unit != "" || needsSudo(c.StateDir) || needsSudo(c.File) && !isPublic(c.File)
	}
	return shell
}

// needsSudo reports whether a file is out of the hands of the person at the terminal, who may be using sudo now.
func needsSudo(path string) bool {
	person := os.Geteuid()
	if id, err := strconv.Atoi(os.Getenv("SUDO_UID")); err == nil {
		person = id
	}
	info, err := os.Stat(path)
	if err != nil {
		return os.IsPermission(err)
	}
	uid, _, known := durable.Owner(info)
	return known && person != 0 && int(uid) != person
}

func isPublic(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&0o004 != 0
}

// Exposure says who else can read a token in the config's file, and gives a command after which only the
// daemon can. Both are "" if there is no token, or nobody else can read it.
func (c *Config) Exposure() (message, command string) {
	secret := "http.token"
	if c.HTTP.Token == "" {
		if secret = "a token in chain.rpc"; !slices.ContainsFunc(c.Chain.RPC, holdsToken) {
			return "", ""
		}
	}
	info, err := os.Stat(c.File)
	if err != nil || !info.Mode().IsRegular() {
		return "", ""
	}
	uid, gid, known := durable.Owner(info)
	daemon, readers := c.daemonUser(uid), "every user"
	switch {
	case !known:
		return "", ""
	case info.Mode()&0o004 != 0:
	case info.Mode()&0o040 != 0 && fmt.Sprint(gid) != daemon.Gid:
		if readers = fmt.Sprint("the group ", gid); gid == 0 {
			readers = "the group root"
		} else if group, err := user.LookupGroupId(fmt.Sprint(gid)); err == nil {
			readers = "the group " + group.Name
		}
	default:
		return "", ""
	}
	file := health.Quote(c.File)
	switch {
	case Unit(c.File) != "":
		command = fmt.Sprintf("sudo chown root:%s %s && sudo chmod 640 %[2]s", ServiceUser, file)
	case daemon.Uid != fmt.Sprint(uid) && daemon.Uid != "0":
		command = fmt.Sprintf("sudo chgrp %s %s && sudo chmod 640 %[2]s", daemon.Gid, file)
	case needsSudo(c.File):
		command = "sudo chmod 600 " + file
	default:
		command = "chmod 600 " + file
	}
	return fmt.Sprintf("%s holds %s, and %s can read it", c.File, secret, readers), command
}

// daemonUser is the service's user, or else whoever owns the key, or else the config's owner.
func (c *Config) daemonUser(uid uint32) *user.User {
	if Unit(c.File) != "" {
		if service, err := user.Lookup(ServiceUser); err == nil {
			return service
		}
	}
	gid := uid
	for _, path := range []string{c.File, c.StateDir, c.Keypair} {
		if info, err := os.Stat(path); err == nil {
			uid, gid, _ = durable.Owner(info)
		}
	}
	if found, err := user.LookupId(fmt.Sprint(uid)); err == nil {
		return found
	}
	return &user.User{Uid: fmt.Sprint(uid), Gid: fmt.Sprint(gid)}
}

// routeWord is a part of a path that names a route, such as "v2" or "solana_devnet".
var routeWord = regexp.MustCompile(`^(v\d+|[a-z]{1,12}([-_][a-z]{1,12}){0,2})?$`)

// holdsToken knows the three places where providers put one: the user, the query and the path.
func holdsToken(raw string) bool {
	u, err := url.Parse(raw)
	if err != nil {
		return false
	}
	query := u.Query()
	for _, harmless := range []string{"cluster", "commitment", "network"} {
		query.Del(harmless)
	}
	return u.User != nil || len(query) > 0 || slices.ContainsFunc(strings.Split(u.Path, "/"), func(part string) bool { return !routeWord.MatchString(part) })
}
