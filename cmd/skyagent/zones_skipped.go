package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/platform/words"
)

func addShowSkippedFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("show-skipped", false, "name every part of a zone file that gave no zone, in place of a line for each reason")
}

// tellOfSkipped says on standard error what the zone files left out.
func tellOfSkipped(cmd *cobra.Command, skipped []zonefile.Skipped) {
	printByReason(cmd, cmd.ErrOrStderr(), "skipped ", "part", skipped)
}

// printByReason prints a line for each entry of a short list, and for each reason of a long one.
func printByReason(cmd *cobra.Command, w io.Writer, prefix, noun string, list []zonefile.Skipped) {
	const fewLines = 6
	line := func(format string, args ...any) { fmt.Fprintln(w, prefix+printable(fmt.Sprintf(format, args...))) }
	if all, _ := cmd.Flags().GetBool("show-skipped"); all || len(list) <= fewLines {
		for _, s := range list {
			line("%s: %s", s.Name, s.Reason)
		}
		return
	}
	groups, left := zonefile.ByReason(list), len(list)
	for _, group := range groups[:min(len(groups), fewLines)] {
		if left -= group.Count; group.Count == 1 {
			line("%s: %s", group.First.Name, group.First.Reason)
		} else {
			line("%s, such as %s: %s", words.Count(group.Count, noun), group.First.Name, group.First.Reason)
		}
	}
	if left > 0 {
		line("%d more, for %s", left, words.Count(len(groups)-fewLines, "other reason"))
	}
	indent := prefix[:len(prefix)-len(strings.TrimLeft(prefix, " "))]
	how := "add --show-skipped or --json"
	if cmd.Name() == "init" { // which cannot be run again
		how = "give the same --zones to 'skyagent zones check --at=0,0 --show-skipped'"
	}
	fmt.Fprintf(w, "%sTo list all %d, %s.\n", indent, len(list), how)
}
