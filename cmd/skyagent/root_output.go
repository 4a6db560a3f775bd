package main

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"skyagent/internal/platform/words"
)

// addJSONFlag gives cmd the --json flag.
func addJSONFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("json", false, "print one JSON object")
}

// wantsJSON reports whether cmd was given --json.
func wantsJSON(cmd *cobra.Command) bool {
	on, err := cmd.Flags().GetBool("json")
	return err == nil && on
}

// hasJSONArgument finds --json on a command line that did not parse.
func hasJSONArgument(args []string) bool {
	return slices.Contains(args, "--json") || slices.Contains(args, "--json=true")
}

// printResult prints result with --json, and otherwise the text.
func printResult(cmd *cobra.Command, result any, format string, args ...any) error {
	if wantsJSON(cmd) {
		return printJSON(cmd, result)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), coloured(cmd, fmt.Sprintf(format, args...)))
	return err
}

// printVerdict is printResult for a check, which exits 1 unless it passed.
func printVerdict(cmd *cobra.Command, result any, text string, passed bool) error {
	if err := printResult(cmd, result, "%s", text); err != nil || passed {
		return err
	}
	return errSilent
}

// printJSON prints a command's result as one object.
func printJSON(cmd *cobra.Command, result any) error {
	encoded, err := json.MarshalIndent(result, "", "  ")
	if err == nil {
		_, err = fmt.Fprintln(cmd.OutOrStdout(), string(words.EscapeJSON(encoded)))
	}
	return err
}

// printable makes a stranger's text safe for a terminal.
func printable(text string) string { return words.Printable(text) }

// watchedWriter remembers whether a command printed a result.
type watchedWriter struct {
	io.Writer
	written bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	w.written = true
	return w.Writer.Write(p)
}
