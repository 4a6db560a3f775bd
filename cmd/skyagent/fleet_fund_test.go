package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/platform/keyfile"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/testenv"
)

func TestFleetFundOnMainnet(t *testing.T) {
	testenv.Binary(t) // while Go can still find its cache
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CONFIG_HOME", "")
	chain := ledger.New(ledger.Options{Genesis: "5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d"})
	server, err := chain.Listen()
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	keyPath := filepath.Join(t.TempDir(), "payer.json")
	payer, err := keyfile.Create(keyPath)
	if err != nil {
		t.Fatal(err)
	}
	chain.Fund(payer.PublicKey(), 1e9)
	drone := sdk.NewWallet().PublicKey()
	chain.Fund(drone, 1e8)
	roster := preflightFile(t, fmt.Sprintf("serial,owner\nSKY-1,%s\n", drone))
	withTypo := preflightFile(t, fmt.Sprintf("serial,owner\nSKY-0,%s\nSKY-1,%s\n", vectorZone, drone))
	settings := func(cluster string) string {
		return preflightFile(t, fmt.Sprintf("serial = 'S'\n[chain]\ncluster = %q\nallow_mainnet = %t\nrpc = [%q]\n", cluster, cluster == "mainnet", server.URL))
	}
	rpc, pay := " --rpc "+server.URL+"/secret-token", " --keypair "+keyPath
	for _, c := range []struct {
		args, want string
		code       int
		balance    uint64
	}{
		{rpc + pay + " --yes", "--level 0.5", 2, 1e8},
		{rpc + pay + " --yes --level 0,3", "--level 0.5", 2, 1e8},
		{rpc + " --level 0.3", "--keypair", 2, 1e8},
		{rpc + " --level 0.3 --keypair " + payer.String(), "looks like a secret key", 2, 1e8},
		{" --rpc 127.0.0.1/secret-token --dry-run --level 0.3", "not an HTTP URL", 2, 1e8},
		{rpc + " --level 0.3 --dry-run", "Plan for mainnet: 0.200000 SOL to 1 of 1 drone\n", 0, 1e8},
		{rpc + pay + " --level 0.3 --yes", "--allow-mainnet", 2, 1e8},
		{rpc + pay + " --level 0.3 --yes --config " + settings("localnet"), "it serves mainnet", 1, 1e8},
		{rpc + pay + " --level 0.3 --allow-mainnet", "not confirmed", 1, 1e8},
		{rpc + pay + " --level 0.0001 --allow-mainnet --yes", "a wallet must keep", 1, 1e8},
		{rpc + pay + " --level 2 --allow-mainnet --yes", "too little SOL", 1, 1e8},
		{rpc + pay + " --level 0.3 --allow-mainnet --yes --json", `"send_lamports": 200000000`, 0, 3e8},
		{rpc + pay + " --level 0.3 --allow-mainnet", "Nothing to change", 0, 3e8},
		{pay + " --level .300000001 --yes --config " + settings("mainnet"), "1 transaction", 0, 3e8 + 1},
		{rpc + pay + " --level 0.4 --allow-mainnet --yes --json --roster " + withTypo, `"error": "not every drone is funded; SKY-0`, 1, 4e8},
	} {
		got := testenv.Run(t, strings.Fields("fleet fund --roster "+roster+c.args)...)
		if said := got.Stdout + got.Stderr; got.Code != c.code || !strings.Contains(said, c.want) || strings.Contains(said, "secret-token") || chain.Balance(drone) != c.balance {
			t.Errorf("%s: %+v, and %d lamports", c.args, got, chain.Balance(drone))
		}
	}
}

// This asks the guard alone, since a fault in it would let the command call the public endpoint.
func TestFundingRefusesThePublicMainnetEndpoint(t *testing.T) {
	chain := &chainAccess{}
	chain.settings.RPC = []string{"https://api.mainnet-beta.solana.com"}
	if err := (&fundFlags{allowMainnet: true}).guardMainnet(t.Context(), chain); exitStatus(err) != exitUsage {
		t.Error(err)
	}
}
