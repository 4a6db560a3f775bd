package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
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
		"whole":             {whole, owner, "whole", "cut short", 0},
		"another signer":    {whole, other, "whole", "not signed by " + other, 1},
		"altered":           {altered, owner, "altered", "signature", 1},
		"cut":               {whole[:len(whole)-1], owner, "incomplete", "cut inside", 1},
		"cut in the magic":  {whole[:3], owner, "incomplete", "header", 1},
		"damaged magic":     {slices.Concat([]byte("X"), whole[1:9]), owner, "altered", "does not start", 1},
		"overwritten magic": {slices.Concat(make([]byte, 8), whole[8:]), owner, "altered", "does not start", 1},
		"damaged version":   {slices.Concat(whole[:7], []byte{9}, whole[8:]), owner, "altered", "version 9", 1},
		"empty":             {nil, owner, "not_a_record", "it is empty", 1},
		"another format":    {[]byte("{}"), owner, "not_a_record", "--format record", 1},
		"a roster":          {[]byte("SKY-001," + owner), owner, "not_a_record", "it is text", 1},
		"a KML export":      {[]byte(`<?xml version="1.0"?><kml>`), owner, "not_a_record", "map file", 1},
		"a photo":           {append([]byte("\xff\xd8\xff"), make([]byte, 99)...), owner, "not_a_record", "picture", 1},
		"a zip":             {append([]byte("PK\x03\x04"), whole...), owner, "not_a_record", "unpack", 1},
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
		if got = testenv.Run(t, "verify", path, "--owner", c.owner); got.Code != c.code || !strings.Contains(got.Stdout, c.shown) || strings.Contains(got.Stdout, "\x1b") ||
			strings.Contains(got.Stdout, "altered") != (c.verdict == "altered") {
			t.Errorf("%s: %+v", name, got)
		}
	}
	if got := testenv.Run(t, "verify", t.TempDir()); got.Code != 1 || !strings.Contains(got.Stdout, "it is a folder") {
		t.Errorf("a folder: %+v", got)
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
