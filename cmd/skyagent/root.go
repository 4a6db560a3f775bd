package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
)

func newRootCommand(stdout, stderr io.Writer) *cobra.Command {
	root := &cobra.Command{
		Use:           "skyagent",
		Short:         "No-fly zone warnings and signed flight logs for a MAVLink drone",
		Example:       firstSteps,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		newRunCommand(),
		newDemoCommand(),
		newInitCommand(),
		newIdentityCommand(),
		newDoctorCommand(),
		newStatusCommand(),
		newZonesCommand(),
		newAuthorityCommand(),
		newFlightsCommand(),
		newVerifyCommand(),
		newFleetCommand(),
		newReplayCommand(),
		newAddressCommand(),
		newInspectCommand(),
		newVersionCommand(),
	)
	addVersionFlag(root)
	root.SetOut(stdout) // before the completion command, which keeps the writer that it finds
	root.SetErr(stderr)
	root.SetHelpCommand(newHelpCommand())
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	addHelp(root)
	eachCommand(root, addCompletions)
	return root
}

const (
	exitFailed = 1
	exitUsage  = 2
)

// errSilent exits 1 with no message, for a command that has already said no.
var errSilent = errors.New("the check failed")

// usageError is a mistake in the command line; it exits 2.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usageErrorf(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// execute runs one command line and returns the exit status.
func execute(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.

	out := &watchedWriter{Writer: stdout}
	root := newRootCommand(out, stderr)
	root.SetArgs(args)
	started := false
	eachCommand(root, func(cmd *cobra.Command) { prepare(cmd, &started) })

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if !started {
		err = usageErrorf("%w; see '%s --help'", err, cmd.CommandPath())
	}
	message := printable(strings.ReplaceAll(strings.TrimSpace(pasteable(cmd, err.Error())), "\n", "; "))
	interrupted := ctx.Err() != nil && isInterrupt(cmd, err)
	if interrupted {
		message = interruptMessage(message)
		wipeLine(stderr)
	}
	asJSON := wantsJSON(cmd) || !started && hasJSONArgument(args)
	if interrupted || !errors.Is(err, errSilent) {
		label := "skyagent:"
		if !asJSON && !interrupted && takesColour(stderr) {
			label = red.paint(label)
		}
		fmt.Fprintln(stderr, label, message)
	}
	if !out.written && asJSON {
		_ = printJSON(root, map[string]string{"error": message}) // Already failing, and said so.
	}
	return exitStatus(err)
}

func exitStatus(err error) int {
	_, badUsage := errors.AsType[usageError](err)
	_, badConfig := errors.AsType[*config.Error](err)
	if badUsage || badConfig {
		return exitUsage
	}
	return exitFailed
}

// prepare makes a group refuse unknown subcommands, and has a command
// set started, since whatever fails before then is wrong usage.
func prepare(cmd *cobra.Command, started *bool) {
	if !cmd.Runnable() {
		cmd.Args = refuseSubcommand
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	if cmd.Args == nil && !strings.Contains(cmd.Use, " ") {
		cmd.Args = cobra.NoArgs
	}
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	}
}

func refuseSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	cmd.SuggestionsMinimumDistance = 2
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return fmt.Errorf("unknown command %q (did you mean %q?)", args[0], near[0])
	}
	return fmt.Errorf("unknown command %q", args[0])
}
