package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/status/health"
)

const leastFreeMB = 50

type keyResult struct {
	check   Check
	address solana.PublicKey // zero if the key did not load
}

func (e *exam) checkKey() keyResult {
	path := e.Config.Keypair
	key, err := keyfile.Load(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return keyResult{check: fail("key", "Correct keypair in the config, or restore the file from a backup. If the key is lost, `skyagent identity new-key` makes another.", "%s does not exist", path)}
	case errors.Is(err, fs.ErrPermission):
		return keyResult{check: fail("key", sudoFix, "this needs permission to read %s", path)}
	case err != nil:
		return keyResult{check: fail("key", "Restore the key from a backup, or point keypair at a good one.", "%v", err)}
	}
	return keyResult{e.checkKeyAccess(path, key.PublicKey()), key.PublicKey()}
}

func (e *exam) checkKeyAccess(path string, address solana.PublicKey) Check {
	info, err := os.Stat(path)
	if err != nil {
		return fail("key", "Restore the key from a backup.", "%v", err)
	}
	uid, _, hasOwner := durable.Owner(info)
	service, file, sudo := e.Host.Service, health.Quote(path), ""
	if e.Config.Shell().Sudo {
		sudo = "sudo "
	}
	switch barrier := service.barrier(path, mayRead); {
	case service != nil && service.Absent:
		return fail("key", fmt.Sprintf("Run `sudo useradd --system --user-group %[1]s && sudo chown %[1]s: %s`.", service.Name, file),
			"the service's user, %s, does not exist", service.Name)
	case service != nil && uid != service.UID:
		return fail("key", fmt.Sprintf("Run `sudo chown %s: %s`.", service.Name, file), "%s belongs to user %d, not to %s", path, uid, service.Name)
	case barrier == path || hasOwner && info.Mode()&0o077 != 0:
		return fail("key", fmt.Sprintf("Run `%schmod 600 %s`.", sudo, file), "%s has mode %03o; its owner must be able to read it, and nobody else", path, info.Mode().Perm())
	case barrier != "":
		return fail("key", service.openWay(barrier, e.Config.StateDir), "%s cannot reach %s", service.Name, path)
	}
	return pass("key", "%s, in %s", address, path)
}

func (e *exam) checkDisk() Check {
	stateDir := e.Config.StateDir
	dir := nearestExisting(stateDir)
	if err := durable.TryWriting(dir); errors.Is(err, fs.ErrPermission) {
		return fail("disk", sudoFix+" If you are the daemon's user, give yourself state_dir.", "this needs permission to write in %s", dir)
	} else if err != nil {
		return fail("disk", "Free some space, or point state_dir at a folder on a writable disk.", "%s cannot be written: %v", dir, err)
	}
	if barrier := e.stateBarrier(); barrier != "" {
		return fail("disk", e.Host.Service.openWay(barrier, stateDir), "%s may not use %s", e.Host.Service.Name, barrier)
	}
	free, err := freeBytes(dir)
	switch {
	case err != nil:
		return pass("disk", "%s is writable; its free space is unknown: %v", dir, err)
	case free>>20 < leastFreeMB:
		return fail("disk", fmt.Sprintf("Free at least %d MB, or move state_dir.", leastFreeMB), "only %d MB are free in %s", free>>20, dir)
	}
	return pass("disk", "%s is writable, with %d MB free", dir, free>>20)
}

// openWay is the fix for a barrier in the state folder, or for a folder that the account cannot pass through.
func (a *Account) openWay(barrier, stateDir string) string {
	if barrier != stateDir && filepath.Dir(barrier) != stateDir {
		return fmt.Sprintf("Run `sudo chmod a+x %s`.", health.Quote(barrier))
	}
	return fmt.Sprintf("Run `sudo chown -R %s: %s && sudo chmod -R u+rwX %[2]s`.", a.Name, health.Quote(stateDir))
}

// stateBarrier finds what in the state folder the service could not write.
func (e *exam) stateBarrier() string {
	dir, service := e.Config.StateDir, e.Host.Service
	barrier := service.barrier(dir, mayRead|mayWrite|mayEnter)
	entries, _ := os.ReadDir(dir) // the daemon makes a missing folder
	for _, entry := range entries {
		if barrier == "" && filepath.Ext(entry.Name()) == ".db" {
			barrier = service.barrier(filepath.Join(dir, entry.Name()), mayRead|mayWrite)
		}
	}
	return barrier
}

func nearestExisting(path string) string {
	for ; path != filepath.Dir(path); path = filepath.Dir(path) {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return path
}
