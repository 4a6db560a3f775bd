package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/publish"
	"skyagent/internal/config"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/platform/words"
)

const historyFileName = "registry-history.jsonl"

// changeFlags belong to every command that sends transactions.
type changeFlags struct {
	keypair, history string
	yes, dryRun      bool
}

func (f *changeFlags) add(cmd *cobra.Command) {
	f.addSending(cmd, "the authority's key `FILE`, which signs and pays", historyFileName+" in state_dir")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
}

func (f *changeFlags) addSending(cmd *cobra.Command, keyUsage, defaultHistory string) {
	flags := cmd.Flags()
	flags.StringVar(&f.keypair, "keypair", "", keyUsage)
	flags.StringVar(&f.history, "history", "", "append signatures and errors to `FILE` (default: "+defaultHistory+")")
	flags.BoolVarP(&f.yes, "yes", "y", false, "do not ask before sending")
	flags.BoolVar(&f.dryRun, "dry-run", false, "show the plan and send nothing")
}

// change is one command's plan, question and sending.
type change struct {
	changeFlags
	*publish.Registry
	cmd            *cobra.Command
	defaultHistory string
	report         changeReport
}

func (chain *chainAccess) registry() *publish.Registry {
	return &publish.Registry{Client: chain.Client, Program: chain.Program, MaxPriorityFee: chain.settings.MaxPriorityFee}
}

// prepare loads the config and the key, without touching the network.
func (f changeFlags) prepare(cmd *cobra.Command) (*change, error) {
	if f.keypair == "" && !f.dryRun {
		return nil, usageErrorf("give the authority's key with --keypair FILE, or only look with --dry-run")
	}
	cfg, err := loadConfig(cmd)
	if err != nil {
		return nil, err
	}
	chain, err := openChain(cmd, cfg)
	if err != nil {
		return nil, err
	}
	return f.begin(cmd, chain, filepath.Join(cfg.StateDir, historyFileName))
}

func (f changeFlags) begin(cmd *cobra.Command, chain *chainAccess, defaultHistory string) (c *change, err error) {
	c = &change{f, chain.registry(), cmd, defaultHistory, changeReport{DryRun: f.dryRun, Cluster: chain.Client.Cluster()}}
	c.ByRPC = wantsRPC(cmd)
	c.Progress = chainProgress(cmd.ErrOrStderr())
	c.Notice = func(text string) { cmd.PrintErrln(text) }
	if err := config.CheckNotKey(f.keypair); err != nil {
		return nil, usageErrorf("--keypair %w", err)
	}
	if f.keypair != "" {
		if c.Key, err = keyfile.Load(f.keypair); err != nil {
			return nil, usageError{err}
		}
	}
	return c, nil
}

// run makes the plan and carries it out. With --json it prints result, which holds c.report.
func (c *change) run(result any, makePlan func(context.Context) (*publish.Plan, error)) error {
	defer c.Client.Close()
	if err := c.openHistory(); err != nil {
		return err
	}
	err := c.carryOut(makePlan)
	if err == nil {
		err = c.report.Plan.Unfunded()
	}
	if c.History != nil {
		err = cmp.Or(err, c.History.Close(err))
	}
	if !wantsJSON(c.cmd) || c.report.Plan == nil {
		return err
	}
	if err != nil {
		c.report.Error = err.Error()
	}
	return cmp.Or(err, printJSON(c.cmd, result))
}

func (c *change) openHistory() (err error) {
	if c.dryRun {
		return nil
	}
	path := c.history
	if path == "" {
		path, err = c.defaultHistory, durable.MkdirAll(filepath.Dir(c.defaultHistory), 0o700)
	}
	if err == nil {
		c.History, err = publish.OpenHistory(path, strings.Join(append([]string{c.cmd.CommandPath()}, c.cmd.Flags().Args()...), " "))
	}
	if err != nil && !errors.Is(err, publish.ErrBusy) {
		return fmt.Errorf("nothing was sent, as the history cannot be kept (%w): choose another file with --history", err)
	}
	c.report.History = path
	return err
}

func (c *change) carryOut(makePlan func(context.Context) (*publish.Plan, error)) error {
	ctx := c.cmd.Context()
	plan, err := makePlan(ctx)
	if err != nil {
		return err
	}
	c.report.Plan = plan
	if c.dryRun && plan.Obstacle != nil {
		c.report.Obstacle = plan.Obstacle.Error()
	}
	if _, err := io.WriteString(c.textOutput(), c.report.describePlan()); err != nil || c.dryRun {
		return err
	}
	if plan.Obstacle == nil && plan.Transactions > 0 && !c.yes {
		if err := confirm(c.cmd, fmt.Sprintf("Send %s to %s?", words.Count(plan.Transactions, "transaction"), c.report.Cluster)); err != nil {
			return err
		}
	}
	if plan.Obstacle != nil {
		return plan.Obstacle
	}
	if c.report.Result, err = c.Apply(ctx, plan); err != nil {
		sent := words.Count(len(c.report.Result.Signatures), "transaction")
		if ctx.Err() != nil {
			return fmt.Errorf("interrupted after %s; the same command resumes", sent)
		}
		return fmt.Errorf("stopped after %s: %w; the same command resumes", sent, err)
	}
	_, err = io.WriteString(c.textOutput(), c.report.describeResult())
	return err
}

// textOutput keeps the plan in sight when standard output is taken by JSON.
func (c *change) textOutput() io.Writer {
	if wantsJSON(c.cmd) {
		return c.cmd.ErrOrStderr()
	}
	return c.cmd.OutOrStdout()
}

// confirm asks on standard error, and returns nil only for a yes on standard input.
func confirm(cmd *cobra.Command, question string) error {
	fmt.Fprintf(cmd.ErrOrStderr(), "%s [y/N] ", question)
	answer, _ := readAnswer(cmd.Context(), bufio.NewScanner(cmd.InOrStdin()))
	if answer == "" || !isTerminalStream(cmd.InOrStdin()) {
		fmt.Fprintln(cmd.ErrOrStderr())
	}
	if cmd.Context().Err() != nil {
		return errors.New("interrupted, so nothing was sent")
	}
	if answer = strings.ToLower(answer); answer != "y" && answer != "yes" {
		return errors.New("not confirmed, so nothing was sent: answer y, or pass --yes")
	}
	return nil
}

// readAnswer waits for a line; the end of input or an interrupt gives none.
func readAnswer(ctx context.Context, lines *bufio.Scanner) (answer string, ok bool) {
	answered := make(chan bool, 1)
	go func() { answered <- lines.Scan() }()
	select {
	case ok = <-answered:
		return strings.TrimSpace(lines.Text()), ok
	case <-ctx.Done():
		return "", false
	}
}
