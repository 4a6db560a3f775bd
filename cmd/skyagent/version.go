package main

import (
	"errors"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set for a release with -ldflags "-X main.version=v1.2.3".
var version string

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func newVersionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		RunE:  printVersion,
	}
	addJSONFlag(cmd)
	return cmd
}

func printVersion(cmd *cobra.Command, _ []string) error {
	platform := runtime.GOOS + "/" + runtime.GOARCH
	return printResult(cmd, map[string]string{"version": buildVersion(), "go": runtime.Version(), "platform": platform}, "skyagent %s %s %s\n", buildVersion(), runtime.Version(), platform)
}

// addVersionFlag stands in for cobra's own flag, which knows no --json.
func addVersionFlag(root *cobra.Command) {
	asked := root.Flags().Bool("version", false, "print the version")
	addJSONFlag(root)
	root.Flag("json").Hidden = true
	root.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 && wantsJSON(cmd) && !*asked {
			return errors.New("--json needs a command")
		}
		return refuseSubcommand(cmd, args)
	}
	root.RunE = func(cmd *cobra.Command, args []string) error {
		if *asked {
			return printVersion(cmd, args)
		}
		return cmd.Help()
	}
}
