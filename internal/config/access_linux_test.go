package config

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"skyagent/internal/sim/testenv"
)

func TestOnlyATokenThatOthersCanReadIsExposed(t *testing.T) {
	const token = "[http]\ntoken = '0123456789abcdef'"
	rpc := func(url string) string { return "[chain]\nrpc = ['http://127.0.0.1:1', '" + url + "']" }
	for _, c := range []struct {
		text    string
		mode    os.FileMode
		exposed bool
	}{
		{"", 0o644, false}, {token, 0o644, true}, {token, 0o604, true}, {token, 0o600, false}, {token, 0o640, false},
		{rpc("https://rpc.test/?api-key=k"), 0o644, true}, {rpc("https://me:pw@rpc.test"), 0o644, true},
		{rpc("https://rpc.test/v2/9fA2c1"), 0o644, true}, {rpc("https://rpc.test/abcdefghijklmnopqrstuvwx/"), 0o644, true},
		{rpc("https://rpc.test/v1/solana_devnet/?commitment=finalized"), 0o644, false},
	} {
		path := filepath.Join(t.TempDir(), "it's a.toml")
		if err := os.WriteFile(path, []byte("serial = 'S'\nstate_dir = '.'\n"+c.text), 0o600); err != nil || os.Chmod(path, c.mode) != nil {
			t.Fatal(err)
		}
		cfg, err := Load(path)
		if err != nil {
			t.Fatal(err)
		}
		message, command := cfg.Exposure()
		if c.exposed != (message != "") {
			t.Errorf("%q with mode %o: got %q", c.text, c.mode, message)
		}
		if err := exec.CommandContext(t.Context(), "sh", "-c", command).Run(); err != nil {
			t.Errorf("%s: %v", command, err)
		}
		if message, _ := cfg.Exposure(); message != "" {
			t.Errorf("after %s: %s", command, message)
		}
	}
}

func TestAnotherGroupExposesAToken(t *testing.T) {
	cfg, path, err := loadText(t, "serial = 'S'\nstate_dir = '.'\n[http]\ntoken = '0123456789abcdef'")
	if err != nil || os.Chmod(path, 0o640) != nil {
		t.Fatal(err)
	}
	if err := os.Chown(path, -1, 64123); err != nil {
		testenv.Missing(t, "giving a file away needs root: %v", err)
	}
	if message, _ := cfg.Exposure(); message != path+" holds http.token, and the group 64123 can read it" {
		t.Errorf("got %q", message)
	}
}
