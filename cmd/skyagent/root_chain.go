package main

import (
	"errors"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
)

// chainAccess reaches one deployment, without a key or a state folder.
type chainAccess struct {
	Client   *solana.Client
	Program  skychain.Program
	settings config.Chain
}

// addChainFlags lets a command reach the chain with no config.
func addChainFlags(cmd *cobra.Command) {
	cmd.Flags().StringArray("rpc", nil, "ask the endpoint at `URL`, which needs no config; may be repeated")
	cmd.Flags().String("program", "", "the SkyChain program's address `ID` (default: the config's, or the usual one)")
}

func wantsRPC(cmd *cobra.Command) bool { return cmd.Flags().Changed("rpc") }

// findChain searches for a config only without --rpc, so the one returned may be nil.
func findChain(cmd *cobra.Command) (*chainAccess, *config.Config, error) {
	load := loadConfig
	if wantsRPC(cmd) {
		load = loadOptionalConfig
	}
	cfg, err := load(cmd)
	if errors.Is(err, errNoConfig) {
		err = usageErrorf("no config found: name an endpoint with --rpc URL, or pass --config FILE")
	}
	if err != nil {
		return nil, nil, err
	}
	chain, err := openChain(cmd, cfg)
	return chain, cfg, err
}

// openChain does not touch the network. With no config, the cluster is whichever the endpoint serves.
func openChain(cmd *cobra.Command, cfg *config.Config) (*chainAccess, error) {
	settings, err := chainSettings(cmd, cfg)
	if err != nil {
		return nil, err
	}
	client, err := solana.New(solana.Options{Cluster: settings.Cluster, URLs: settings.RPC, Waiting: tellOfWaits(cmd)})
	return &chainAccess{client, skychain.Program{ID: settings.ProgramID}, settings}, err
}

// chainSettings lays --rpc and --program over the config's, or over the defaults with no cluster and no endpoint.
func chainSettings(cmd *cobra.Command, cfg *config.Config) (config.Chain, error) {
	settings := config.Default("").Chain
	if settings.Cluster, settings.RPC = "", nil; cfg != nil {
		settings = cfg.Chain
	}
	if wantsRPC(cmd) {
		settings.RPC = cmd.Flag("rpc").Value.(pflag.SliceValue).GetSlice()
	}
	for _, url := range settings.RPC {
		if _, err := config.ParseURL(url); err != nil {
			return settings, usageErrorf("--rpc %w", err)
		}
	}
	if cmd.Flags().Changed("program") && settings.ProgramID.Set(cmd.Flag("program").Value.String()) != nil {
		return settings, usageErrorf("--program is not an address in base58")
	}
	return settings, nil
}

func tellOfWaits(cmd *cobra.Command) func(error, time.Duration) {
	return func(reason error, wait time.Duration) {
		when := "now"
		if wait > 0 {
			when = "in " + wait.Round(time.Second).String()
		}
		cmd.PrintErrf("Trying again %s: %v\n", when, reason)
	}
}

// ownerFlag reads --owner, which may be absent. A bad value is not echoed, since it may be a private key.
func ownerFlag(cmd *cobra.Command) (owner *solana.PublicKey, err error) {
	if flag := cmd.Flag("owner"); flag.Changed {
		if owner = new(solana.PublicKey); owner.Set(flag.Value.String()) != nil {
			return nil, usageErrorf("--owner is not an address: give the drone's public key, in base58")
		}
	}
	return owner, nil
}
