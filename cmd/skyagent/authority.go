package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/publish"
	"skyagent/internal/chain/solana"
)

func newAuthorityCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "authority", Short: "Set or show who may publish zones"}
	cmd.AddCommand(newAuthoritySetCommand(), newAuthorityShowCommand())
	return cmd
}

func newAuthoritySetCommand() *cobra.Command {
	var flags changeFlags
	cmd := &cobra.Command{
		Use:   "set [NEW_AUTHORITY]",
		Short: "Name the wallet that may publish zones, once; by default that of --keypair",
		Args:  cobra.MaximumNArgs(1),
		RunE:  func(cmd *cobra.Command, args []string) error { return setAuthority(cmd, flags, args) },
	}
	flags.add(cmd)
	return cmd
}

func setAuthority(cmd *cobra.Command, flags changeFlags, args []string) error {
	var wallet solana.PublicKey
	// A bad value is not echoed, since it may be a private key.
	if len(args) > 0 && wallet.Set(args[0]) != nil {
		return usageErrorf("NEW_AUTHORITY is not an address: give a public key, in base58")
	}
	if flags.keypair == "" {
		return usageErrorf("give the key of the program's built-in wallet with --keypair FILE")
	}
	c, err := flags.prepare(cmd)
	if err != nil {
		return err
	}
	if len(args) == 0 {
		wallet = c.Key.PublicKey()
	}
	result := struct {
		Authority solana.PublicKey `json:"authority"`
		*changeReport
	}{wallet, &c.report}
	fmt.Fprintf(c.textOutput(), "Authority to set: %s\nThe program cannot change it later.\n", wallet)
	return c.run(result, func(ctx context.Context) (*publish.Plan, error) { return c.PlanAuthority(ctx, wallet) })
}

func newAuthorityShowCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "show", Short: "Show the wallet that may publish zones, and its balance", RunE: showAuthority}
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

type authorityReport struct {
	Cluster   string            `json:"cluster"`
	Program   solana.PublicKey  `json:"program"`
	Address   solana.PublicKey  `json:"address"`
	Authority *solana.PublicKey `json:"authority"` // null until it is set
	Balance   *uint64           `json:"balance_lamports,omitzero"`
}

func showAuthority(cmd *cobra.Command, _ []string) error {
	cfg, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	chain, err := openChain(cmd, cfg)
	if err != nil {
		return err
	}
	defer chain.Client.Close()
	authority, err := chain.registry().Authority(cmd.Context())
	if err != nil {
		return err
	}
	report := authorityReport{Cluster: cfg.Chain.Cluster, Program: cfg.Chain.ProgramID, Address: authority.Address}
	wallet := printable(cfg.Shell().Complete("not set; run 'skyagent authority set --keypair FILE'"))
	if authority.IsSet {
		balance, err := chain.Client.Balance(cmd.Context(), authority.Wallet)
		if err != nil {
			return err
		}
		report.Authority, report.Balance = &authority.Wallet, &balance
		wallet = fmt.Sprintf("%s, holding %s", authority.Wallet, sol(balance))
	}
	return printResult(cmd, report, "Authority: %s\nAccount:   %s\nProgram:   %s on %s\n", wallet, report.Address, report.Program, report.Cluster)
}
