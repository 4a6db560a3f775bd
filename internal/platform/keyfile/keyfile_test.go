package keyfile

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gagliardetto/solana-go"
)

func TestCreateThenLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key.json")
	if _, err := Load(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
	key, err := Create(path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Create(path); !errors.Is(err, fs.ErrExist) {
		t.Errorf("got %v, want fs.ErrExist", err)
	}
	for _, load := range []func(string) (solana.PrivateKey, error){Load, solana.PrivateKeyFromSolanaKeygenFile} {
		if got, err := load(path); err != nil || !bytes.Equal(got, key) {
			t.Errorf("the key did not come back: %v", err)
		}
	}
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
		t.Errorf("got %v, %v; want mode 0600", info, err)
	}
}

func TestBadKeysAreRefusedUnquoted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key.json")
	start := "[" + strings.Repeat("177,", 63)
	for text, want := range map[string]string{
		"": "64 numbers", "[177]": "64 numbers", start: "64 numbers", start + "1177]": "64 numbers", start + "177]": "does not match",
	} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Load(path)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(strings.TrimPrefix(err.Error(), path), "177") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
