package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/publish"
)

func newZonesPruneCommand() *cobra.Command {
	var flags changeFlags
	cmd := &cobra.Command{
		Use:   "prune",
		Short: "Delete from the chain every piece that has expired, and get its rent back",
		Long: "Delete from the chain every piece whose last date has passed, by both the chain's\n" +
			"clock and this machine's, and get its rent back.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := flags.prepare(cmd)
			if err != nil {
				return err
			}
			return c.run(&c.report, func(ctx context.Context) (*publish.Plan, error) { return c.PlanPrune(ctx, time.Now()) })
		},
	}
	flags.add(cmd)
	return cmd
}
