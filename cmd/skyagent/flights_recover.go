package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/durable"
	"skyagent/internal/export"
	"skyagent/internal/history"
	"skyagent/internal/keyfile"
	"skyagent/internal/record"
	"skyagent/internal/skychain"
)

type recoveredFlight struct {
	record.Summary
	Source   string         `json:"source"` // "record" or "accounts"
	Verdict  record.Verdict `json:"verdict,omitempty"`
	Reason   string         `json:"reason,omitempty"`
	Accounts int            `json:"accounts"`
	File     string         `json:"file,omitempty"`
}

type recoverReport struct {
	Owner       string            `json:"owner"`
	Serial      string            `json:"serial"`
	Flights     []recoveredFlight `json:"flights"`
	Points      int               `json:"points"`
	Accounts    int               `json:"accounts"`
	Digests     int               `json:"digests"`
	FirstSlot   uint64            `json:"history_from_slot"`
	NoHistory   string            `json:"history_unavailable,omitempty"`
	NoAccounts  string            `json:"accounts_unavailable,omitempty"`
	FilesFailed string            `json:"error,omitempty"`
}

func newFlightsRecoverCommand() *cobra.Command {
	var out, format string
	cmd := &cobra.Command{
		Use:   "recover",
		Short: "Read a drone's flights from the chain alone",
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch {
			case cmd.Flags().Changed("format") && !slices.Contains(export.Formats, format):
				return usageErrorf("--format %q is unknown: use one of %s", format, strings.Join(export.Formats, ", "))
			case out == "" && (format != "" || cmd.Flags().Changed("out")):
				return usageErrorf("name the folder for the files with --out DIR")
			}
			return runRecover(cmd, out, format)
		},
	}
	cmd.Flags().String("owner", "", "the drone's public `KEY` (default: that of the config's keypair)")
	cmd.Flags().String("serial", "", "the drone's `SERIAL` (default: the config's)")
	cmd.Flags().StringVar(&out, "out", "", "write a file for each flight in `DIR`")
	cmd.Flags().StringVar(&format, "format", "", "the files' `FORMAT`: "+strings.Join(export.Formats, ", ")+" (default: record where there is one, else geojson)")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func runRecover(cmd *cobra.Command, out, format string) error {
	cfg, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	drone, err := droneToRecover(cmd, cfg)
	if err != nil {
		return err
	}
	client, err := chainClient(cfg)
	if err != nil {
		return err
	}
	defer client.Close()
	fmt.Fprintf(cmd.ErrOrStderr(), "Reading the history of %s on %s.\n", drone.Owner, cfg.Chain.Cluster)
	found, err := history.Recover(cmd.Context(), client, drone)
	if err != nil {
		return err
	}
	report := newRecoverReport(drone, found)
	var failed error
	for i, flight := range found.Flights {
		if out != "" {
			report.Flights[i].File, err = saveRecovered(flight, out, format)
			failed = errors.Join(failed, err)
		}
	}
	if failed != nil {
		report.FilesFailed = failed.Error()
	}
	if wantsJSON(cmd) {
		return errors.Join(failed, printJSON(cmd, report))
	}
	return errors.Join(failed, report.print(cmd.OutOrStdout()))
}

func droneToRecover(cmd *cobra.Command, cfg *config.Config) (history.Drone, error) {
	owner, given, err := ownerFlag(cmd)
	drone := history.Drone{Program: skychain.Program{ID: cfg.Chain.ProgramID}, Owner: owner, Serial: cfg.Serial}
	if err != nil {
		return drone, err
	}
	if flag := cmd.Flag("serial"); flag.Changed {
		drone.Serial = flag.Value.String()
	}
	if n := len(drone.Serial); n == 0 || n > skychain.MaxSeedBytes {
		return drone, usageErrorf("--serial has %d bytes: a serial has 1 to %d", n, skychain.MaxSeedBytes)
	}
	if !given {
		key, err := keyfile.Load(cfg.Keypair)
		if err != nil {
			return drone, usageErrorf("pass --owner KEY, since the config's keypair cannot be read: %w", err)
		}
		drone.Owner = key.PublicKey()
	}
	return drone, nil
}

func newRecoverReport(drone history.Drone, found *history.Recovery) *recoverReport {
	report := &recoverReport{
		Owner: drone.Owner.String(), Serial: drone.Serial, Flights: []recoveredFlight{}, Accounts: found.Accounts,
		Digests: found.Digests, FirstSlot: found.FirstSlot, NoHistory: found.NoHistory, NoAccounts: found.NoAccounts,
	}
	for _, flight := range found.Flights {
		line := recoveredFlight{Summary: flight.Summary, Source: "accounts", Accounts: flight.Accounts}
		if flight.Record != nil {
			line.Source, line.Verdict, line.Reason = "record", flight.Record.Verdict, flight.Record.Reason
		}
		report.Flights, report.Points = append(report.Flights, line), report.Points+flight.Points
	}
	return report
}

// saveRecovered never replaces a file: it may hold more than the chain still does.
func saveRecovered(flight *history.Flight, dir, format string) (path string, err error) {
	var data bytes.Buffer
	asRecord := format == "" || format == "record"
	switch {
	case asRecord && flight.Record != nil:
		format = "record"
		data.Write(record.File(flight.Record.Owner, flight.Record.Sealed))
	case asRecord:
		format = "geojson"
		fallthrough
	default:
		if err := export.Write(&data, format, flight.Track); err != nil {
			return "", err
		}
	}
	if err := durable.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	path = filepath.Join(dir, flight.ID+export.Extension(format))
	err = durable.CreateFile(path, data.Bytes(), 0o644)
	if errors.Is(err, fs.ErrExist) {
		err = expectContents(path, data.Bytes())
	}
	if err != nil {
		return "", err
	}
	return path, nil
}

func expectContents(path string, data []byte) error {
	if info, err := os.Stat(path); err == nil && info.Size() == int64(len(data)) {
		if existing, err := os.ReadFile(path); err != nil || bytes.Equal(existing, data) {
			return err
		}
	}
	return fmt.Errorf("%s has other contents and was left alone: move it, or choose another --out", path)
}

func (r *recoverReport) print(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if len(r.Flights) > 0 {
		fmt.Fprintln(table, "FLIGHT\tSTART (UTC)\tPOINTS\tACCOUNTS\tRECORD\t")
	}
	for _, f := range r.Flights {
		start := "undated"
		if !f.Start.IsZero() {
			start = f.Start.Format(time.DateTime)
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%s\t%s\n", f.ID, start, f.Points, f.Accounts, f.state(), printable(f.File))
	}
	fmt.Fprintf(table, "Flights of %s: %d, with %d points.\n", printable(r.Serial), len(r.Flights), r.Points)
	if r.Digests > 0 {
		fmt.Fprintf(table, "Segments that this key published only as a digest, which holds no position: %d.\n", r.Digests)
	}
	if r.NoHistory != "" {
		fmt.Fprintf(table, "History is unavailable, so records may be missing (%s). Set chain.rpc to an endpoint that keeps history.\n", r.NoHistory)
	} else if r.FirstSlot > 0 {
		fmt.Fprintf(table, "The endpoint's history starts at slot %d; older records need one that keeps more.\n", r.FirstSlot)
	}
	if r.NoAccounts != "" {
		fmt.Fprintf(table, "DroneLogs accounts could not be read (%s).\n", r.NoAccounts)
	}
	return table.Flush()
}

func (f recoveredFlight) state() string {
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
