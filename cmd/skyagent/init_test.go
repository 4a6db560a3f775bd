package main

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/setup"
	"skyagent/internal/sim/testenv"
)

func TestInitNeverOverwrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "drone.toml")
	args := []string{"init", "--serial", "SKY-1", "--config", path, "--cluster", "localnet", "--rpc", "http://127.0.0.1:1/a,SECRET"}
	got := testenv.Run(t, append(args, "--json")...)
	var first setup.Result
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

func TestInitAsksUntilAPortIsChosen(t *testing.T) {
	offers := []setup.Port{{Endpoint: "a"}, {Endpoint: "b"}}
	for typed, want := range map[string]string{"2\n": "b", "\n": "default", "0\n3\nx\n 1 \n": "a", "9\n": ""} {
		got, err := askForPort(t.Context(), strings.NewReader(typed), io.Discard, offers, "default")
		if got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v, want %q", typed, got, err, want)
		}
	}
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	silent, keyboard := io.Pipe()
	defer keyboard.Close()
	if _, err := askForPort(ctx, silent, io.Discard, offers, "default"); err == nil {
		t.Error("an interrupt chose a port")
	}
}

func TestInitGivesEachDroneItsOwnHTTPPort(t *testing.T) {
	dir, seen := t.TempDir(), map[string]bool{}
	for _, serial := range []string{"A", "B", "C"} {
		path := filepath.Join(dir, serial+".toml")
		got := testenv.Run(t, "init", "--serial", serial, "--config", path, "--cluster", "localnet")
		cfg, err := config.Load(path)
		if err != nil || seen[cfg.HTTP.Listen] || !strings.Contains(got.Stdout, cfg.HTTP.Listen) {
			t.Fatalf("%s: %+v, %v, after %v", serial, got, err, seen)
		}
		seen[cfg.HTTP.Listen] = true
	}
}
