package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

const usageTemplate = `Usage:
  {{if .HasAvailableSubCommands}}{{.CommandPath}} COMMAND{{else}}{{.UseLine}}{{end}}
{{commandsByAudience .}}{{if .HasExample}}
Examples:
{{.Example}}
{{end}}{{if .HasAvailableFlags}}
Flags:
{{.Flags.FlagUsages | trimTrailingWhitespaces}}
{{end}}{{if .HasAvailableSubCommands}}
Use "{{.CommandPath}} COMMAND --help" for a command's flags and examples.
{{end}}`

// addHelp lists the commands by who uses them, and gives each its examples.
func addHelp(root *cobra.Command) {
	cobra.AddTemplateFunc("commandsByAudience", commandsByAudience)
	root.SetUsageTemplate(usageTemplate)
	addExamples(root)
}

// addExamples leaves those that a command brings. A group shows the first of each of its commands.
func addExamples(cmd *cobra.Command) {
	var lines []string
	for _, child := range cmd.Commands() {
		addExamples(child)
		first, _, _ := strings.Cut(strings.TrimSpace(child.Example), "\n")
		lines = append(lines, first)
	}
	for _, group := range audiences {
		for _, entry := range group.commands {
			if entry.name == commandName(cmd) {
				lines = append(lines, entry.examples...)
			}
		}
	}
	if cmd.Example == "" && len(lines) > 0 {
		cmd.Example = "  " + strings.Join(lines, "\n  ")
	}
}

// eachCommand visits cmd and all below it.
func eachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, child := range cmd.Commands() {
		eachCommand(child, visit)
	}
}

// commandName is what follows "skyagent" on the command line, such as "zones check".
func commandName(cmd *cobra.Command) string {
	_, name, _ := strings.Cut(cmd.CommandPath(), " ")
	return name
}

// under finds the entry's command, if that is parent or lies below it.
func (e helpEntry) under(parent *cobra.Command) *cobra.Command {
	cmd, rest, err := parent.Root().Find(strings.Fields(e.name))
	if err != nil || len(rest) > 0 || !strings.HasPrefix(cmd.CommandPath()+" ", parent.CommandPath()+" ") {
		return nil
	}
	return cmd
}

func commandsByAudience(parent *cobra.Command) string {
	var text strings.Builder
	for _, group := range audiences {
		heading := "\n" + group.heading + ":\n"
		for _, entry := range group.commands {
			// The top level names "completion", but not each of its shells.
			if cmd := entry.under(parent); cmd != nil && cmd != parent && (cmd.Parent() == parent || cmd.Parent().Name() != "completion") {
				summary, _, _ := strings.Cut(cmd.Short, "; ") // the rest is for the command's own help
				fmt.Fprintf(&text, "%s  %-17s %s\n", heading, strings.TrimPrefix(cmd.CommandPath(), parent.CommandPath()+" "), summary)
				heading = ""
			}
		}
	}
	return text.String()
}

// newHelpCommand replaces cobra's, which exits 0 on an unknown topic.
func newHelpCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "help [COMMAND]",
		Short:             "Describe a command",
		ValidArgsFunction: completeTopic,
		RunE: func(cmd *cobra.Command, args []string) error {
			topic, rest, err := cmd.Root().Find(args)
			if err == nil {
				err = refuseSubcommand(topic, rest)
			}
			if err != nil {
				return usageError{err}
			}
			topic.InitDefaultHelpFlag()
			return topic.Help()
		},
	}
}
