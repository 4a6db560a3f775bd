package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/doctor"
	"skyagent/internal/platform/words"
	"skyagent/internal/status/health"
)

func newDoctorCommand() *cobra.Command {
	var airdrop, bundle bool
	var bundlePath string
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check everything before a flight, and name each fix; exits 1 if a check fails",
		RunE: func(cmd *cobra.Command, _ []string) error {
			if bundle {
				bundlePath = cmp.Or(bundlePath, time.Now().UTC().Format("skyagent-bundle-20060102-150405.txt"))
			}
			return runDoctor(cmd, airdrop, bundlePath)
		},
	}
	addConfigFlag(cmd)
	acceptSerial(cmd)
	takeSerial := cmd.Args
	cmd.Use += " [--bundle [FILE]]"
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if last := len(args) - 1; bundle && last >= 0 && (last > 0 || cmd.Flags().Changed("config") || strings.ContainsAny(args[last], "./") && filepath.Ext(args[last]) != ".toml") {
			args, bundlePath = args[:last], args[last] // it cannot be the drone, or looks like no serial
		}
		return takeSerial(cmd, args)
	}
	addJSONFlag(cmd)
	cmd.Flags().BoolVar(&airdrop, "airdrop", false, "if the balance is low on devnet or localnet, ask the faucet for 1 test SOL")
	cmd.Flags().BoolVar(&bundle, "bundle", false, "also write a text file for a bug report, with no key, token or position (default name: skyagent-bundle-TIME.txt)")
	return cmd
}

func runDoctor(cmd *cobra.Command, airdrop bool, bundlePath string) error {
	var cfg *config.Config
	path, rejected := configPath(cmd)
	if rejected == nil {
		cfg, rejected = doctor.LoadConfig(path)
	}
	var report doctor.Report
	if cfg == nil {
		report = doctor.BadConfig(cmd.Context(), path, rejected)
	} else {
		host := doctor.ThisHost()
		if os.Geteuid() == 0 && config.Unit(cfg.File) != "" {
			host.Service = doctor.ServiceAccount(config.ServiceUser)
		}
		report = doctor.Run(cmd.Context(), doctor.Options{
			Config: cfg, Rejected: rejected, Host: host,
			Airdrop:  func(question string) bool { return airdrop || agreesToAirdrop(cmd, question) },
			Progress: func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), text) },
		})
	}
	if err := cmd.Context().Err(); err != nil {
		return fmt.Errorf("interrupted: %w", err)
	}
	var unwritten error
	if bundlePath != "" {
		bundle := doctor.Bundle{Version: buildVersion(), ConfigPath: path, Config: cfg, Rejected: rejected, Report: report}
		if unwritten = bundle.Write(cmd.Context(), bundlePath); unwritten == nil {
			report.Bundle = bundlePath
		}
	}
	switch err := errors.Join(printChecks(cmd, report), unwritten); {
	case err != nil || report.OK:
		return err
	case rejected != nil:
		return usageError{errSilent}
	}
	return errSilent
}

// agreesToAirdrop asks on a terminal. A script is never asked.
func agreesToAirdrop(cmd *cobra.Command, question string) bool {
	return !wantsJSON(cmd) && isTerminalStream(cmd.InOrStdin()) && isTerminalStream(cmd.ErrOrStderr()) && confirm(cmd, question) == nil
}

func printChecks(cmd *cobra.Command, report doctor.Report) error {
	if wantsJSON(cmd) {
		return printJSON(cmd, report)
	}
	var text strings.Builder
	failed, skipped := 0, 0
	row := func(mark, name, message string) {
		fmt.Fprintf(&text, "%-4s  %-11s  %s\n", mark, printable(name), printable(message))
	}
	for _, check := range report.Checks {
		if check.Problem != "" && string(check.Problem) != check.Name {
			check.Message += " (" + string(check.Problem) + ")"
		}
		row(check.Mark(), check.Name, check.Message)
		if check.Skipped {
			skipped++
		} else if !check.OK {
			failed++
			row("", "", "Fix: "+check.Fix)
		}
	}
	warnings := 0
	for _, notice := range report.Notices {
		mark := "note"
		if notice.Severity == health.Warning {
			mark = "warn"
			warnings++
		}
		row(mark, string(notice.Code), notice.Message)
		row("", "", "Fix: "+notice.Fix)
	}
	if report.LastFailure != nil {
		row("note", "last_failure", report.LastFailure.String())
	}
	if report.OK {
		fmt.Fprintf(&text, "\nAll %s passed.\n", words.Count(len(report.Checks), "check"))
	} else {
		fmt.Fprintf(&text, "\nOf %s, %d failed and %d could not run.\n", words.Count(len(report.Checks), "check"), failed, skipped)
	}
	if warnings > 0 {
		fmt.Fprintf(&text, "%s listed above.\n", words.Count(warnings, "warning is", "warnings are"))
	}
	if report.Bundle != "" {
		fmt.Fprintf(&text, "Wrote %s. It is plain text: read it before you send it.\n", printable(report.Bundle))
	}
	_, err := io.WriteString(cmd.OutOrStdout(), coloured(cmd, text.String()))
	return err
}
