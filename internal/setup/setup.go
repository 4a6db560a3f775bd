package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/gagliardetto/solana-go"
	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/durable"
	"skyagent/internal/keyfile"
)

type initOptions struct {
	serial, configPath, stateDir, endpoint, cluster string
	rpc                                             []string
	allowMainnet                                    bool
}

type initResult struct {
	Serial     string `json:"serial"`
	Config     string `json:"config"`
	StateDir   string `json:"state_dir"`
	Keypair    string `json:"keypair"`
	KeyCreated bool   `json:"key_created"`
	Cluster    string `json:"cluster"`
	Address    string `json:"address"`
	Next       string `json:"next"`
	Notice     string `json:"notice"`

	Endpoint string      `json:"endpoint"`
	Ports    []portOffer `json:"ports"` // found, when none was chosen
	Listen   string      `json:"listen"`
}

const publicityNotice = `What is published is public and permanent: anyone can read where and when this drone flew, and nothing
can be deleted. To publish only hashes, set publish = "digest" under [log] before the first flight.`

func newInitCommand() *cobra.Command {
	var o initOptions
	cmd := &cobra.Command{
		Use:     "init",
		Short:   "Write a config and a key for a drone; never overwrites",
		Example: "  skyagent init --serial SKY-001 --endpoint serial:/dev/ttyACM0:115200",
		RunE: func(cmd *cobra.Command, _ []string) error {
			result, err := o.run(cmd)
			if err != nil {
				return err
			}
			return result.print(cmd)
		},
	}
	defaults, flags := config.Default(""), cmd.Flags()
	flags.StringVar(&o.serial, "serial", "", "the drone's `SERIAL`, 1 to 32 bytes (required)")
	flags.StringVar(&o.configPath, "config", "", "`FILE` to write (default: ./"+localConfigFile+"; as root, "+systemConfigDir+"/SERIAL.toml)")
	flags.StringVar(&o.stateDir, "state-dir", "", "`DIR` for the key, zones and logs (default: beside the config, or in "+config.SystemStateDir+")")
	flags.StringVar(&o.endpoint, "endpoint", defaults.MAVLink.Endpoint, "the autopilot's `ENDPOINT`")
	flags.StringVar(&o.cluster, "cluster", defaults.Chain.Cluster, "`CLUSTER`: localnet, devnet, testnet or mainnet")
	flags.StringArrayVar(&o.rpc, "rpc", nil, "RPC `URL`; repeat it for fallbacks (default: the cluster's)")
	flags.BoolVar(&o.allowMainnet, "allow-mainnet", false, "agree to spend real SOL")
	addJSONFlag(cmd)
	return cmd
}

func (o initOptions) run(cmd *cobra.Command) (initResult, error) {
	path, cfg, err := o.plan(os.Geteuid() == 0)
	if err != nil {
		return initResult{}, err
	}
	if _, err := os.Lstat(path); err == nil {
		return initResult{}, fmt.Errorf("%s already exists, and nothing was changed: edit it, or choose another --config", path)
	}
	ports, err := settlePorts(cmd, cfg, filepath.Dir(path))
	if err != nil {
		return initResult{}, err
	}
	if err := durable.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return initResult{}, err
	}
	// The config goes last, so an interrupted init can be run again.
	key, created, err := ensureKey(cfg.Keypair)
	if err != nil {
		return initResult{}, err
	}
	mode := fs.FileMode(0o644)
	if len(o.rpc) > 0 {
		mode = 0o600 // An RPC URL may hold a token.
	}
	if err := durable.CreateFile(path, cfg.Render(), mode); err != nil {
		return initResult{}, err
	}
	next := "skyagent run --config " + shellWord(path)
	if path == systemConfigPath(o.serial) {
		next, err = prepareService(path, cfg, created)
	}
	return initResult{
		Serial: cfg.Serial, Config: path, StateDir: cfg.StateDir, Keypair: cfg.Keypair, KeyCreated: created,
		Cluster: cfg.Chain.Cluster, Address: key.PublicKey().String(), Next: next, Notice: publicityNotice,
		Endpoint: cfg.MAVLink.Endpoint, Ports: ports, Listen: cfg.HTTP.Listen,
	}, err
}

// settlePorts picks the HTTP port, and on a terminal asks for the serial one.
// It returns the serial ports that it found and could not ask about.
func settlePorts(cmd *cobra.Command, cfg *config.Config, configDir string) ([]portOffer, error) {
	cfg.HTTP.Listen = unclaimedListen(cfg.HTTP.Listen, configDir, systemConfigDir)
	if cmd.Flags().Changed("endpoint") {
		return []portOffer{}, nil
	}
	offers := offerPorts("/dev")
	if len(offers) == 0 || wantsJSON(cmd) || !isTerminalStream(cmd.InOrStdin()) || !isTerminalStream(cmd.ErrOrStderr()) {
		return offers, nil
	}
	var err error
	cfg.MAVLink.Endpoint, err = askForPort(cmd.Context(), cmd.InOrStdin(), cmd.ErrOrStderr(), offers, cfg.MAVLink.Endpoint)
	return []portOffer{}, err
}

// plan chooses the config's path and content, and touches no file.
func (o initOptions) plan(root bool) (string, *config.Config, error) {
	if o.serial == "" {
		return "", nil, usageErrorf("--serial is required, as in 'skyagent init --serial SKY-001'")
	}
	path, stateDir, err := o.paths(root)
	if err != nil {
		return "", nil, err
	}
	cfg := config.Default(o.serial)
	cfg.StateDir, cfg.Keypair = stateDir, filepath.Join(stateDir, config.KeyFileName)
	cfg.MAVLink.Endpoint = o.endpoint
	cfg.Chain.Cluster, cfg.Chain.RPC, cfg.Chain.AllowMainnet = o.cluster, o.rpc, o.allowMainnet
	if len(o.rpc) == 0 {
		cfg.Chain.RPC = config.DefaultRPC(o.cluster)
	}
	if o.cluster == "mainnet" && (!o.allowMainnet || len(o.rpc) == 0) {
		return "", nil, usageErrorf("mainnet spends real SOL: it needs --allow-mainnet, and --rpc with your provider's URL")
	}
	if fault, ok := errors.AsType[*config.Error](cfg.Validate()); ok {
		name := fault.Key[strings.LastIndexByte(fault.Key, '.')+1:]
		return "", nil, usageErrorf("--%s: %s", strings.ReplaceAll(name, "_", "-"), fault.Message)
	}
	return path, cfg, nil
}

func (o initOptions) paths(root bool) (path, stateDir string, err error) {
	path, stateDir = o.configPath, o.stateDir
	named := config.IsFileName(o.serial)
	switch {
	case path != "":
	case !root:
		path = localConfigFile
	case named:
		path = systemConfigPath(o.serial)
	default:
		return "", "", usageErrorf("--serial %q cannot name a file: use letters, digits, '-', '_' and '.', or pass --config", o.serial)
	}
	if path, err = filepath.Abs(path); err != nil {
		return "", "", err
	}
	// A serial that is no file name borrows the config's.
	name := o.serial
	if !named {
		name = strings.TrimSuffix(filepath.Base(path), ".toml")
	}
	switch {
	case stateDir != "":
	case filepath.Dir(path) == systemConfigDir:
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

func (r initResult) print(cmd *cobra.Command) error {
	if wantsJSON(cmd) {
		return printJSON(cmd, r)
	}
	verb := "Kept "
	if r.KeyCreated {
		verb = "Wrote"
	}
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s\n%s %s (the drone's key: back it up)\n\n%s\nFund this address with %s SOL, to pay for logs:\n  %s\n\n%s\n\nThen:\n  %s\n",
		printable(r.Config), verb, printable(r.Keypair), r.describePorts(), r.Cluster, r.Address, publicityNotice, printable(r.Next))
	return err
}

func (r initResult) describePorts() string {
	var text strings.Builder
	fmt.Fprintf(&text, "Status page: http://%s\nAutopilot:   %s\n", r.Listen, printable(r.Endpoint))
	if len(r.Ports) > 0 {
		text.WriteString("Serial ports found; to use one, set endpoint under [mavlink]:\n")
	}
	for _, port := range r.Ports {
		fmt.Fprintf(&text, "  %s\n", port)
	}
	return text.String()
}

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
