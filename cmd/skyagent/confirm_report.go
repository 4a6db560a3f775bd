package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"

	"skyagent/internal/chain/publish"
	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/words"
)

type changeReport struct {
	DryRun   bool            `json:"dry_run"`
	Cluster  string          `json:"cluster,omitzero"`
	Plan     *publish.Plan   `json:"plan,omitzero"`
	Obstacle string          `json:"obstacle,omitzero"` // what would stop a dry run's plan
	Result   *publish.Result `json:"result,omitzero"`
	History  string          `json:"history,omitzero"`
	Error    string          `json:"error,omitzero"`
}

func describeCounts(c publish.Counts) string {
	return fmt.Sprintf("%d to create, %d to update, %d to delete, %d unchanged", c.Create, c.Update, c.Delete, c.Unchanged)
}

func describeEdits(text *strings.Builder, r *changeReport) {
	plan := r.Plan
	if !plan.ExpiredBefore.IsZero() {
		fmt.Fprintf(text, "Pruning what ended before %s, the earlier of the chain's clock and this machine's\n", plan.ExpiredBefore.Format(time.RFC3339))
	}
	printList(text, "Changes", plan.Changes, func(c publish.Change) string { return c.Name + ": " + describeCounts(c.Counts) })
	fmt.Fprintf(text, "Plan for %s: %s\n", r.Cluster, describeCounts(plan.Counts))
	if plan.Scaffold > 0 {
		fmt.Fprintf(text, "  Scaffolding:   %s, to keep zones covered on the way; the rent comes back\n", words.Count(plan.Scaffold, "temporary piece"))
	}
	if plan.Transactions > 0 {
		locked := sol(plan.RentLocked)
		if plan.RentTopUp > 0 {
			locked += fmt.Sprintf(", of which %s brings edited pieces up to today's rent", sol(plan.RentTopUp))
		}
		fmt.Fprintf(text, "  Rent locked:   %s\n  Rent returned: %s\n  Fees:          at most %s, for %s\n  Needs at peak: %s\n",
			locked, sol(plan.RentReturned), sol(plan.MaxFees), words.Count(plan.Transactions, "transaction"), sol(plan.Needed))
	}
}

func (r *changeReport) describePlan() string {
	var text strings.Builder
	plan := r.Plan
	if plan.TopUps != nil {
		describeTopUps(&text, r)
	} else {
		describeEdits(&text, r)
	}
	if !plan.Signer.IsZero() {
		fmt.Fprintf(&text, "  Balance:       %s in %s\n", sol(plan.Balance), plan.Signer)
	}
	if r.Obstacle != "" {
		fmt.Fprintf(&text, "This cannot be sent yet: %s\n", printable(r.Obstacle))
	}
	if r.DryRun {
		text.WriteString("Dry run: nothing was sent.\n")
	}
	return text.String()
}

func (r *changeReport) describeResult() string {
	if r.Plan.Transactions == 0 {
		return "Nothing to change.\n"
	}
	var spared string
	if r.Result.Spared > 0 {
		spared = fmt.Sprintf("The chain changed after the plan was made, which dropped %s.\n", words.Count(r.Result.Spared, "deletion"))
	}
	if !r.Result.Verified {
		return spared + fmt.Sprintf("Done: %s, all final, %s in fees\nNot read back (%s); the same command checks it\nHistory: %s\n",
			words.Count(len(r.Result.Signatures), "transaction"), sol(r.Result.Fees), printable(r.Result.NotReadBack), printable(r.History))
	}
	return spared + fmt.Sprintf("Done and read back: %s, %s in fees, balance %s\nHistory: %s\n",
		words.Count(len(r.Result.Signatures), "transaction"), sol(r.Result.Fees), sol(*r.Result.Balance), printable(r.History))
}

// stageMeter shows progress: a bar on a terminal, and elsewhere a line now and then.
type stageMeter struct {
	out      io.Writer
	unit     string
	bar      *progressbar.ProgressBar
	lastLine time.Time
}

func newStageMeter(out io.Writer, unit string) *stageMeter { return &stageMeter{out: out, unit: unit} }

// chainProgress shows the stages of a job on chain.
func chainProgress(out io.Writer) func(stage string, done, total int) {
	transactions, parts := newStageMeter(out, "transactions"), newStageMeter(out, "parts")
	return func(stage string, done, total int) {
		if stage == solana.ScanStage {
			parts.show(stage, done, total)
		} else {
			transactions.show(stage, done, total)
		}
	}
}

func (m *stageMeter) show(stage string, done, total int) {
	const lineInterval = 5 * time.Second
	if !isTerminalStream(m.out) {
		if done == 0 || done == total || time.Since(m.lastLine) >= lineInterval {
			fmt.Fprintf(m.out, "%s: %d of %s\n", stage, done, words.Count(total, strings.TrimSuffix(m.unit, "s"), m.unit))
			m.lastLine = time.Now()
		}
		return
	}
	if m.bar == nil || done == 0 {
		m.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(m.out), progressbar.OptionSetDescription(stage),
			progressbar.OptionShowCount(), progressbar.OptionClearOnFinish(), progressbar.OptionSetRenderBlankState(true),
			progressbar.OptionThrottle(100*time.Millisecond))
	}
	if m.bar.GetMax() != total {
		m.bar.ChangeMax(total)
	}
	_ = m.bar.Set(done) // A bar that cannot be drawn must not stop the work.
}
