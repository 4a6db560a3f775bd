package main

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"skyagent/internal/agent"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the daemon",
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := loadConfig(cmd)
			if err != nil {
				return err
			}
			// A key that is merely unreadable is a fault in the field, and must not stop the warnings.
			if _, err := os.Stat(cfg.Keypair); errors.Is(err, fs.ErrNotExist) {
				return usageErrorf("there is no key at %s: correct keypair, or make one with 'skyagent init'", cfg.Keypair)
			}
			signal.Ignore(syscall.SIGPIPE) // nor must a log reader that went away
			a, err := agent.New(agent.Options{Config: cfg, Version: buildVersion(), Log: slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))})
			if err != nil {
				return err
			}
			_, _ = daemon.SdNotify(false, daemon.SdNotifyReady) // without systemd there is nobody to tell
			return a.Run(cmd.Context())
		},
	}
	addConfigFlag(cmd)
	return cmd
}
