package main

import (
	"cmp"
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/local"
	"skyagent/internal/report"
	"skyagent/internal/status"
)

// verifyResult is the JSON of verify.
type verifyResult struct {
	*history.Verification
	FromReport bool         `json:"from_report"` // the file is a page that holds the record
	Audit      *auditResult `json:"audit,omitempty"`
}

func newVerifyCommand() *cobra.Command {
	var zones zoneFlags
	cmd := &cobra.Command{
		Use:   "verify RECORD",
		Short: "Check a flight record and say what it holds; with --rpc or --config, check the chain too",
		Long: "Check the signatures of a flight record, or of the one in a report, and say who flew, when, where, how high and how long,\n" +
			"with each breach, permit, gap and doubt. It exits 1 unless the record is whole, signed by --owner if that\n" +
			"is given, and anchored if the chain is asked. A breach does not change the exit status, with or without --zones.",
		Example: "  skyagent verify flight.skyrec --owner ADDRESS\n  skyagent verify flight.skyrec --rpc https://api.devnet.solana.com --zones national.geojson",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return runVerify(cmd, args[0], &zones) },
	}
	cmd.Flags().String("owner", "", "the public `KEY` that must have signed it")
	zones.add(cmd, "judge the track afresh against the zones in `FILE`")
	cmd.Flags().String("terrain", "", "a `DIR` of SRTM .hgt tiles, for the heights above the ground of --zones (default: the config's)")
	addChainFlags(cmd)
	cmd.Flag("program").Hidden = true // memos need no program
	addOptionalConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func runVerify(cmd *cobra.Command, path string, zones *zoneFlags) error {
	owner, err := ownerFlag(cmd)
	if err = cmp.Or(err, checkAuditFlags(cmd, zones)); err != nil {
		return err
	}
	cfg, err := loadOptionalConfig(cmd)
	if err != nil {
		return err
	}
	var chain *chainAccess
	if wantsRPC(cmd) || cfg != nil && !cfg.Offline() {
		if chain, err = openChain(cmd, cfg); err != nil {
			return err
		}
		defer chain.Client.Close()
	}
	v, fromReport, err := readRecord(path, owner)
	if err != nil {
		return err
	}
	result := verifyResult{Verification: v, FromReport: fromReport}
	if len(zones.paths) > 0 && v.Verdict != history.NoRecord {
		if result.Audit, err = auditTrack(cmd, v.Record(), zones, cfg); err != nil {
			return err
		}
	}
	if v.Valid && chain != nil {
		if err := findAnchors(cmd, v, chain, cfg); err != nil {
			return err
		}
	}
	return printVerdict(cmd, result, describeVerification(&result, owner), v.Valid && (chain == nil || v.Anchored))
}

// readRecord checks a record file, or the record inside a report.
func readRecord(path string, owner *solana.PublicKey) (v *history.Verification, fromReport bool, err error) {
	if v, err = history.Verify(path, owner); err != nil {
		return nil, false, err
	}
	if file, err := report.Extract(v.File()); err == nil {
		return history.VerifyFile(file, owner), true, nil
	} else if !errors.Is(err, report.ErrNoReport) {
		v.Reason = err.Error()
	}
	return v, false, nil
}

// findAnchors has the help of the drone's logbook if there is a config.
func findAnchors(cmd *cobra.Command, v *history.Verification, chain *chainAccess, cfg *config.Config) error {
	logbook := func(context.Context, string) (status.Flight, error) { return status.Flight{}, nil }
	if cfg != nil {
		if _, err := os.Stat(cfg.StateDir); err == nil || os.IsPermission(err) { // an inspector's computer has no daemon to ask
			logbook = func(ctx context.Context, id string) (status.Flight, error) {
				flight, err := local.Open(ctx, cfg, buildVersion(), nil).Flight(ctx, id)
				if errors.Is(err, os.ErrPermission) {
					cmd.PrintErrln("Going by the chain alone. To ask the logbook too,", printable(err.Error()))
				}
				return flight, err
			}
		}
	}
	v.ByRPC = wantsRPC(cmd)
	err := v.FindAnchors(showingProgress(cmd), chain.Client, logbook)
	if v.Unsent && !cfg.Log.Publishes() {
		v.Reason += `, and holds the rest back while log.publish is "off"`
	}
	return err
}

// showingProgress makes a search of the chain's history count its transactions on standard error.
func showingProgress(cmd *cobra.Command) context.Context {
	return history.WithProgress(cmd.Context(), chainProgress(cmd.ErrOrStderr()))
}
