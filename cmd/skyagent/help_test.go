package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"skyagent/internal/sim/testenv"
)

// inProcess runs a command that needs no process of its own.
func inProcess(args ...string) testenv.Result {
	var stdout, stderr strings.Builder
	code := execute(args, &stdout, &stderr)
	return testenv.Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: code}
}

// parseExample runs a line as far as the start of its command, and names that.
func parseExample(line string) (reached string, err error) {
	line, _, _ = strings.Cut(line, " > ")
	words := strings.Fields(strings.TrimPrefix(strings.TrimSpace(line), "sudo "))
	if len(words) == 0 || words[0] != "skyagent" {
		return "", usageErrorf("it does not run skyagent")
	}
	root := newRootCommand(io.Discard, io.Discard)
	eachCommand(root, func(cmd *cobra.Command) {
		prepare(cmd, new(bool))
		cmd.Run, cmd.RunE = nil, func(cmd *cobra.Command, _ []string) error {
			reached = cmd.CommandPath()
			if format := cmd.Flag("format"); format != nil && format.Changed && !slices.Contains(offered(commandName(cmd)+" --format "), format.Value.String()) {
				return usageErrorf("there is no such format")
			}
			return nil
		}
	})
	root.SetArgs(words[1:])
	err = root.Execute()
	return reached, err
}

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	eachCommand(newRootCommand(io.Discard, io.Discard), func(cmd *cobra.Command) {
		shown := false
		for line := range strings.Lines(cmd.Example) {
			reached, err := parseExample(line)
			if err != nil {
				t.Errorf("%q: %v", line, err)
			}
			shown = shown || strings.HasPrefix(reached+" ", cmd.CommandPath()+" ")
		}
		if help := inProcess(append(strings.Fields(commandName(cmd)), "--help")...); !shown || !strings.Contains(help.Stdout, "Examples:\n"+cmd.Example) {
			t.Errorf("%s has no example in its help: add one to help_examples.go", cmd.CommandPath())
		}
	})
	for _, wrong := range []string{"skyagent status --nope", "skyagent zones nope", "skyagent verify", "skyagent flights export last --format doc", "ls"} {
		if _, err := parseExample(wrong); err == nil {
			t.Errorf("%q parses", wrong)
		}
	}
}

func TestNoExampleSkipsAQuestionOrCommandsAnAircraft(t *testing.T) {
	eachCommand(newRootCommand(io.Discard, io.Discard), func(cmd *cobra.Command) {
		if strings.Contains(cmd.Example, "--yes") || cmd.Name() == "demo" && strings.Contains(cmd.Example, "--action") {
			t.Errorf("%s:\n%s", cmd.CommandPath(), cmd.Example)
		}
	})
}

func TestHelpListsEveryCommandUnderWhoUsesIt(t *testing.T) {
	root, help := newRootCommand(io.Discard, io.Discard), inProcess("--help").Stdout
	eachCommand(root, func(cmd *cobra.Command) {
		if !cmd.HasSubCommands() && cmd.Parent().Name() != "completion" && strings.Count(help, "\n  "+commandName(cmd)+" ") != 1 {
			t.Errorf("the help must list %s once: see help_examples.go", cmd.CommandPath())
		}
	})
	for heading, name := range map[string]string{"For the pilot": "zones check", "For the operator": "zones sync", "For an inspector": "verify", "For the authority": "zones import"} {
		_, section, _ := strings.Cut(help, heading)
		if section, _, _ = strings.Cut(section, "\n\n"); !strings.Contains(section, "\n  "+name+" ") {
			t.Errorf("%s lacks %s:%s", heading, name, section)
		}
	}
	for _, group := range audiences {
		for _, entry := range group.commands {
			if entry.under(root) == nil {
				t.Errorf("there is no command %s", entry.name)
			}
		}
	}
}

func TestTheVersionFlagIsTheVersionCommand(t *testing.T) {
	for _, more := range [][]string{nil, {"--json"}} {
		flag, command := inProcess(append([]string{"--version"}, more...)...), inProcess(append([]string{"version"}, more...)...)
		if flag != command || flag.Code != 0 {
			t.Errorf("%+v, but %+v", flag, command)
		}
	}
}

// offered is what a shell is told for Tab at the end of the line, with cobra's directive last.
func offered(line string) (choices []string) {
	for answer := range strings.Lines(inProcess(append([]string{cobra.ShellCompNoDescRequestCmd}, strings.Split(line, " ")...)...).Stdout) {
		choices = append(choices, strings.TrimSpace(answer))
	}
	return choices
}

func TestCompletionOffersValues(t *testing.T) {
	const files, noFiles, folders = ":0", ":4", ":16"
	for line, want := range map[string]string{
		"init --cluster ": "devnet", "flights export last --format ": "gpx", "flights recover --format ": "kml", "zones export --format ": "kmz",
		"demo --action ": "hold", "replay --action ": "rtl", "zones check --vehicle ": "vtol", "flights export ": "last", "help zones ": "check",
		"verify ": files, "replay --zones ": files, "init --state-dir ": folders, "inspect --owner ": noFiles, "zones delete ": noFiles,
	} {
		if got := offered(line); !slices.Contains(got, want) {
			t.Errorf("%q offers %q, without %s", line, got, want)
		}
	}
	system := t.TempDir()
	for _, name := range []string{"SKY-1.toml", "SKY-2.toml", "other.toml", "SKY-1.toml.bak", "SKY\x1b.toml"} {
		if err := os.WriteFile(filepath.Join(system, name), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if got, _ := completeConfig(system)(nil, nil, "SK"); !slices.Equal(got, []string{"SKY-1", "SKY-2"}) {
		t.Errorf("got %q", got)
	}
}
