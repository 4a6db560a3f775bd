package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/history"
	"skyagent/internal/record"
	"skyagent/internal/web"
)

type verifyReport struct {
	Valid    bool           `json:"valid"` // whole, and signed by --owner if that was given
	Verdict  record.Verdict `json:"verdict"`
	Reason   string         `json:"reason"`
	Signer   string         `json:"signer"`
	Serial   string         `json:"serial"`
	Flight   string         `json:"flight"`
	Points   int            `json:"points"`
	Segments int            `json:"segments"`
	CutShort bool           `json:"cut_short"`
	Anchored bool           `json:"anchored"`
	Anchor   history.State  `json:"anchor"`
}

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify RECORD",
		Short: "Check an exported flight record; with --config, against the chain too",
		Args:  cobra.ExactArgs(1),
		RunE:  runVerify,
	}
	cmd.Flags().String("owner", "", "the public `KEY` that must have signed it")
	addOptionalConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func runVerify(cmd *cobra.Command, args []string) error {
	owner, hasOwner, err := ownerFlag(cmd)
	if err != nil {
		return err
	}
	cfg, err := loadOptionalConfig(cmd)
	if err != nil {
		return err
	}
	file, err := readRecordFile(args[0])
	if err != nil {
		return err
	}
	r := record.VerifyFile(file)
	report := newVerifyReport(r)
	if report.Valid && hasOwner && r.Owner != owner {
		report.Valid, report.Reason = false, fmt.Sprintf("it was not signed by %s", owner)
	}
	if report.Valid && cfg != nil {
		found, err := findAnchors(cmd.Context(), cfg, r, file)
		if err != nil {
			return err
		}
		report.Anchor, report.Anchored = found.State, found.State == history.Anchored
		if !report.Anchored {
			report.Reason = fmt.Sprintf("%d of %d segments were found on chain; %s", found.Found, report.Segments, found.Reason)
		}
	}
	if wantsJSON(cmd) {
		err = printJSON(cmd, report)
	} else {
		report.print(cmd.OutOrStdout())
	}
	if err == nil && (!report.Valid || (cfg != nil && !report.Anchored)) {
		return errSilent
	}
	return err
}

func readRecordFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, record.MaxFileBytes+1))
	if len(data) > record.MaxFileBytes {
		return nil, fmt.Errorf("%s is over %d MiB, which no flight record is", path, record.MaxFileBytes>>20)
	}
	return data, err
}

func newVerifyReport(r *record.Record) *verifyReport {
	summary := r.Summary()
	report := &verifyReport{
		Valid: r.Verdict == record.Whole, Verdict: r.Verdict, Reason: r.Reason, Anchor: history.NotChecked,
		Flight: summary.ID, Points: summary.Points, Segments: summary.Segments, CutShort: summary.CutShort,
	}
	if len(r.Segments) > 0 { // until a signature passes, the key in the file is only a claim
		report.Signer, report.Serial = r.Owner.String(), r.Segments[0].Serial
	}
	return report
}

// findAnchors asks the chain. The logbook says where to look and why a memo
// may be absent, but never that a record is anchored.
func findAnchors(ctx context.Context, cfg *config.Config, r *record.Record, file []byte) (history.Anchoring, error) {
	client, err := chainClient(cfg)
	if err != nil {
		return history.Anchoring{}, err
	}
	defer client.Close()
	logged := logbookEntry(ctx, cfg, r.Segments[0].Flight.String(), file)
	found := history.Anchors(ctx, client, r, history.Hints(logged.Transactions))
	switch {
	case found.State == history.Anchored:
	case logged.Upload == "pending" && (found.Pruned || found.State == history.NotYet):
		found.State, found.Reason = history.NotYet, "the drone has not finished uploading it"
	case logged.Upload == "anchored" && found.State == history.NotYet:
		found.State, found.Reason = history.Unavailable, "the logbook has it as uploaded, so the endpoint lags or has lost history"
	}
	if found.State == history.Unavailable {
		found.Reason += "; try again, or set chain.rpc to an endpoint that keeps history"
	}
	return found, ctx.Err()
}

// logbookEntry is zero unless this machine's logbook holds the very same record.
func logbookEntry(ctx context.Context, cfg *config.Config, id string, file []byte) web.Flight {
	if _, err := os.Stat(cfg.StateDir); err != nil {
		return web.Flight{}
	}
	from, err := sourceFor(ctx, cfg)
	if err != nil {
		return web.Flight{}
	}
	flight, err := from.Flight(ctx, id)
	if err != nil || !bytes.Equal(flight.Record, file) {
		return web.Flight{}
	}
	return flight
}

var anchorWords = map[history.State]string{
	history.NotChecked:  "not checked",
	history.Anchored:    "anchored",
	history.NotYet:      "not yet anchored",
	history.Unavailable: "history unavailable",
}

func (v *verifyReport) print(out io.Writer) {
	line := func(label, format string, args ...any) {
		fmt.Fprintf(out, "%-8s %s\n", label, printable(fmt.Sprintf(format, args...)))
	}
	line("Record", "%s", v.Verdict)
	if v.Signer != "" {
		line("Signer", "%s", v.Signer)
		line("Serial", "%s", v.Serial)
		line("Flight", "%s: %d points in %d segments", v.Flight, v.Points, v.Segments)
	}
	if v.CutShort {
		line("Ending", "cut short, by power loss or by the agent stopping")
	}
	if v.Valid && v.Anchor == history.NotChecked {
		line("Chain", "not checked; pass --config FILE to check it")
	} else {
		line("Chain", "%s", anchorWords[v.Anchor])
	}
	if v.Reason != "" {
		line("FAILED", "%s", v.Reason)
	}
}
