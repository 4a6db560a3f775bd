package main

import (
	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/solana"
)

// chainClient reaches the config's endpoints without a key or a state folder.
func chainClient(cfg *config.Config) (*solana.Client, error) {
	return solana.New(solana.Options{Cluster: cfg.Chain.Cluster, URLs: cfg.Chain.RPC})
}

// ownerFlag reads --owner. A bad value is not echoed, since it may be a private key.
func ownerFlag(cmd *cobra.Command) (owner solana.PublicKey, given bool, err error) {
	flag := cmd.Flag("owner")
	if flag.Changed && owner.Set(flag.Value.String()) != nil {
		return owner, true, usageErrorf("--owner is not an address: give the drone's public key, in base58")
	}
	return owner, flag.Changed, nil
}
