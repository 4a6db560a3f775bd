package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"skyagent/internal/config"
	"skyagent/internal/identity"
	"skyagent/internal/platform/boltfile"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/status/health"
)

// refuseReuse fails if the key or the state folder is another serial's. It writes nothing.
func (o Options) refuseReuse(path string, cfg *config.Config) error {
	others := neighbours(path, cfg)
	key, err := keyfile.Load(cfg.Keypair)
	var claim identity.Claim
	if err == nil {
		// A damaged record says nothing, and must not keep its own drone from being set up again.
		if claim, err = identity.Whose(cfg, key.PublicKey(), others); errors.Is(err, boltfile.ErrLocked) {
			return fmt.Errorf("a daemon is using %s, so its serial cannot be read, and nothing was changed: stop it, and run this again", cfg.StateDir)
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	fault := fmt.Sprintf("the key %s was made for %q, not %q, according to %s", cfg.Keypair, claim.Serial, cfg.Serial, claim.Evidence)
	owner := others.Find(func(other *config.Config) bool {
		if claim.Serial == "" {
			return other.Serial != cfg.Serial && sameFile(other.StateDir, cfg.StateDir)
		}
		return other.Serial == claim.Serial && identity.HoldsKey(other.Keypair, key.PublicKey())
	})
	if claim.Serial == "" && owner != "" {
		claim.Serial = others[owner].Serial
		fault = fmt.Sprintf("the state folder %s is that of %q, not %q, according to %s", cfg.StateDir, claim.Serial, cfg.Serial, owner)
	}
	switch {
	case claim.Serial == cfg.Serial:
		return nil
	case o.RenameFrom != "" && key == nil:
		return fmt.Errorf("there is no key to rename in %s, and nothing was changed: name the aircraft's folder with --state-dir", cfg.StateDir)
	case claim.Serial == "", claim.Serial == o.RenameFrom && owner == "":
		return nil
	}
	rename := fmt.Sprintf("add `--rename-from %s`", health.Quote(claim.Serial))
	if owner != "" { // whose settings must not be lost
		words := []string{"identity", "rename", "--config", owner}
		if strings.HasPrefix(cfg.Serial, "-") {
			words = append(words, "--")
		}
		rename = fmt.Sprintf("run `%s`", commandLine(append(words, cfg.Serial)...))
	}
	return fmt.Errorf("%s, and nothing was changed. For another aircraft, with a key of its own, add `--state-dir %s`. To rename the one aircraft, with its key, funds and flights, %s",
		fault, health.Quote(o.freeStateDir(path, others)), rename)
}

// neighbours are the other configs that this machine is likely to run.
func neighbours(path string, cfg *config.Config) config.Set {
	others := config.LoadAll(filepath.Dir(path), filepath.Dir(cfg.StateDir), cfg.StateDir, ".", config.SystemDir)
	maps.DeleteFunc(others, func(other string, _ *config.Config) bool { return sameFile(other, path) })
	return others
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return filepath.Clean(a) == filepath.Clean(b) || errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// freeStateDir is the serial's usual folder, or the first like it that is not in use.
func (o Options) freeStateDir(path string, others config.Set) string {
	_, usual, _ := Options{Serial: o.Serial, ConfigPath: path}.paths(false) // the path is absolute already
	return freeName(usual, func(dir string) bool {
		return others.Find(func(other *config.Config) bool { return other.StateDir == dir }) != ""
	})
}

func freeName(usual string, reserved func(string) bool) string {
	for name, n := usual, 2; ; name, n = fmt.Sprint(usual, "-", n), n+1 {
		if _, err := os.Lstat(name); err != nil && !reserved(name) {
			return name
		}
	}
}

// commandLine can be pasted into the shell that ran this command.
func commandLine(args ...string) string {
	line := "skyagent"
	if os.Getenv("SUDO_USER") != "" {
		line = "sudo skyagent"
	}
	for _, arg := range args {
		line += " " + health.Quote(arg)
	}
	return line
}
