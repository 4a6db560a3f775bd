package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/local"
)

const configVariable = "SKYAGENT_CONFIG"

var errNoConfig = usageErrorf("no config found: pass --config FILE, or write one with 'skyagent init --serial SERIAL'")

// addConfigFlag gives --config to a command that calls loadConfig.
func addConfigFlag(cmd *cobra.Command) {
	cmd.Flags().String("config", "", "settings `FILE`, or a drone's serial (default: $"+configVariable+", ./"+config.LocalFile+", or the only one in "+config.SystemDir+")")
}

// acceptSerial lets a command that has --config, and no argument of its own, take that flag's value bare.
func acceptSerial(cmd *cobra.Command) {
	cmd.Use += " [SERIAL]"
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) == 0:
			return nil
		case len(args) > 1 || cmd.Flags().Changed("config"):
			return fmt.Errorf("unexpected argument %q: name one drone, by its serial or with --config", args[len(args)-1])
		}
		return cmd.Flags().Set("config", args[0])
	}
}

// configPath gives the file that --config stands for, or else the one it can find.
func configPath(cmd *cobra.Command) (string, error) {
	flag := cmd.Flag("config")
	if !flag.Changed {
		return findConfig(config.SystemDir)
	}
	if flag.Value.String() == "" {
		return "", usageErrorf("--config is empty: give it a file name or a serial")
	}
	path, err := config.Resolve(flag.Value.String(), config.SystemDir)
	if err != nil {
		return "", err
	}
	return path, flag.Value.Set(path) // whoever reads the flag later gets a path
}

// loadConfig never falls back on the last good config, so it suits a command that spends or publishes.
func loadConfig(cmd *cobra.Command) (*config.Config, error) {
	path, err := configPath(cmd)
	if err != nil {
		return nil, err
	}
	return config.Load(path)
}

// addOptionalConfigFlag gives --config to a command that calls loadOptionalConfig.
func addOptionalConfigFlag(cmd *cobra.Command) {
	cmd.Flags().String("config", "", "settings `FILE`, or a drone's serial (optional)")
}

// loadOptionalConfig returns nil without --config: it never searches.
func loadOptionalConfig(cmd *cobra.Command) (*config.Config, error) {
	if !cmd.Flags().Changed("config") {
		return nil, nil
	}
	return loadConfig(cmd)
}

func findConfig(systemDir string) (string, error) {
	if name := os.Getenv(configVariable); name != "" {
		return config.Resolve(name, systemDir)
	}
	if _, err := os.Lstat(config.LocalFile); !errors.Is(err, fs.ErrNotExist) {
		return config.LocalFile, nil
	}
	found, err := config.Installed(systemDir)
	if err != nil {
		return "", err
	}
	if len(found) == 0 {
		if config.LastRun(config.LocalFile) != nil {
			return config.LocalFile, nil
		}
		found = config.Deleted(systemDir)
	}
	switch len(found) {
	case 0:
		return "", errNoConfig
	case 1:
		return found[0], nil
	}
	return "", usageErrorf("several configs found (%s): choose one with --config FILE or --config SERIAL", strings.Join(found, ", "))
}

// openDrone reaches the daemon, or else its state folder, even if the config is rejected. It is for commands that only report.
func openDrone(cmd *cobra.Command) (local.Drone, *config.Config, error) {
	path, err := configPath(cmd)
	if err != nil {
		return nil, nil, err
	}
	drone, settings, err := local.OpenFile(cmd.Context(), path, buildVersion(), readingProgress(cmd))
	if err == nil && settings.Rejection != nil && cmd.Name() != "status" { // which lists it as a problem
		cmd.PrintErrln("Warning: the config is rejected, so this goes by what the daemon last ran with:", printable(settings.Rejection.Error()))
	}
	if _, alone := drone.(*local.Folder); alone && settings.Guessed { // no zones can be read by it
		return drone, nil, err
	}
	return drone, settings.Config, err
}

// droneCommand makes a reporting command that asks the daemon, or else its state folder.
func droneCommand(use, short string, run func(*cobra.Command, local.Drone, []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, RunE: func(cmd *cobra.Command, args []string) error {
		drone, _, err := openDrone(cmd)
		if err != nil {
			return err
		}
		return run(cmd, drone, args)
	}}
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	if !strings.Contains(use, " ") {
		acceptSerial(cmd)
	}
	return cmd
}
