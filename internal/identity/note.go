// Package identity keeps a key to one aircraft: it notes the serial that a key was made for and the
// machine that it runs on, and tells when either differs. It changes no key, config or flight.
package identity

import (
	"encoding/json"
	"errors"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/machine"
)

// A key's note lies beside it, under its name and KeySuffix. The state folder's repeats
// that, as the key's folder may be read-only, and adds the machine.
const (
	KeySuffix = ".serial"
	FileName  = "identity.json"
)

// note speaks only of the key with its address, so a new key starts afresh.
type note struct {
	Address solana.PublicKey `json:"address"`
	Serial  string           `json:"serial"`
	Former  []string         `json:"former_serials,omitempty"`

	Salt    string       `json:"salt,omitempty"`
	Machine machine.IDs  `json:"machine,omitempty"`  // hashed
	MovedBy machine.Kind `json:"moved_by,omitempty"` // what differed, until the operator settles it

	Checksum uint32 `json:"checksum"` // so that a flipped bit accuses nobody
}

func (n note) sum() uint32 {
	n.Checksum = 0
	data, _ := json.Marshal(n) // it holds only texts
	return crc32.ChecksumIEEE(data)
}

func statePath(cfg *config.Config) string { return filepath.Join(cfg.StateDir, FileName) }

// readNote gives the zero note for one that is missing, damaged or another key's.
func readNote(path string, address solana.PublicKey) (n note) {
	if !isFile(path) {
		return note{}
	}
	data, err := durable.ReadUpTo(path, 1<<16)
	if err != nil || json.Unmarshal(data, &n) != nil || n.Checksum != n.sum() || n.Address != address {
		return note{}
	}
	return n
}

// isFile keeps a reader from waiting on a pipe.
func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func (n note) write(path string) error {
	n.Checksum = n.sum()
	data, err := json.MarshalIndent(n, "", "  ")
	if err != nil {
		return err
	}
	if err := durable.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	mode := os.FileMode(0o644) // the service must read it, whoever owns the key's folder
	if n.Salt != "" {
		mode = 0o600 // a board's serial is short enough to be guessed from its hash
	}
	if err := durable.WriteFile(path, append(data, '\n'), mode); err != nil {
		return err
	}
	durable.InheritOwner(path)
	return nil
}

// NoteSerial records that the key is that of the config's serial, unless that is on record.
func NoteSerial(cfg *config.Config, address solana.PublicKey) error {
	if readNote(cfg.Keypair+KeySuffix, address).Serial == cfg.Serial {
		return nil
	}
	return note{Address: address, Serial: cfg.Serial}.write(cfg.Keypair + KeySuffix)
}

// Rename gives the key to another serial, and lets that take over the flights of the former ones.
func Rename(cfg *config.Config, address solana.PublicKey, serial string) error {
	former := []string{cfg.Serial}
	if claim, _ := ownClaim(cfg.Keypair, cfg.StateDir, address); claim.Serial != "" { // a record that is in use is the config's
		former = append(append(former, claim.Serial), claim.former...)
	}
	slices.Sort(former)
	former = slices.DeleteFunc(slices.Compact(former), func(name string) bool { return name == serial })
	return note{Address: address, Serial: serial, Former: former}.write(cfg.Keypair + KeySuffix)
}

// ForgetMachine makes the next machine on which the daemon runs this key's own. It does not note
// the present one, which may only be holding the card.
func ForgetMachine(cfg *config.Config, address solana.PublicKey) error {
	if _, err := os.ReadFile(statePath(cfg)); errors.Is(err, fs.ErrPermission) {
		return err
	}
	n := readNote(statePath(cfg), address)
	if n.Serial == "" {
		return nil
	}
	return note{Address: address, Serial: n.Serial, Former: n.Former}.write(statePath(cfg))
}
