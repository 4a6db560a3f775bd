package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/skychain"
	"skyagent/internal/config"
	"skyagent/internal/files/trackfile"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/platform/words"
)

func newFlightsRecoverCommand() *cobra.Command {
	var out, format string
	cmd := &cobra.Command{
		Use:   "recover",
		Short: "Read a drone's flights from the chain alone",
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch {
			case cmd.Flags().Changed("format") && !slices.Contains(trackfile.Formats, format):
				return usageErrorf("--format %q is unknown: use one of %s", format, strings.Join(trackfile.Formats, ", "))
			case out == "" && (format != "" || cmd.Flags().Changed("out")):
				return usageErrorf("name the folder for the files with --out DIR")
			case format == "":
				if err := checkOutFolder(out, "name one, and choose its files' format with --format"); err != nil {
					return err
				}
			}
			return runRecover(cmd, out, format)
		},
	}
	cmd.Flags().String("owner", "", "the drone's public `KEY` (default: that of the config's keypair)")
	cmd.Flags().String("serial", "", "the drone's `SERIAL` (default: the config's, or else the last that the key signed for)")
	cmd.Flags().StringVar(&out, "out", "", "write a file for each flight in `DIR`")
	cmd.Flags().StringVar(&format, "format", "", "the files' `FORMAT`: "+strings.Join(trackfile.Formats, ", ")+" (default: record where there is one, else geojson)")
	addChainFlags(cmd)
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func runRecover(cmd *cobra.Command, out, format string) error {
	chain, cfg, err := findChain(cmd)
	if err != nil {
		return err
	}
	defer chain.Client.Close()
	drone, err := droneToRecover(cmd, cfg)
	if err != nil {
		return err
	}
	drone.Program = chain.Program
	if err := chain.Client.Reach(cmd.Context()); err != nil {
		return fmt.Errorf("read the chain: %w", err)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Reading the history of %s on %s.\n", drone.Owner, chain.Client.Cluster())
	found, err := history.Recover(showingProgress(cmd), chain.Client, drone)
	if err != nil {
		return err
	}
	report, failed := found.Report(drone, out, format)
	if wantsJSON(cmd) {
		return errors.Join(failed, printJSON(cmd, report))
	}
	return errors.Join(failed, printRecovery(cmd.OutOrStdout(), report))
}

func droneToRecover(cmd *cobra.Command, cfg *config.Config) (history.Drone, error) {
	owner, err := ownerFlag(cmd)
	serial := cmd.Flag("serial")
	drone := history.Drone{Serial: serial.Value.String()}
	switch {
	case err != nil:
		return drone, err
	case cfg == nil && owner == nil:
		return drone, usageErrorf("with no config, name the drone with --owner KEY")
	case cfg != nil && !serial.Changed:
		drone.Serial = cfg.Serial
	}
	if n := len(drone.Serial); n == 0 && serial.Changed || n > skychain.MaxSeedBytes {
		return drone, usageErrorf("--serial has %d bytes: a serial has 1 to %d", n, skychain.MaxSeedBytes)
	}
	if owner == nil {
		key, err := keyfile.Load(cfg.Keypair)
		if err != nil {
			return drone, usageErrorf("pass --owner KEY, since the config's keypair cannot be read: %w", err)
		}
		owner = new(key.PublicKey())
	}
	drone.Owner = *owner
	return drone, nil
}

func printRecovery(out io.Writer, r *history.Report) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if len(r.Flights) > 0 {
		fmt.Fprintln(table, "FLIGHT\tSTART (UTC)\tPOINTS\tACCOUNTS\tRECORD\t")
	}
	for _, f := range r.Flights {
		start := "undated"
		if !f.Start.IsZero() {
			start = f.Start.Format(time.DateTime)
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%s\t%s\n", f.ID, start, f.Points, f.Accounts, printable(describeRecord(f)), printable(f.File))
	}
	fmt.Fprintf(table, "Flights of %s: %d, with %s.\n", printable(r.Serial), len(r.Flights), words.Count(r.Points, "point"))
	if len(r.OtherSerials) > 0 {
		fmt.Fprintf(table, "This key also signed for %q; --serial reads those.\n", r.OtherSerials)
	}
	if r.Digests > 0 {
		fmt.Fprintf(table, "Segments that this key published only as a digest, which holds no position: %d.\n", r.Digests)
	}
	if r.NoHistory != "" {
		fmt.Fprintf(table, "History is unavailable, so records may be missing (%s). Ask an endpoint that keeps history, by --rpc or chain.rpc.\n", printable(r.NoHistory))
	} else if r.FirstSlot > 0 {
		fmt.Fprintf(table, "The endpoint's history starts at slot %d; older records need one that keeps more.\n", r.FirstSlot)
	}
	if r.NoAccounts != "" {
		fmt.Fprintf(table, "DroneLogs accounts could not be read (%s).\n", printable(r.NoAccounts))
	}
	return table.Flush()
}

func describeRecord(f history.ReportedFlight) string {
	switch {
	case f.Verdict == "":
		return "none; accounts only"
	case f.Reason != "":
		return fmt.Sprintf("%s: %s", f.Verdict, f.Reason)
	case f.CutShort:
		return "whole, cut short"
	}
	return string(f.Verdict)
}
