package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/sim/testenv"
)

func TestWrongUsageExitsTwoWithOneLine(t *testing.T) {
	for _, line := range []string{"versio", "version extra", "version --nope", "completion nope", "help nope", "init"} {
		got := testenv.Run(t, strings.Fields(line)...)
		if got.Code != 2 || got.Stdout != "" || strings.Count(got.Stderr, "\n") != 1 {
			t.Errorf("%s: %+v", line, got)
		}
		got = testenv.Run(t, strings.Fields(line+" --json")...)
		var object struct{ Error string }
		if err := json.Unmarshal([]byte(got.Stdout), &object); err != nil || object.Error == "" || got.Code != 2 {
			t.Errorf("%s --json: %+v", line, got)
		}
	}
}

func TestVersionAndHelpSucceed(t *testing.T) {
	for line, want := range map[string]string{"": "Usage:", "help init": "--serial", "version": "skyagent ", "version --json": `"version": "`} {
		if got := testenv.Run(t, strings.Fields(line)...); got.Code != 0 || !strings.Contains(got.Stdout, want) {
			t.Errorf("%s: %+v", line, got)
		}
	}
}

func TestFindConfigOrder(t *testing.T) {
	system := t.TempDir()
	t.Chdir(t.TempDir())
	t.Setenv(configVariable, "")
	first := filepath.Join(system, "a.toml")
	for _, step := range []struct{ add, want string }{
		{"other.toml", ""}, {first, first}, {filepath.Join(system, "b.toml"), ""}, {config.LocalFile, config.LocalFile},
	} {
		if err := os.WriteFile(step.add, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := findConfig(system); got != step.want || got == "" && exitStatus(err) != exitUsage {
			t.Errorf("with %s: got %q, %v; want %q", step.add, got, err, step.want)
		}
	}
	t.Setenv(configVariable, "named.toml")
	if got, err := findConfig(system); got != "named.toml" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestStrangersTextIsHarmless(t *testing.T) {
	const name = "Zürich\x1b\u009b\u202e\n"
	if got := printable(name); got != "Zürich????" {
		t.Errorf("got %q", got)
	}
	var out strings.Builder
	cmd := &cobra.Command{}
	cmd.SetOut(&out)
	if err := printJSON(cmd, name); err != nil || out.String() != `"Zürich\u001b\u009b\u202e\n"`+"\n" {
		t.Errorf("got %q, %v", out.String(), err)
	}
}
