package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/publish"
	"skyagent/internal/platform/words"
)

const fundHistoryName = "fund-history.jsonl"

type fundFlags struct {
	changeFlags
	level        string
	allowMainnet bool
}

func newFleetFundCommand() *cobra.Command {
	var f fundFlags
	cmd := fleetCommand("fund", "Top every drone's wallet up to a level, after showing the plan", f.run)
	f.addSending(cmd, "the key `FILE` that pays", "skyagent/"+fundHistoryName+" in your settings folder")
	cmd.Flags().StringVar(&f.level, "level", "", "the balance, in `SOL`, that each drone should have (required)")
	cmd.Flags().BoolVar(&f.allowMainnet, "allow-mainnet", false, "agree to spend real SOL, as chain.allow_mainnet does")
	return cmd
}

func (f *fundFlags) run(cmd *cobra.Command, access *fleetAccess) error {
	level, err := lamportsOf(f.level)
	if err != nil {
		return err
	}
	if f.keypair == "" && !f.dryRun {
		return usageErrorf("give the key that pays with --keypair FILE, or only look with --dry-run")
	}
	// One file for the user, whatever the roster or config, so that every run waits for what another left in flight.
	settings, _ := os.UserConfigDir()
	if settings == "" && f.history == "" && !f.dryRun {
		return usageErrorf("there is no home folder to keep the history in: choose a file with --history")
	}
	c, err := f.begin(cmd, access.chainAccess, filepath.Join(settings, "skyagent", fundHistoryName))
	if err != nil {
		return err
	}
	if err := f.guardMainnet(cmd.Context(), access.chainAccess); err != nil {
		return err
	}
	c.report.Cluster = access.Client.Cluster()
	var wallets []publish.TopUp
	for _, member := range access.Roster {
		wallets = append(wallets, publish.TopUp{Name: member.Serial, Wallet: member.Owner})
	}
	return c.run(&c.report, func(ctx context.Context) (*publish.Plan, error) { return c.PlanTopUps(ctx, wallets, level) })
}

// guardMainnet holds --rpc to the rules of a config. A dry run spends nothing.
func (f *fundFlags) guardMainnet(ctx context.Context, chain *chainAccess) error {
	if err := chain.settings.CheckRPC(); err != nil && !f.dryRun {
		return usageErrorf("--rpc: %w", err)
	}
	if err := chain.Client.Reach(ctx); err != nil {
		return err
	}
	if chain.Client.Cluster() == "mainnet" && !f.allowMainnet && !chain.settings.AllowMainnet && !f.dryRun {
		return usageErrorf("the endpoint serves mainnet, which spends real SOL: to agree, pass --allow-mainnet, or a config with allow_mainnet = true")
	}
	return nil
}

var solAmount = regexp.MustCompile(`^(\d{0,9})(?:\.(\d{1,9}))?$`)

// lamportsOf reads an amount of SOL exactly.
func lamportsOf(text string) (uint64, error) {
	if parts := solAmount.FindStringSubmatch(strings.TrimSpace(text)); parts != nil {
		if lamports, _ := strconv.ParseUint(parts[1]+(parts[2] + "000000000")[:9], 10, 64); lamports > 0 {
			return lamports, nil
		}
	}
	return 0, usageErrorf("give each drone's balance in SOL, above 0 and with at most 9 digits after a point, as in --level 0.5")
}

func describeTopUps(text *strings.Builder, r *changeReport) {
	table := tabwriter.NewWriter(text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SERIAL\tOWNER\tBALANCE\tSEND")
	paid := 0
	for _, t := range r.Plan.TopUps {
		send := cmp.Or(t.Refused, "-")
		if t.Amount > 0 {
			send, paid = sol(t.Amount), paid+1
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", printable(t.Name), t.Wallet, sol(t.Balance), send)
	}
	_ = table.Flush() // a strings.Builder takes everything
	fmt.Fprintf(text, "Plan for %s: %s to %d of %s\n", r.Cluster, sol(r.Plan.Sent), paid, words.Count(len(r.Plan.TopUps), "drone"))
	if r.Plan.Transactions > 0 {
		fmt.Fprintf(text, "  Fees:          at most %s, for %s\n", sol(r.Plan.MaxFees), words.Count(r.Plan.Transactions, "transaction"))
	}
}
