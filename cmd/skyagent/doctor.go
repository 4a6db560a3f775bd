package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/doctor"
	"skyagent/internal/setup"
)

func newDoctorCommand() *cobra.Command {
	var airdrop bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check everything before a flight, and name each fix; exits 1 if a check fails",
		RunE:  func(cmd *cobra.Command, _ []string) error { return runDoctor(cmd, airdrop) },
	}
	addConfigFlag(cmd)
	acceptSerial(cmd)
	addJSONFlag(cmd)
	cmd.Flags().BoolVar(&airdrop, "airdrop", false, "if the balance is low on devnet or localnet, ask the faucet for 1 test SOL")
	return cmd
}

func runDoctor(cmd *cobra.Command, airdrop bool) error {
	cfg, err := loadConfig(cmd)
	if err != nil {
		_ = printChecks(cmd, doctor.BadConfig(err)) // the config's fault is the one to report
		return usageError{errSilent}
	}
	host := doctor.ThisHost()
	if os.Geteuid() == 0 && usesSystemConfig(cmd) {
		host.Service = doctor.ServiceAccount(setup.ServiceUser)
	}
	report := doctor.Run(cmd.Context(), doctor.Options{
		Config: cfg, Host: host,
		Airdrop:  func(question string) bool { return airdrop || agreesToAirdrop(cmd, question) },
		Progress: func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), text) },
	})
	if err := cmd.Context().Err(); err != nil {
		return fmt.Errorf("interrupted: %w", err)
	}
	if err := printChecks(cmd, report); err != nil || report.OK {
		return err
	}
	return errSilent
}

// loadedConfigPath names the file that loadConfig has just read.
func loadedConfigPath(cmd *cobra.Command) string {
	path := cmd.Flag("config").Value.String()
	if path == "" {
		path, _ = findConfig(config.SystemDir)
	}
	return path
}

func usesSystemConfig(cmd *cobra.Command) bool {
	path, err := filepath.Abs(loadedConfigPath(cmd))
	return err == nil && filepath.Dir(path) == config.SystemDir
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
	for _, check := range report.Checks {
		row := func(mark, name, message string) {
			fmt.Fprintf(&text, "%-4s  %-11s  %s\n", mark, name, printable(message))
		}
		switch {
		case check.OK:
			row("ok", check.Name, check.Message)
		case check.Skipped:
			skipped++
			row("--", check.Name, check.Message)
		default:
			failed++
			row("FAIL", check.Name, check.Message)
			row("", "", "Fix: "+check.Fix)
		}
	}
	if report.OK {
		fmt.Fprintf(&text, "\nAll %d checks passed.\n", len(report.Checks))
	} else {
		fmt.Fprintf(&text, "\nOf %d checks, %d failed and %d could not run.\n", len(report.Checks), failed, skipped)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), text.String())
	return err
}
