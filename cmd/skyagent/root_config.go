package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
)

const (
	configVariable  = "SKYAGENT_CONFIG"
	localConfigFile = "skyagent.toml"
	systemConfigDir = "/etc/skyagent"
)

// addConfigFlag gives --config to a command that calls loadConfig.
func addConfigFlag(cmd *cobra.Command) {
	cmd.Flags().String("config", "", "settings `FILE` (default: $"+configVariable+", ./"+localConfigFile+", or the only one in "+systemConfigDir+")")
}

// loadConfig loads the file that --config names, or else the one it can find.
func loadConfig(cmd *cobra.Command) (*config.Config, error) {
	if cmd.Flags().Changed("config") {
		return loadOptionalConfig(cmd)
	}
	path, err := findConfig(systemConfigDir)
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
	if _, err := os.Lstat(localConfigFile); !errors.Is(err, fs.ErrNotExist) {
		return localConfigFile, nil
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
		return "", usageErrorf("no config found: pass --config FILE, or write one with 'skyagent init --serial SERIAL'")
	case 1:
		return found[0], nil
	}
	return "", usageErrorf("several configs found (%s): choose one with --config FILE", strings.Join(found, ", "))
}
