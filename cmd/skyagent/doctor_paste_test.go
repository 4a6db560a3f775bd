package main

import (
	"go/scanner"
	"go/token"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"skyagent/internal/sim/testenv"
	"skyagent/internal/status/health"
)

var (
	awkwardShell  = health.Shell{Config: "/srv/Pat's $drones/a b.toml", Serial: "-SKY 1", StateDir: "/srv/state", Sudo: true}
	quotedCommand = regexp.MustCompile("`(?:sudo )?skyagent ([^`]+)`|'(?:sudo )?skyagent ([^'`]+)'")
)

// checkCommands has a shell split each command that a text quotes, and the command tree parse it.
func checkCommands(t *testing.T, text string, whole bool) (found int) {
	t.Helper()
	for _, match := range quotedCommand.FindAllStringSubmatch(text, -1) {
		found++
		split, err := exec.CommandContext(t.Context(), "sh", "-c", `printf '%s\n' `+match[1]+match[2]).Output()
		if err != nil {
			t.Errorf("%s: the shell says %v", match[0], err)
		}
		cmd, rest, err := newRootCommand(io.Discard, io.Discard).Find(strings.Split(strings.TrimSpace(string(split)), "\n"))
		if err == nil {
			err = cmd.ParseFlags(rest)
		}
		if err == nil && whole && cmd.CommandPath() != "skyagent zones check" { // whose fix says to add the file
			prepare(cmd, new(bool))
			err = cmd.ValidateArgs(cmd.Flags().Args())
		}
		if err != nil || !cmd.Runnable() && cmd.Flags().NArg() > 0 {
			t.Errorf("%s does not parse: %v", match[0], err)
		} else if whole && cmd.Flag("config").Value.String() != awkwardShell.Config {
			t.Errorf("%s does not name the config", match[0])
		}
	}
	return found
}

func TestEveryProblemsFixCanBePasted(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		testenv.Missing(t, "%v", err)
	}
	found := 0
	for _, kind := range health.Kinds {
		board := health.Board{Shell: awkwardShell}
		board.Set(kind.Code, "a fault")
		fix := board.Problems()[0].Fix
		if found += checkCommands(t, fix, true); strings.ContainsAny(fix, "{}") || strings.Contains(fix, "`skyagent") {
			t.Errorf("%s is not completed: %s", kind.Code, fix)
		}
	}
	if found < 10 {
		t.Errorf("only %d commands were found", found)
	}
}

func TestEveryCommandThatAMessageQuotesExists(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		testenv.Missing(t, "%v", err)
	}
	found := 0
	visit := func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || filepath.Base(path) == "shell.go" {
			return err
		}
		source, err := os.ReadFile(path)
		var tokens scanner.Scanner
		tokens.Init(token.NewFileSet().AddFile(path, -1, len(source)), source, nil, 0)
		for _, kind, literal := tokens.Scan(); kind != token.EOF; _, kind, literal = tokens.Scan() {
			if text, _ := strconv.Unquote(literal); kind == token.STRING {
				found += checkCommands(t, awkwardShell.Fix(text), false)
			}
		}
		return err
	}
	for _, dir := range []string{"cmd", "internal"} {
		if err := filepath.WalkDir(filepath.Join(testenv.Root(), dir), visit); err != nil {
			t.Fatal(err)
		}
	}
	if found < 30 {
		t.Errorf("only %d commands were found", found)
	}
}

func TestACommandForAnotherMachineIsNotGivenThisConfig(t *testing.T) {
	const text = "give the address that 'skyagent status' prints on the drone"
	for _, name := range []string{"fleet", "zones"} {
		cmd, _, _ := newRootCommand(io.Discard, io.Discard).Find([]string{name, "export"})
		if err := cmd.ParseFlags([]string{"--config", filepath.Join(t.TempDir(), "desk.toml")}); err != nil {
			t.Fatal(err)
		}
		if got := pasteable(cmd, text); (got == text) != (name == "fleet") {
			t.Errorf("%s: got %s", name, got)
		}
	}
}
