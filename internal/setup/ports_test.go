package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/testenv"
)

func TestInitOffersEachPortOnceByItsSteadiestName(t *testing.T) {
	dev := t.TempDir()
	err := os.MkdirAll(dev+"/serial/by-id", 0o700)
	for _, name := range []string{"ttyACM0", "ttyAMA0", "ttyAMA10", "ttyS3", "ttyUSB0"} {
		err = errors.Join(err, os.WriteFile(filepath.Join(dev, name), nil, 0o600))
	}
	for link, target := range map[string]string{"serial/by-id/fc": "../../ttyACM0", "serial/by-id/gone": "../../ttyACM1", "serial0": "ttyAMA10"} {
		err = errors.Join(err, os.Symlink(target, filepath.Join(dev, link)))
	}
	if err != nil {
		t.Fatal(err)
	}
	got, want := offerPorts(dev), []string{"serial/by-id/fc", "serial0", "ttyAMA0", "ttyUSB0"}
	if len(got) != len(want) {
		t.Fatalf("got %v, want %v", got, want)
	}
	for i, name := range want {
		if got[i].Endpoint != "serial:"+dev+"/"+name+":921600" || (got[i].Note != "") != (name == "serial0") {
			t.Errorf("got %v, want %s", got[i], name)
		}
	}
}

func TestInitAsksUntilAPortIsChosen(t *testing.T) {
	offers := []portOffer{{Endpoint: "a"}, {Endpoint: "b"}}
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
