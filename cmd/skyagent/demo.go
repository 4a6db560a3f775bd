package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"skyagent/internal/demo"
)

func newDemoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Fly the whole job in simulation, with no hardware or network",
		RunE: func(cmd *cobra.Command, _ []string) error {
			narration := cmd.OutOrStdout()
			if wantsJSON(cmd) {
				narration = cmd.ErrOrStderr()
			}
			result, err := demo.Run(cmd.Context(), narration)
			if err != nil {
				return fmt.Errorf("the demo failed: %w", err)
			}
			if wantsJSON(cmd) {
				return printJSON(cmd, result)
			}
			return nil
		},
	}
	addJSONFlag(cmd)
	return cmd
}
