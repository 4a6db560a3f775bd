// Package config reads and checks the agent's settings. It opens no link and no connection.
//
// A new key needs a field and a default here, a row in settings, and a line in
// configs/skyagent.example.toml.
package config

import (
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
)

// Where a config is looked for, and the default state folder of each serial.
const (
	LocalFile      = "skyagent.toml"
	SystemDir      = "/etc/skyagent"
	SystemStateDir = "/var/lib/skyagent"
)

// HiddenFromService reports whether a path is one that the unit's ProtectHome or PrivateTmp keeps from the daemon.
func HiddenFromService(path string) bool {
	return slices.ContainsFunc([]string{"/home/", "/root/", "/run/user/", "/tmp/", "/var/tmp/"}, func(dir string) bool { return strings.HasPrefix(path, dir) })
}

// KeyFileName is the default name of the key in the state folder.
const KeyFileName = "key.json"

// Config is the settings of one drone.
type Config struct {
	File string // the absolute path that it was loaded from, if any

	Serial   string
	Keypair  string
	StateDir string
	MAVLink  MAVLink
	Chain    Chain
	Zones    Zones
	Geofence Geofence
	Log      Log
	HTTP     HTTP
}

// MAVLink says how to reach the autopilot.
type MAVLink struct {
	Endpoint    string
	SystemID    uint8 // 0 finds the autopilot
	ComponentID uint8

	SigningKeyFile string // empty turns signing off
	Buzzer         bool   // play a tune with each warning
}

// Chain says which ledger to use and what may be spent on it.
type Chain struct {
	Cluster        string   // localnet, devnet, testnet or mainnet
	RPC            []string // may hold tokens: never print them
	ProgramID      solana.PublicKey
	SyncInterval   time.Duration
	StaleAfter     time.Duration
	MaxSOLPerDay   float64
	MaxPriorityFee uint64 // micro-lamports per compute unit
	AllowMainnet   bool
}

// Zones says where the zones come from.
type Zones struct {
	Chain      bool
	CoverageKM float64 // 0 turns the test off
	Files      []zonefile.Spec
}

// Publishes reports whether anything of a flight goes on chain.
func (l *Log) Publishes() bool { return l.Publish != "off" }

// Offline reports whether the agent has no use for the network.
func (c *Config) Offline() bool { return !c.Zones.Chain && !c.Log.Publishes() }

// Geofence says what to do near a zone.
type Geofence struct {
	Action        string // warn, hold, rtl or land
	WarnDistanceM float64
	Lookahead     time.Duration
	UploadFence   bool
	BrakingMS2    float64       // 0 reads it from the autopilot
	LinkDelay     time.Duration // there and back; 0 measures it
	LoiterRadiusM float64       // 0 reads it from the autopilot
	Permits       []guard.Permit

	// These three are written under [zones].
	HeightMarginM float64
	Advisory      []string // kinds
	TerrainDir    string   // of SRTM tiles; empty for none

	AuthorizeArming bool // answer PX4's requests to arm, and tell ArduPilot's script
}

// Log says what to record and publish.
type Log struct {
	AccountInterval    time.Duration // 0 logs events only
	AccountIntervalSet bool          // the file gave account_interval itself
	FlushInterval      time.Duration
	Publish            string // track, digest or off
	MaxStorageMB       int
}

// HTTP says where the local API listens.
type HTTP struct {
	Listen string // empty turns it off
	Token  string // never print it
}

var clusterRPC = map[string]string{
	"localnet": "http://127.0.0.1:8899",
	"devnet":   "https://api.devnet.solana.com",
	"testnet":  "https://api.testnet.solana.com",
}

// DefaultRPC returns a cluster's usual endpoints. Mainnet has none.
func DefaultRPC(cluster string) []string {
	if url, ok := clusterRPC[cluster]; ok {
		return []string{url}
	}
	return nil
}

// Default returns the settings of a file that holds only a serial. A serial
// that cannot name a folder leaves StateDir and Keypair empty.
func Default(serial string) *Config {
	c := &Config{
		Serial:  serial,
		MAVLink: MAVLink{Endpoint: "serial:/dev/serial0:921600", ComponentID: 191},
		Chain: Chain{
			Cluster:        "devnet",
			RPC:            DefaultRPC("devnet"),
			ProgramID:      solana.MustPublicKeyFromBase58("Hy29fH4BaM5PtuoVMPfQMwenb3d1ELBbfXq4YzuFxGDd"),
			SyncInterval:   30 * time.Second,
			StaleAfter:     24 * time.Hour,
			MaxSOLPerDay:   0.5,
			MaxPriorityFee: 10_000,
		},
		Zones:    Zones{Chain: true, CoverageKM: 200},
		Geofence: Geofence{Action: "warn", WarnDistanceM: 50, Lookahead: 10 * time.Second, HeightMarginM: 10, Advisory: []string{}},
		Log:      Log{AccountInterval: time.Minute, FlushInterval: time.Minute, Publish: "track", MaxStorageMB: 256},
		HTTP:     HTTP{Listen: "127.0.0.1:8787"},
	}
	if IsFileName(serial) {
		c.StateDir = filepath.Join(SystemStateDir, serial)
		c.Keypair = filepath.Join(c.StateDir, KeyFileName)
	}
	return c
}

// Guard gives the settings in the form that the guard takes.
func (g *Geofence) Guard() guard.Settings {
	advisory, _ := geofence.KindsOf(g.Advisory) // checked as it was loaded
	return guard.Settings{
		HeightMarginM: g.HeightMarginM, Advisory: advisory,
		WarnDistanceM: g.WarnDistanceM, Lookahead: g.Lookahead, Action: guard.Action(g.Action),
		BrakingMS2: g.BrakingMS2, LinkDelay: g.LinkDelay, LoiterRadiusM: g.LoiterRadiusM, Permits: g.Permits,
	}
}

// SigningKey reads the key that the settings name; nil is no signing.
func (m *MAVLink) SigningKey() (*wire.Key, error) {
	key, err := mavlink.LoadSigningKey(m.SigningKeyFile)
	if err != nil {
		return nil, &Error{Key: "mavlink.signing_key_file", Message: err.Error()}
	}
	return key, nil
}
