package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/local"
)

const configVariable = "SKYAGENT_CONFIG"

var errNoConfig = usageErrorf("no config found: pass --config FILE, or write one with 'skyagent init --serial SERIAL'")

// addConfigFlag gives --config to a command that calls loadConfig.
func addConfigFlag(cmd *cobra.Command) {
	cmd.Flags().String("config", "", "settings `FILE` (default: $"+configVariable+", ./"+config.LocalFile+", or the only one in "+config.SystemDir+")")
}

// loadConfig loads the file that --config names, or else the one it can find.
func loadConfig(cmd *cobra.Command) (*config.Config, error) {
	if cmd.Flags().Changed("config") {
		return loadOptionalConfig(cmd)
	}
	path, err := findConfig(config.SystemDir)
	if err != nil {
		return nil, err
	}
	return config.Load(path)
}

// addOptionalConfigFlag gives --config to a command that calls loadOptionalConfig.
func addOptionalConfigFlag(cmd *cobra.Command) {
	cmd.Flags().String("config", "", "settings `FILE` (optional)")
}

// loadOptionalConfig returns nil without --config: it never searches.
func loadOptionalConfig(cmd *cobra.Command) (*config.Config, error) {
	if !cmd.Flags().Changed("config") {
		return nil, nil
	}
	path := cmd.Flag("config").Value.String()
	if path == "" {
		return nil, usageErrorf("--config is empty: give it a file name")
	}
	return config.Load(path)
}

func findConfig(systemDir string) (string, error) {
	if path := os.Getenv(configVariable); path != "" {
		return path, nil
	}
	if _, err := os.Lstat(config.LocalFile); !errors.Is(err, fs.ErrNotExist) {
		return config.LocalFile, nil
	}
	entries, err := os.ReadDir(systemDir)
	if errors.Is(err, fs.ErrPermission) {
		return "", usageErrorf("may not read %s: use sudo, or pass --config FILE", systemDir)
	}
	var found []string
	for _, entry := range entries {
		if name := entry.Name(); filepath.Ext(name) == ".toml" && name[0] != '.' && !entry.IsDir() {
			found = append(found, filepath.Join(systemDir, name))
		}
	}
	switch len(found) {
	case 0:
		return "", errNoConfig
	case 1:
		return found[0], nil
	}
	return "", usageErrorf("several configs found (%s): choose one with --config FILE", strings.Join(found, ", "))
}

// droneCommand makes a reporting command that asks the daemon, or else its state folder.
func droneCommand(use, short string, run func(*cobra.Command, local.Drone, []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, RunE: func(cmd *cobra.Command, args []string) error {
		cfg, err := loadConfig(cmd)
		if err != nil {
			return err
		}
		return run(cmd, local.Open(cmd.Context(), cfg, buildVersion(), readingProgress(cmd)), args)
	}}
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}
