package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/history"
	"skyagent/internal/record"
	"skyagent/internal/sim/testenv"
)

func TestVerifyOffline(t *testing.T) {
	key, path := sdk.NewWallet().PrivateKey, filepath.Join(t.TempDir(), "flight")
	segment := record.Segment{Last: true, CutShort: true, Serial: "S\x1b[2J", Entries: []record.Entry{record.Point{FixType: 3}}}
	whole := record.File(key.PublicKey(), [][]byte{record.Seal(segment.Body(), key)})
	altered := bytes.Clone(whole)
	altered[len(altered)-1] ^= 1
	owner, other := key.PublicKey().String(), sdk.NewWallet().PublicKey().String()
	for name, c := range map[string]struct {
		file                  []byte
		owner, verdict, shown string
		code                  int
	}{
		"whole":          {whole, owner, "whole", "cut short", 0},
		"another signer": {whole, other, "whole", "not signed by " + other, 1},
		"altered":        {altered, owner, "altered", "signature", 1},
		"cut":            {whole[:len(whole)-1], owner, "incomplete", "cut inside", 1},
		"empty":          {nil, owner, "incomplete", "header", 1},
		"another format": {[]byte("{}"), owner, "altered", "--format record", 1},
	} {
		if err := os.WriteFile(path, c.file, 0o600); err != nil {
			t.Fatal(err)
		}
		var report history.Verification
		got := testenv.Run(t, "verify", path, "--owner", c.owner, "--json")
		if err := json.Unmarshal([]byte(got.Stdout), &report); err != nil || got.Code != c.code || report.Valid != (c.code == 0) ||
			string(report.Verdict) != c.verdict || report.Anchored || report.Anchor != "not_checked" || (report.Signer == owner) != (c.verdict == "whole") {
			t.Errorf("%s: %+v", name, got)
		}
		if got = testenv.Run(t, "verify", path, "--owner", c.owner); got.Code != c.code || !strings.Contains(got.Stdout, c.shown) || strings.Contains(got.Stdout, "\x1b") {
			t.Errorf("%s: %+v", name, got)
		}
	}
	if err := os.Truncate(path, record.MaxFileBytes+1); err != nil {
		t.Fatal(err)
	}
	if got := testenv.Run(t, "verify", path); got.Code != 1 || !strings.Contains(got.Stderr, "over 64 MiB") {
		t.Errorf("a huge file: %+v", got)
	}
	if got := testenv.Run(t, "verify", path, "--owner", key.String()); got.Code != 2 || strings.Contains(got.Stderr, key.String()) {
		t.Errorf("a private key for --owner: %+v", got)
	}
}
