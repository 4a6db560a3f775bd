package main

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/history"
	"skyagent/internal/local"
)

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
	owner, err := ownerFlag(cmd)
	if err != nil {
		return err
	}
	cfg, err := loadOptionalConfig(cmd)
	if err != nil {
		return err
	}
	if cfg != nil && cfg.Offline() { // it names no chain to ask
		cfg = nil
	}
	report, err := history.Verify(args[0], owner)
	if err != nil {
		return err
	}
	if report.Valid && cfg != nil {
		chain, err := openChain(cmd, cfg)
		if err != nil {
			return err
		}
		defer chain.Client.Close()
		var drone local.Drone = &local.Folder{Config: cfg}
		if _, err := os.Stat(cfg.StateDir); err == nil { // an inspector's computer has no daemon to ask
			drone = local.Open(cmd.Context(), cfg, buildVersion(), nil)
		}
		if err := report.FindAnchors(showingProgress(cmd), chain.Client, drone.Flight); err != nil {
			return err
		}
		if report.Unsent && !cfg.Log.Publishes() {
			report.Reason += `, and holds the rest back while log.publish is "off"`
		}
	}
	return printVerdict(cmd, report, describeVerification(report), report.Valid && (cfg == nil || report.Anchored))
}

// showingProgress makes a search of the chain's history count its transactions on standard error.
func showingProgress(cmd *cobra.Command) context.Context {
	return history.WithProgress(cmd.Context(), chainProgress(cmd.ErrOrStderr()))
}

var anchorWords = map[history.State]string{
	history.NotChecked:  "not checked",
	history.Anchored:    "anchored",
	history.NotYet:      "not yet anchored",
	history.Unavailable: "history unavailable",
}

func describeVerification(v *history.Verification) string {
	var text strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&text, "%-8s %s\n", label, printable(fmt.Sprintf(format, args...)))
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
	return text.String()
}
