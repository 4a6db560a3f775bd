package main

import (
	"context"
	"errors"
	"regexp"

	"github.com/spf13/cobra"
)

// isInterrupt reports whether an error that came after a signal is that signal's doing. It need not
// wrap context.Canceled. Only the daemon, whose normal end is a signal, can fail for a reason of its own.
func isInterrupt(cmd *cobra.Command, err error) bool {
	return commandName(cmd) != "run" || errors.Is(err, context.Canceled)
}

// interruptMessage keeps only what an error says of the interrupt itself: a clause that
// starts "interrupted," "interrupted before" or "interrupted after", with its advice.
func interruptMessage(message string) string {
	if said := regexp.MustCompile(`(?:^|[:;] )(interrupted(?:,| before | after ).*?)(?:: |$)`).FindStringSubmatch(message); said != nil {
		return said[1]
	}
	return "interrupted"
}
