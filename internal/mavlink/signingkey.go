package mavlink

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"unicode"
	"unicode/utf8"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/durable"
)

const (
	passphrasePrefix = "passphrase:"
	maxKeyFile       = 1024
	keyForms         = `write 64 hex digits, or "passphrase:" and then the passphrase, or 32 raw bytes`
)

// LoadSigningKey reads a key file. An empty path gives nil: no signing. Errors
// show neither the content nor the path, which may be a secret put there by mistake.
func LoadSigningKey(path string) (*wire.Key, error) {
	if path == "" {
		return nil, nil
	}
	data, err := durable.ReadUpTo(path, maxKeyFile)
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("%w: name a file that this user can read", err)
	}
	key, err := parseSigningKey(data)
	if err == nil && key == (wire.Key{}) {
		err = errors.New("is all zeros, which turns signing off in an autopilot: remove the setting, or give the real key")
	}
	if err != nil {
		return nil, fmt.Errorf("the file %w", err)
	}
	return &key, nil
}

// parseSigningKey accepts no content that could be meant in two ways.
func parseSigningKey(data []byte) (key wire.Key, err error) {
	line := strings.TrimRight(string(data), "\r\n")
	isText := utf8.ValidString(line) && !strings.ContainsFunc(line, unicode.IsControl)
	passphrase, isPassphrase := strings.CutPrefix(line, passphrasePrefix)
	decoded, hexErr := hex.DecodeString(strings.TrimSpace(line))
	switch {
	case len(data) > maxKeyFile:
		return key, fmt.Errorf("is over %d bytes: %s", maxKeyFile, keyForms)
	case isPassphrase && (!isText || passphrase == "" || passphrase != strings.TrimSpace(passphrase)):
		return key, errors.New("has a passphrase that is empty, is not one line, or starts or ends with a space: " +
			"write it straight after the colon, or give its SHA-256 as 64 hex digits")
	case isPassphrase:
		return sha256.Sum256([]byte(passphrase)), nil // as MAVProxy and Mission Planner do
	case hexErr == nil && len(decoded) == len(key):
		return wire.Key(decoded), nil
	case len(data) == len(key) && !isText:
		return wire.Key(data), nil
	case len(data) == len(key):
		return key, errors.New("holds 32 characters, which could be a key or a passphrase: " + keyForms + " that are not text")
	}
	return key, errors.New("holds no key: " + keyForms)
}
