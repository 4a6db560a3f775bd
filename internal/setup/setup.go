// Package setup writes a new drone's config and key, and changes a drone's serial or key when its
// operator asks. It loses no key or flight, and uses no network.
package setup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"skyagent/internal/chain/solana"
	"skyagent/internal/status"

	"skyagent/internal/config"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/identity"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/keyfile"
)

// Options are what the user asked for.
type Options struct {
	Serial, ConfigPath, StateDir, Endpoint, Cluster string
	RenameFrom                                      string // the serial whose key this one may take over
	RPC, Zones, Where                               []string
	Progress                                        func(done, total int64)  // of reading a large zone file
	Skipped                                         func([]zonefile.Skipped) // hears what each zone file left out
	AllowMainnet                                    bool
}

// Result is what was written.
type Result struct {
	Serial     string `json:"serial"`
	Config     string `json:"config"`
	StateDir   string `json:"state_dir"`
	Keypair    string `json:"keypair"`
	KeyCreated bool   `json:"key_created"`
	Cluster    string `json:"cluster"`
	Address    string `json:"address"`
	Next       string `json:"next"`
	Notice     string `json:"notice"`

	Endpoint string `json:"endpoint"`
	Ports    []Port `json:"ports"` // found, when none was chosen
	Listen   string `json:"listen"`

	Sources []status.Source `json:"sources,omitempty"` // with --zones
}

const publicityNotice = `What is published is public and permanent: anyone can read where and when this drone flew, and nothing
can be deleted. To publish only hashes, set publish = "digest" under [log] before the first flight.`

// Write carries out a plan. choosePort may change the endpoint, and returns the ports left to offer.
func (o Options) Write(ctx context.Context, path string, cfg *config.Config, choosePort func() ([]Port, error)) (Result, error) {
	if _, err := os.Lstat(path); err == nil {
		return Result{}, fmt.Errorf("%s already exists, and nothing was changed: edit it, or choose another --config", path)
	}
	if err := o.refuseReuse(path, cfg); err != nil {
		return Result{}, err
	}
	if err := o.checkFiles(ctx, cfg); err != nil {
		return Result{}, err
	}
	cfg.HTTP.Listen = unclaimedListen(cfg.HTTP.Listen, filepath.Dir(path), config.SystemDir)
	ports, err := choosePort()
	if err != nil {
		return Result{}, err
	}
	if err := durable.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return Result{}, err
	}
	service := path == systemConfigPath(o.Serial)
	if service {
		if err := copyForService(cfg, filepath.Join(config.SystemDir, o.Serial+"-zones")); err != nil {
			return Result{}, err
		}
	}
	// The config goes last, so an interrupted init can be run again.
	key, created, err := ensureKey(cfg.Keypair)
	if err == nil {
		err = o.noteSerial(cfg, key.PublicKey())
	}
	if err != nil {
		return Result{}, err
	}
	mode := fs.FileMode(0o644)
	if len(o.RPC) > 0 {
		mode = 0o600 // An RPC URL may hold a token.
	}
	if err := durable.CreateFile(path, cfg.Render(), mode); err != nil {
		return Result{}, err
	}
	next := commandLine("run", "--config", path)
	if service {
		next, err = prepareService(path, cfg, created)
	}
	sources, compileErr := o.compileFiles(ctx, cfg)
	notice := publicityNotice
	if cfg.Offline() {
		notice = offlineNotice
	}
	return Result{
		Serial: cfg.Serial, Config: path, StateDir: cfg.StateDir, Keypair: cfg.Keypair, KeyCreated: created,
		Cluster: cfg.Chain.Cluster, Address: key.PublicKey().String(), Next: next, Notice: notice,
		Endpoint: cfg.MAVLink.Endpoint, Ports: ports, Listen: cfg.HTTP.Listen, Sources: sources,
	}, errors.Join(err, compileErr)
}

// Plan chooses the config's path and content, and touches no file.
func (o Options) Plan(root bool) (string, *config.Config, error) {
	if o.Serial == "" {
		return "", nil, errors.New("--serial is required, as in 'skyagent init --serial SKY-001'")
	}
	path, stateDir, err := o.paths(root)
	if err != nil {
		return "", nil, err
	}
	cfg := config.Default(o.Serial)
	cfg.StateDir, cfg.Keypair = stateDir, filepath.Join(stateDir, config.KeyFileName)
	cfg.MAVLink.Endpoint = o.Endpoint
	cfg.Chain.Cluster, cfg.Chain.RPC, cfg.Chain.AllowMainnet = o.Cluster, o.RPC, o.AllowMainnet
	if len(o.RPC) == 0 {
		cfg.Chain.RPC = config.DefaultRPC(o.Cluster)
	}
	if o.Cluster == "mainnet" && (!o.AllowMainnet || len(o.RPC) == 0) {
		return "", nil, errors.New("mainnet spends real SOL: it needs --allow-mainnet, and --rpc with your provider's URL")
	}
	if err := o.useFiles(cfg); err != nil {
		return "", nil, err
	}
	if fault, ok := errors.AsType[*config.Error](cfg.Validate()); ok {
		name := fault.Key[strings.LastIndexByte(fault.Key, '.')+1:]
		return "", nil, fmt.Errorf("--%s: %s", strings.ReplaceAll(name, "_", "-"), fault.Message)
	}
	return path, cfg, nil
}

func (o Options) paths(root bool) (path, stateDir string, err error) {
	path, stateDir = o.ConfigPath, o.StateDir
	named := config.IsFileName(o.Serial)
	switch {
	case path != "":
	case !root:
		path = config.LocalFile
	case named:
		path = systemConfigPath(o.Serial)
	default:
		return "", "", fmt.Errorf("--serial %q cannot name a file: use letters, digits, '-', '_' and '.', or pass --config", o.Serial)
	}
	if path, err = filepath.Abs(path); err != nil {
		return "", "", err
	}
	// A serial that is no file name borrows the config's.
	name := o.Serial
	if !named {
		name = strings.TrimSuffix(filepath.Base(path), ".toml")
	}
	switch {
	case stateDir != "":
	case filepath.Dir(path) == config.SystemDir:
		stateDir = filepath.Join(config.SystemStateDir, name)
	default:
		stateDir = filepath.Join(filepath.Dir(path), name+"-state")
	}
	stateDir, err = filepath.Abs(stateDir)
	return path, stateDir, err
}

func ensureKey(path string) (key solana.PrivateKey, created bool, err error) {
	dir := filepath.Dir(path)
	if err := durable.MkdirAll(filepath.Dir(dir), 0o755); err != nil {
		return nil, false, err
	}
	if err := durable.MkdirAll(dir, 0o700); err != nil {
		return nil, false, err
	}
	if key, err = keyfile.Load(path); !errors.Is(err, fs.ErrNotExist) {
		return key, false, err
	}
	key, err = keyfile.Create(path)
	return key, true, err
}

func (o Options) noteSerial(cfg *config.Config, address solana.PublicKey) error {
	if o.RenameFrom == "" {
		return identity.NoteSerial(cfg, address)
	}
	before := *cfg
	before.Serial = o.RenameFrom
	return identity.Rename(&before, address, cfg.Serial)
}
