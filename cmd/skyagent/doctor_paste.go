package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
)

// pasteable completes the commands that a text quotes, for the drone that cmd is about.
func pasteable(cmd *cobra.Command, text string) string {
	if cmd.Flags().Lookup("config") == nil || cmd.Name() == "init" || strings.HasPrefix(cmd.CommandPath(), "skyagent fleet") { // a fleet's advice is for other machines
		return text
	}
	path, err := configPath(cmd)
	if info, _ := os.Stat(path); err != nil || info != nil && !info.Mode().IsRegular() { // a pipe cannot be read twice
		return text
	}
	cfg, err := config.Load(path)
	if err != nil {
		cfg = &config.Config{}
		cfg.File, _ = filepath.Abs(path) // without it, the commands stay as they are
	}
	return cfg.Shell().Complete(text)
}
