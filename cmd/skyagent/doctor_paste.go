package main

import (
	"os"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
)

// pasteable completes the commands that a text quotes, for the drone that cmd is about.
func pasteable(cmd *cobra.Command, text string) string {
	if cmd.Flags().Lookup("config") == nil || cmd.Name() == "init" {
		return text
	}
	path := loadedConfigPath(cmd)
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe cannot be read twice
		return text
	}
	cfg, err := config.Load(path)
	if err != nil {
		return text
	}
	return cfg.Shell().Complete(text)
}
