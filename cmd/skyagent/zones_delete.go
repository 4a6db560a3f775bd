package main

import (
	"context"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/publish"
)

func newZonesDeleteCommand() *cobra.Command {
	var flags changeFlags
	cmd := &cobra.Command{
		Use:   "delete NAME...",
		Short: "Delete every piece of the named zones from the chain, and get their rent back",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, names []string) error {
			c, err := flags.prepare(cmd)
			if err != nil {
				return err
			}
			return c.run(&c.report, func(ctx context.Context) (*publish.Plan, error) { return c.PlanDelete(ctx, names) })
		},
	}
	flags.add(cmd)
	return cmd
}
