// Package keyfile reads and writes keys as solana-keygen does: a JSON array of
// 64 bytes, the seed and then the public key. No error holds any of them.
package keyfile

import (
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/platform/durable"
)

const maxFileSize = 1 << 16

// Load reads a key. If there is no file, the error matches fs.ErrNotExist.
func Load(path string) (solana.PrivateKey, error) {
	data, err := durable.ReadUpTo(path, maxFileSize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("key: %w: check the path, restore the file from a backup, or make a key there with solana-keygen", err)
	} else if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("key: %w: only its owner may read it, or root by sudo", err)
	} else if err != nil {
		return nil, fmt.Errorf("key: %w", err)
	}
	var key []byte
	data = bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff")))
	if !bytes.HasPrefix(data, []byte("[")) || json.Unmarshal(data, &key) != nil || len(key) != ed25519.PrivateKeySize {
		return nil, fmt.Errorf("%s is not a key file: use a JSON array of 64 numbers from 0 to 255, as solana-keygen writes", path)
	}
	if !bytes.Equal(ed25519.NewKeyFromSeed(key[:ed25519.SeedSize]), key) {
		return nil, fmt.Errorf("%s is damaged, as its public half does not match its secret half: restore it from a backup", path)
	}
	return key, nil
}

// Create writes a new key that only its owner can read. If the name is taken,
// it changes nothing and its error matches fs.ErrExist.
func Create(path string) (solana.PrivateKey, error) {
	return generate(func(data []byte) error { return durable.CreateFile(path, data, 0o600) })
}

// Replace puts a new key in place of the file at path in one step, with the same mode and owner. The old key is gone: copy it first.
func Replace(path string) (solana.PrivateKey, error) {
	return generate(func(data []byte) error { return durable.Rewrite(path, data) })
}

func generate(save func([]byte) error) (solana.PrivateKey, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	data, err := json.Marshal([ed25519.PrivateKeySize]byte(key))
	if err != nil {
		return nil, err
	}
	if err := save(data); err != nil {
		return nil, err
	}
	return solana.PrivateKey(key), nil
}
