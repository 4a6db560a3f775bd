package main

import (
	"context"

	"github.com/spf13/cobra"

	"skyagent/internal/agent"
	"skyagent/internal/config"
	"skyagent/internal/web"
)

// source is the running daemon, or the state folder when none runs.
type source interface {
	Status(context.Context) (web.Status, error)
	Zones(context.Context) (web.ZoneList, error)
	SyncZones(ctx context.Context, reset bool) error
	Flights(context.Context) ([]web.Flight, error)
	Flight(ctx context.Context, id string) (web.Flight, error)
}

func openSource(cmd *cobra.Command) (source, error) {
	cfg, err := loadConfig(cmd)
	if err != nil {
		return nil, err
	}
	return sourceFor(cmd.Context(), cfg)
}

func sourceFor(ctx context.Context, cfg *config.Config) (source, error) {
	if daemon := web.Connect(ctx, cfg); daemon != nil {
		return daemon, nil
	}
	return agent.OpenStored(agent.Options{Config: cfg, Version: buildVersion()})
}

// sourceCommand makes a reporting command that reads from a source.
func sourceCommand(use, short string, run func(*cobra.Command, source, []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, RunE: func(cmd *cobra.Command, args []string) error {
		from, err := openSource(cmd)
		if err != nil {
			return err
		}
		return run(cmd, from, args)
	}}
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}
