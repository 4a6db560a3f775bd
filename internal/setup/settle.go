package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strings"

	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/identity"
	"skyagent/internal/local"
	"skyagent/internal/logger"
	"skyagent/internal/logger/store"
	"skyagent/internal/platform/boltfile"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/web/control"
)

// Drone is one that is set up already, and whose operator says which aircraft it is.
type Drone struct {
	path    string
	config  *config.Config
	address solana.PublicKey
	keyless error // set if the key file is gone, which only NewKey can mend
}

// Identity is a drone's serial and key, after a change.
type Identity struct {
	Serial  string   `json:"serial"`
	Address string   `json:"address"`
	Retired *Retired `json:"retired,omitempty"`
}

// Retired is a key that was replaced, in a state folder of its own with its flights.
type Retired struct {
	Serial  string `json:"serial"`
	Address string `json:"address"`
	Config  string `json:"config"`
	Pending int    `json:"pending"`          // logs that were not uploaded
	Upload  string `json:"upload,omitempty"` // the command that uploads them
	Status  string `json:"status,omitempty"` // and the one that shows how far that is
}

// Open reads a drone's config and key.
func Open(path string) (*Drone, error) {
	cfg, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	key, err := keyfile.Load(cfg.Keypair)
	if errors.Is(err, fs.ErrPermission) {
		return nil, &local.PermissionError{Path: cfg.Keypair}
	} else if errors.Is(err, fs.ErrNotExist) {
		return &Drone{path: path, config: cfg, keyless: err}, local.CheckAccess(cfg)
	} else if err != nil {
		return nil, err
	}
	return &Drone{path: path, config: cfg, address: key.PublicKey()}, local.CheckAccess(cfg)
}

// Fix completes the commands in a text for this drone.
func (d *Drone) Fix(text string) string { return d.config.Shell().Fix(text) }

// Accept settles a move: this is the same aircraft, with a new board.
func (d *Drone) Accept() (Identity, error) {
	if d.keyless != nil {
		return Identity{}, d.keyless
	}
	return Identity{Serial: d.config.Serial, Address: d.address.String()}, identity.ForgetMachine(d.config, d.address)
}

// Rename gives the aircraft another serial. It keeps its key, settings and flights.
func (d *Drone) Rename(serial string) (Identity, error) {
	saveConfig, err := d.editSerial(serial)
	if err := cmp.Or(d.keyless, err); err != nil {
		return Identity{}, err
	}
	// The note goes first, or a daemon that read the new config would set the flights aside.
	if err := identity.Rename(d.config, d.address, serial); err != nil {
		return Identity{}, err
	}
	return Identity{Serial: serial, Address: d.address.String()}, saveConfig()
}

// NewKey makes a copy into an aircraft of its own, under a new serial unless that is "". Nothing is deleted.
func (d *Drone) NewKey(ctx context.Context, serial string) (Identity, error) {
	cfg := *d.config
	cfg.Serial = cmp.Or(serial, cfg.Serial)
	saveConfig, err := d.editSerial(cfg.Serial)
	if err != nil {
		return Identity{}, err
	}
	if err := d.checkUnshared(ctx); err != nil {
		return Identity{}, err
	}
	if d.keyless != nil {
		address, err := d.replaceLostKey(&cfg)
		if err != nil {
			return Identity{}, err
		}
		return Identity{Serial: cfg.Serial, Address: address.String()}, saveConfig()
	}
	records := d.recordFiles()
	retired, err := d.retire(records)
	if err != nil {
		return Identity{}, err
	}
	key, err := keyfile.Replace(cfg.Keypair)
	if err == nil {
		err = identity.NoteSerial(&cfg, key.PublicKey())
	}
	if err == nil {
		err = saveConfig()
	}
	if err != nil {
		return Identity{}, fmt.Errorf("%w; the old key and its flights are safe in %s", err, filepath.Dir(retired.Config))
	}
	for _, path := range records {
		_ = os.Remove(path) // the daemon sets aside one that is left
	}
	return Identity{cfg.Serial, key.PublicKey().String(), retired}, nil
}

// replaceLostKey leaves the lost key's flights where they are, for the daemon to set aside.
func (d *Drone) replaceLostKey(cfg *config.Config) (solana.PublicKey, error) {
	key, _, err := ensureKey(cfg.Keypair)
	if err != nil {
		return solana.PublicKey{}, err
	}
	durable.InheritOwner(cfg.Keypair)
	err = identity.NoteSerial(cfg, key.PublicKey())
	if account, absent := user.Lookup(ServiceUser); err == nil && absent == nil && config.Unit(d.path) != "" {
		if err = durable.MkdirAll(cfg.StateDir, 0o700); err == nil {
			err = handOver(account, d.path, cfg, true)
		}
	}
	return key.PublicKey(), err
}

// editSerial prepares the config's new text, so that a bad serial is refused before anything is written.
func (d *Drone) editSerial(serial string) (save func() error, err error) {
	if serial == d.config.Serial {
		return func() error { return nil }, nil
	}
	text, err := config.WithSerial(d.path, serial)
	if err != nil {
		return nil, err
	}
	target, err := filepath.EvalSymlinks(d.path)
	return func() error {
		if err := durable.Rewrite(target, text); err != nil {
			return fmt.Errorf("%w: set serial = %q there yourself", err, serial)
		}
		return nil
	}, err
}

func (d *Drone) checkUnshared(ctx context.Context) error {
	cfg := d.config
	if control.CheckAlone(ctx, cfg.StateDir) != nil {
		how := ""
		if unit := config.Unit(d.path); unit != "" {
			how = " with `sudo systemctl stop " + unit + "`"
		}
		return fmt.Errorf("the daemon is running, and nothing was changed: on the ground, stop it%s, and run this again", how)
	}
	sharer := neighbours(d.path, cfg).Find(func(other *config.Config) bool {
		return other.Serial != cfg.Serial && (sameFile(other.Keypair, cfg.Keypair) || sameFile(other.StateDir, cfg.StateDir))
	})
	if sharer != "" {
		return fmt.Errorf("%s names the same key file or state folder, and would lose it, so nothing was changed: remove one of the two configs, and write it anew with init", sharer)
	}
	return nil
}

// recordFiles are the flight record, its journal, and any that were set aside.
func (d *Drone) recordFiles() (paths []string) {
	entries, _ := os.ReadDir(d.config.StateDir) // what is not listed is not removed
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), store.FileName) {
			paths = append(paths, filepath.Join(d.config.StateDir, entry.Name()))
		}
	}
	return paths
}

// retire copies the key and links its flights into a folder whose config lists, exports and uploads them.
// It takes nothing away, so that the drone is as it was until its key is replaced.
func (d *Drone) retire(records []string) (*Retired, error) {
	from := d.config.StateDir
	dir := freeName(filepath.Join(from, "retired-"+d.address.String()), func(string) bool { return false })
	retired := &Retired{Serial: d.config.Serial, Address: d.address.String(), Config: filepath.Join(dir, config.LocalFile)}
	err := logger.ReadLogbook(from, func(book logger.Logbook) error {
		if serial, owner := book.Drone(); owner == d.address {
			retired.Serial, retired.Pending = serial, book.Counts().Pending
		}
		return nil
	})
	if err != nil && !errors.Is(err, boltfile.ErrDamaged) { // a damaged record is kept like a whole one
		return nil, err
	}
	if retired.Pending > 0 {
		retired.Upload, retired.Status = commandLine("run", "--config", retired.Config), commandLine("status", "--config", retired.Config)
	}
	cfg := config.Default(retired.Serial)
	cfg.StateDir, cfg.Keypair = dir, filepath.Join(dir, config.KeyFileName)
	cfg.Chain, cfg.Log = d.config.Chain, d.config.Log
	cfg.Zones.Chain, cfg.Zones.Files = d.config.Zones.Chain, d.config.Zones.Files
	cfg.MAVLink.Endpoint, cfg.HTTP.Listen = "serial:/dev/no-autopilot", "" // so that it can run beside the drone's own daemon

	key, err := os.ReadFile(d.config.Keypair)
	if err != nil {
		return nil, err
	}
	if err := durable.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if err := errors.Join(durable.CreateFile(cfg.Keypair, key, 0o600), durable.CreateFile(retired.Config, cfg.Render(), 0o600)); err != nil {
		return nil, err
	}
	for _, path := range []string{dir, cfg.Keypair, retired.Config} {
		durable.InheritOwner(path)
	}
	for _, path := range records {
		if err := os.Link(path, filepath.Join(dir, filepath.Base(path))); err != nil {
			return nil, err
		}
	}
	return retired, durable.SyncDir(dir)
}
