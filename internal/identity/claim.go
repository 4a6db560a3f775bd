package identity

import (
	"os"
	"path/filepath"

	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/logger"
	"skyagent/internal/platform/keyfile"
)

// Claim says whose a key is. The zero Claim means that nothing says.
type Claim struct {
	Serial   string
	Evidence string // the file or folder that says so

	former []string
}

// Whose finds the serial of a config's key: by its notes, by the flights beside it, by the other
// configs, and last by the folders beside its state folder, from which it may have been copied.
// The error is that of a flight record that could not be read, and comes only with no claim.
func Whose(cfg *config.Config, address solana.PublicKey, others config.Set) (Claim, error) {
	claim, err := ownClaim(cfg.Keypair, cfg.StateDir, address)
	if claim.Serial != "" {
		return claim, nil
	}
	var claims []Claim
	for _, path := range others.Paths() {
		if HoldsKey(others[path].Keypair, address) {
			claims = append(claims, Claim{Serial: others[path].Serial, Evidence: path})
		}
	}
	for _, dir := range siblings(cfg.StateDir) {
		if key := filepath.Join(dir, config.KeyFileName); HoldsKey(key, address) {
			claim, _ := ownClaim(key, dir, address) // a neighbour's faults are not this drone's
			claims = append(claims, claim)
		}
	}
	if claim := choose(claims, cfg.Serial); claim.Serial != "" {
		return claim, nil
	}
	return Claim{}, err
}

// choose prefers a claim for this serial: with one, the key is not new to it.
func choose(claims []Claim, serial string) (chosen Claim) {
	for _, claim := range claims {
		if chosen.Serial == "" || claim.Serial == serial {
			chosen = claim
		}
	}
	return chosen
}

// HoldsKey reports whether the file at path is the key of this address.
func HoldsKey(path string, address solana.PublicKey) bool {
	if !isFile(path) {
		return false
	}
	key, err := keyfile.Load(path)
	return err == nil && key.PublicKey() == address
}

func notedClaim(keyPath, stateDir string, address solana.PublicKey) Claim {
	for _, path := range []string{keyPath + KeySuffix, filepath.Join(stateDir, FileName)} {
		if n := readNote(path, address); n.Serial != "" {
			return Claim{n.Serial, path, n.Former}
		}
	}
	return Claim{}
}

// ownClaim falls back on the flight record, which is all that an earlier release left.
func ownClaim(keyPath, stateDir string, address solana.PublicKey) (Claim, error) {
	claim := notedClaim(keyPath, stateDir, address)
	if claim.Serial != "" {
		return claim, nil
	}
	err := logger.ReadLogbook(stateDir, func(book logger.Logbook) error {
		if serial, owner := book.Drone(); owner == address {
			claim = Claim{Serial: serial, Evidence: "the flight record in " + stateDir}
		}
		return nil
	})
	return claim, err
}

func siblings(stateDir string) (dirs []string) {
	parent := filepath.Dir(stateDir)
	entries, _ := os.ReadDir(parent) // what cannot be read says nothing
	for _, entry := range entries {
		if dir := filepath.Join(parent, entry.Name()); entry.IsDir() && dir != stateDir {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}
