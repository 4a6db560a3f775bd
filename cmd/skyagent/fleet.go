package main

import (
	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/fleet"
)

func newFleetCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "fleet", Short: "Look after many drones, from a roster and the chain"}
	cmd.AddCommand(
		newFleetStatusCommand(),
		newFleetFundCommand(),
		newFleetExportCommand(),
		newFleetServeCommand(),
	)
	return cmd
}

// fleetAccess is what every fleet command starts from.
type fleetAccess struct {
	*chainAccess
	Config *config.Config // nil with --rpc alone
	Roster []fleet.Member
}

// fleetCommand makes a command that is given a roster and a chain.
func fleetCommand(use, short string, run func(*cobra.Command, *fleetAccess) error) *cobra.Command {
	var path string
	cmd := &cobra.Command{Use: use, Short: short, RunE: func(cmd *cobra.Command, _ []string) error {
		if path == "" {
			return usageErrorf("list the drones with --roster FILE: CSV with the columns serial, owner and, if wanted, url")
		}
		roster, err := fleet.ReadRoster(path)
		if err != nil {
			return usageError{err}
		}
		chain, cfg, err := findChain(cmd)
		if err != nil {
			return err
		}
		defer chain.Client.Close()
		return run(cmd, &fleetAccess{chain, cfg, roster})
	}}
	cmd.Flags().StringVar(&path, "roster", "", "the drones, as a CSV `FILE` with the columns serial, owner and, if wanted, url")
	addChainFlags(cmd)
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}
