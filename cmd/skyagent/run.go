package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"skyagent/internal/agent"
	"skyagent/internal/config"
)

func newRunCommand() *cobra.Command {
	var check bool
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the daemon; SIGHUP reloads the config",
		RunE: func(cmd *cobra.Command, _ []string) error {
			load := func() (*config.Config, error) { return loadRunnableConfig(cmd) }
			cfg, err := load()
			if err != nil {
				return err
			}
			options := agent.Options{Config: cfg, Version: buildVersion(), Log: newLog(cmd.ErrOrStderr()), Systemd: true}
			if check {
				if _, err = agent.New(options); err == nil {
					fmt.Fprintln(cmd.OutOrStdout(), "The config is good.")
				}
				return err
			}
			agent.TuneRuntime()
			signal.Ignore(syscall.SIGPIPE) // a log reader that goes away must not stop the warnings
			reload := make(chan os.Signal, 1)
			signal.Notify(reload, syscall.SIGHUP)
			return agent.RunReloading(cmd.Context(), options, reload, load)
		},
	}
	addConfigFlag(cmd)
	cmd.Flags().BoolVar(&check, "check", false, "only check that the daemon could start with this config")
	return cmd
}

// loadRunnableConfig refuses a key that was never made. One that is merely
// unreadable is a fault in the field, and must not stop the warnings.
func loadRunnableConfig(cmd *cobra.Command) (*config.Config, error) {
	cfg, err := loadConfig(cmd)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(cfg.Keypair); errors.Is(err, fs.ErrNotExist) {
		return nil, usageErrorf("there is no key at %s: correct keypair, or make one with 'skyagent init'", cfg.Keypair)
	}
	return cfg, nil
}
