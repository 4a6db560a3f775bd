package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/config"
	"skyagent/internal/identity"
	"skyagent/internal/status/health"
)

// ServiceUser runs the service.
const ServiceUser = config.ServiceUser

func systemConfigPath(serial string) string {
	return filepath.Join(config.SystemDir, serial+".toml")
}

// prepareService lets the service's user reach what init wrote, and returns
// the command that starts the service.
func prepareService(path string, cfg *config.Config, keyCreated bool) (string, error) {
	start := "sudo systemctl enable --now skyagent@" + cfg.Serial
	if !strings.HasPrefix(cfg.StateDir, config.SystemStateDir+"/") {
		dir := "/etc/systemd/system/skyagent@" + cfg.Serial + ".service.d"
		setting := "ReadWritePaths=" + strconv.Quote(strings.ReplaceAll(cfg.StateDir, "%", "%%"))
		start = fmt.Sprintf(`sudo mkdir -p %s && printf '[Service]\n%%s\n' %s | sudo tee %[1]s/state-dir.conf && sudo systemctl daemon-reload && %[3]s`, dir, health.Quote(setting), start)
	}
	account, err := user.Lookup(ServiceUser)
	if _, absent := errors.AsType[user.UnknownUserError](err); absent {
		return fmt.Sprintf("sudo useradd --system --user-group %[1]s && sudo chown %[1]s: %[2]s %[3]s %[4]s && %[5]s",
			ServiceUser, health.Quote(path), health.Quote(cfg.StateDir), health.Quote(cfg.Keypair), start), nil
	}
	if err == nil {
		err = handOver(account, path, cfg, keyCreated)
	}
	if err != nil {
		return "", fmt.Errorf("wrote %s and the key, but could not give them to the user %s: %w", path, ServiceUser, err)
	}
	return start, nil
}

func handOver(account *user.User, path string, cfg *config.Config, keyCreated bool) error {
	uid, uidErr := strconv.Atoi(account.Uid)
	gid, gidErr := strconv.Atoi(account.Gid)
	info, statErr := os.Stat(path)
	entries, listErr := os.ReadDir(cfg.StateDir)
	if err := errors.Join(uidErr, gidErr, statErr, listErr); err != nil {
		return err
	}
	err := errors.Join(os.Lchown(path, -1, gid), os.Chmod(path, info.Mode()|0o040))
	// A folder that holds anything else may not be ours to give away.
	entries = slices.DeleteFunc(entries, func(entry fs.DirEntry) bool { return entry.Name() == config.KeyFileName+identity.KeySuffix })
	ours := len(entries) == 1 || cfg.StateDir == config.Default(cfg.Serial).StateDir
	if ours {
		err = errors.Join(err, os.Lchown(cfg.StateDir, uid, gid))
	}
	if ours || keyCreated {
		err = errors.Join(err, os.Lchown(cfg.Keypair, uid, gid), os.Lchown(cfg.Keypair+identity.KeySuffix, uid, gid))
	}
	return err
}
