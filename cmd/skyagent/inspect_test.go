package main

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/config"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/testenv"
)

func TestInspect(t *testing.T) {
	chain, configPath := preflightLedger(t)
	program := skychain.Program{ID: config.Default("x").Chain.ProgramID}
	put := func(owner sdk.PublicKey, data ...[]byte) string {
		key := sdk.NewWallet().PublicKey()
		chain.SetAccount(key, owner, 1, slices.Concat(data...))
		return key.String()
	}
	chain.PutZone("mtl-airport", math.MaxUint64, [][2]float64{{1, 1}, {1, 2}, {2, 2}})
	chain.PutZone("bad\x1b", 1, [][2]float64{{math.NaN(), math.Inf(-1)}, {1, 2}, {2, 2}})
	bad, _ := program.ZoneAddress("bad\x1b")
	log, _ := hex.DecodeString("0900000044524f4e452d303031006c286b000000000000000000c0464000000000006052c0")
	chain.SetAccount(sdk.MustPublicKeyFromBase58(vectorLog), program.ID, 1, slices.Concat(skychain.LogDiscriminator, log))
	for _, c := range []struct {
		args       string
		code       int
		json, text string
	}{
		{vectorZone, 0, `"zone_id": "18446744073709551615"`, "Address matches  yes\nEnforced         yes"},
		{bad.String(), 1, `"-Inf"`, "Enforced         no"},
		{vectorLog, 0, `"address_matches": null`, "2026-12-21T00:00:00Z"},
		{vectorLog + " --owner " + vectorOwner, 0, `"address_matches": true`, "45.5, -73.5"},
		{vectorLog + " --owner " + vectorZone, 1, `"address_matches": false`, "does not show"},
		{put(program.ID, skychain.AuthorityDiscriminator, make([]byte, 32)), 0, `"address_matches": false`, "Authority"},
		{put(program.ID, skychain.ZoneDiscriminator, make([]byte, 24), []byte{200}, make([]byte, 35)), 1, `"radius_m": 200`, "68-byte circle"},
		{put(program.ID, skychain.ZoneDiscriminator, make([]byte, 8), []byte{255, 0, 0, 0}), 1, `"offset": 16`, "0010  ff 00 00 00\n      ^^ byte 16"},
		{put(program.ID), 1, `"kind": "unknown"`, "^^ byte 0"},
		{put(sdk.SystemProgramID), 1, `"kind": "foreign"`, "another program"},
		{vectorOwner, 1, `"kind": "absent"`, "no finalized account"},
	} {
		args := append(strings.Fields("inspect "+c.args), "--config", configPath)
		if got := testenv.Run(t, args...); got.Code != c.code || !strings.Contains(got.Stdout, c.text) || strings.Contains(got.Stdout, "\x1b") {
			t.Errorf("want %q: %+v", c.text, got)
		}
		if got := testenv.Run(t, append(args, "--json")...); got.Code != c.code || !json.Valid([]byte(got.Stdout)) || !strings.Contains(got.Stdout, c.json) {
			t.Errorf("want %q: %+v", c.json, got)
		}
	}
}

func TestInspectNeedsNoConfig(t *testing.T) {
	chain := ledger.New(ledger.Options{Genesis: "EtWTRABZaYq6iMfeYKouRu166VU2xqa1wcaWoxPkrZBG"})
	chain.PutZone("mtl-airport", 1, [][2]float64{{1, 1}, {1, 2}, {2, 2}})
	server := httptest.NewServer(chain)
	defer server.Close()
	t.Setenv(configVariable, "absent.toml")
	if got := testenv.Run(t, "inspect", vectorZone, "--rpc", server.URL, "--json"); got.Code != 0 || !strings.Contains(got.Stdout, `"cluster": "devnet"`) {
		t.Errorf("%+v", got)
	}
	if got := testenv.Run(t, "inspect", vectorZone, "--rpc", server.URL, "--program", vectorOwner); got.Code != 1 || !strings.Contains(got.Stdout, "another program") {
		t.Errorf("%+v", got)
	}
}
