package main

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"skyagent/internal/config"
	"skyagent/internal/files/trackfile"
)

// flagChoices is by command and flag.
var flagChoices = map[string][]string{
	"init --cluster":           {"localnet", "devnet", "testnet", "mainnet"},
	"demo --action":            {"warn", "hold", "rtl", "land"},
	"replay --action":          {"hold", "rtl", "land"},
	"zones check --vehicle":    {"copter", "plane", "vtol"},
	"zones export --format":    zonesOutput().choices,
	"flights export --format":  trackfile.Formats,
	"flights recover --format": trackfile.Formats,
}

// addCompletions offers values, and file names only where a file is meant.
func addCompletions(cmd *cobra.Command) {
	name := commandName(cmd)
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		complete := cobra.FixedCompletions(flagChoices[name+" --"+flag.Name], cobra.ShellCompDirectiveNoFileComp)
		switch kind, _ := pflag.UnquoteUsage(flag); {
		case flag.Name == "config" && name != "init":
			complete = completeConfig(config.SystemDir)
		case kind == "DIR":
			complete = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
		case strings.Contains(kind, "FILE") || flag.NoOptDefVal != "":
			return
		}
		_ = cmd.RegisterFlagCompletionFunc(flag.Name, complete) // refused only if the command has its own
	})
	switch takesFile := slices.Contains([]string{"replay", "verify", "flights report", "zones check", "zones import"}, name); {
	case name == "flights export":
		cmd.ValidArgsFunction = cobra.FixedCompletions([]string{"last"}, cobra.ShellCompDirectiveNoFileComp)
	case strings.Contains(cmd.Use, "[SERIAL]"):
		cmd.ValidArgsFunction = completeConfig(config.SystemDir)
	case !takesFile && cmd.ValidArgsFunction == nil:
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
}

// completeConfig offers this computer's serials. Where none fits, the shell offers files.
func completeConfig(systemDir string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) (serials []string, _ cobra.ShellCompDirective) {
		paths, _ := config.Installed(systemDir) // without the folder, there are no serials
		for _, path := range paths {
			if serial := strings.TrimSuffix(filepath.Base(path), ".toml"); strings.HasPrefix(serial, typed) && serial == printable(serial) {
				serials = append(serials, serial)
			}
		}
		return serials, cobra.ShellCompDirectiveDefault
	}
}

// completeTopic offers the commands that help can describe.
func completeTopic(help *cobra.Command, args []string, _ string) (topics []string, _ cobra.ShellCompDirective) {
	if parent, rest, err := help.Root().Find(args); err == nil && len(rest) == 0 {
		for _, cmd := range parent.Commands() {
			if cmd.IsAvailableCommand() {
				topics = append(topics, cobra.CompletionWithDesc(cmd.Name(), cmd.Short))
			}
		}
	}
	return topics, cobra.ShellCompDirectiveNoFileComp
}
