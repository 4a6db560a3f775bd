package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"skyagent/internal/agent"
	"skyagent/internal/config"
)

func newRunCommand() *cobra.Command {
	var check, stopped bool
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the daemon; SIGHUP reloads the config",
		RunE: func(cmd *cobra.Command, _ []string) error {
			path, err := configPath(cmd)
			if err != nil {
				return err
			}
			options := agent.Options{File: path, Version: buildVersion(), Log: newLog(cmd.ErrOrStderr()), Systemd: true}
			switch {
			case stopped:
				return agent.NoteStop(path)
			case check:
				return checkConfig(cmd, options)
			}
			agent.TuneRuntime()
			signal.Ignore(syscall.SIGPIPE) // a log reader that goes away must not stop the warnings
			reload := make(chan os.Signal, 1)
			signal.Notify(reload, syscall.SIGHUP)
			return agent.RunFile(cmd.Context(), options, reload)
		},
	}
	addConfigFlag(cmd)
	cmd.Flags().BoolVar(&check, "check", false, "only check that the daemon could start with this config")
	cmd.Flags().BoolVar(&stopped, "note-stop", false, "only note $SERVICE_RESULT as the last failure, for systemd's ExecStopPost")
	cmd.MarkFlagsMutuallyExclusive("check", "note-stop")
	acceptSerial(cmd)
	return cmd
}

func checkConfig(cmd *cobra.Command, options agent.Options) (err error) {
	if options.Config, err = config.LoadRunnable(options.File); err != nil {
		return err
	}
	if _, err = agent.New(options); err == nil {
		fmt.Fprintln(cmd.OutOrStdout(), "The config is good.")
	}
	return err
}
