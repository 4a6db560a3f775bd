package main

import (
	"github.com/spf13/cobra"

	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
)

// chainClient reaches the config's endpoints without a key or a state folder.
func chainClient(cfg *config.Config) (*solana.Client, error) {
	return solana.New(solana.Options{Cluster: cfg.Chain.Cluster, URLs: cfg.Chain.RPC})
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
