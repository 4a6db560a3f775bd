package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/keyfile"
	"skyagent/internal/testenv"
)

func TestInitNeverOverwrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "drone.toml")
	args := []string{"init", "--serial", "SKY-1", "--config", path, "--cluster", "localnet", "--rpc", "http://127.0.0.1:1/a,SECRET"}
	got := testenv.Run(t, append(args, "--json")...)
	var first initResult
	if err := json.Unmarshal([]byte(got.Stdout), &first); err != nil || got.Code != 0 || strings.Contains(got.Stdout+got.Stderr, "SECRET") {
		t.Fatalf("%+v", got)
	}
	if got := testenv.Run(t, append(args, "--serial", "SKY-2")...); got.Code != 1 || !strings.Contains(got.Stderr, "already exists") {
		t.Errorf("over a config: %+v", got)
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 2 {
		t.Errorf("got %v, want the config and one state folder", entries)
	}
	cfg, err := config.Load(path)
	if err != nil || cfg.Serial != "SKY-1" || len(cfg.Chain.RPC) != 1 || cfg.Log.AccountIntervalSet {
		t.Fatalf("got %+v, %v", cfg, err)
	}
	if key, err := keyfile.Load(cfg.Keypair); err != nil || key.PublicKey().String() != first.Address {
		t.Errorf("the key is not that of %s: %v", first.Address, err)
	}
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	if got := testenv.Run(t, args...); got.Code != 0 || !strings.Contains(got.Stdout, first.Address) {
		t.Errorf("over a key: %+v", got)
	}
}

func TestInitWritesNothingOnBadFlags(t *testing.T) {
	dir := t.TempDir()
	for _, bad := range [][]string{{"--serial", strings.Repeat("x", 33)}, {"--endpoint", "x"}, {"--cluster", "mainnet"}, {"--rpc", "x"}} {
		got := testenv.Run(t, append([]string{"init", "--serial", "S", "--config", filepath.Join(dir, "c.toml")}, bad...)...)
		if entries, _ := os.ReadDir(dir); got.Code != 2 || len(entries) != 0 || !strings.Contains(got.Stderr, bad[1]) && !strings.Contains(got.Stderr, bad[0]) {
			t.Errorf("%v: %+v, wrote %v", bad, got, entries)
		}
	}
}

func TestInitPaths(t *testing.T) {
	here := t.TempDir()
	t.Chdir(here)
	for _, test := range []struct {
		options     initOptions
		root        bool
		path, state string
	}{
		{initOptions{serial: "S"}, true, "/etc/skyagent/S.toml", "/var/lib/skyagent/S"},
		{initOptions{serial: "S"}, false, here + "/skyagent.toml", here + "/S-state"},
		{initOptions{serial: "S", configPath: "/etc/skyagent/x.toml"}, true, "/etc/skyagent/x.toml", "/var/lib/skyagent/S"},
		{initOptions{serial: "S", configPath: "/a/x.toml", stateDir: "d"}, true, "/a/x.toml", here + "/d"},
		{initOptions{serial: "../S", configPath: "/a/x.toml"}, true, "/a/x.toml", "/a/x-state"},
		{initOptions{serial: "../S"}, true, "", ""},
	} {
		path, state, err := test.options.paths(test.root)
		if path != test.path || state != test.state || (err != nil) != (path == "") {
			t.Errorf("%+v: got %q, %q, %v", test, path, state, err)
		}
	}
}
