package health

import (
	"cmp"
	"regexp"
	"strings"
)

// Shell is what a command needs to work when it is pasted on one drone's computer. The zero value knows no drone.
type Shell struct {
	Config   string // the file's absolute path
	Serial   string
	StateDir string
	Unit     string // that runs this config; "" if none does
	Sudo     bool   // the drone's files are not the user's own
}

var (
	// droneCommand is a quoted command that reads a drone's config.
	droneCommand = regexp.MustCompile("[`']skyagent ((?:run|status|doctor|identity|authority|zones (?:sync|list|check|export|prune)|flights (?:list|recover))\\b[\\w {}-]*)[`']")
	// mildCommand is one that a message may advise. A message can hold a stranger's text, so none of these spends or changes a key.
	mildCommand = regexp.MustCompile("[`']skyagent (run|status|zones (?:list|export|sync|sync --reset)|flights (?:list|recover)|authority set --keypair FILE)[`']")
	plainWord   = regexp.MustCompile(`^[\w./:@-]+$`)
)

// Quote makes text one word of a command line.
func Quote(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// Command completes the arguments of skyagent, such as "zones sync", to a line for this drone.
func (s Shell) Command(args string) string {
	if args == "run" && s.Unit != "" { // by hand it would run as the wrong user, and not at the next boot
		return "sudo systemctl enable --now " + s.Unit
	}
	line, needsSerial := strings.CutSuffix("skyagent "+args, " {serial}")
	if s.Sudo {
		line = "sudo " + line
	}
	if s.Config != "" {
		line += " --config " + Quote(s.Config)
	}
	if needsSerial && strings.HasPrefix(s.Serial, "-") {
		line += " --"
	}
	if needsSerial {
		line += " " + Quote(cmp.Or(s.Serial, "SERIAL"))
	}
	return line
}

// Complete completes the commands that a message quotes.
func (s Shell) Complete(message string) string { return s.complete(mildCommand, message) }

// complete leaves alone a command that names its config already.
func (s Shell) complete(command *regexp.Regexp, text string) string {
	return command.ReplaceAllStringFunc(text, func(quoted string) string {
		args := command.FindStringSubmatch(quoted)[1]
		if strings.Contains(args, "--config") || s.Config == "" && !strings.Contains(args, "{") {
			return quoted
		}
		return "`" + s.Command(args) + "`"
	})
}

// Fix is Complete for a text of our own, which may hold any command, {state_dir}, and the steps {stop}, {restart} and {reload}.
func (s Shell) Fix(text string) string {
	stop, restart, reload := "stop the daemon", "restart the daemon (stop it, and run `"+s.Command("run")+"`)", "send the daemon SIGHUP"
	if s.Unit != "" {
		systemctl := func(verb string) string { return "run `sudo systemctl " + verb + " " + s.Unit + "`" }
		stop, restart, reload = systemctl("stop"), systemctl("restart"), systemctl("reload")
	}
	return strings.NewReplacer("{stop}", stop, "{restart}", restart, "{reload}", reload, "{state_dir}", cmp.Or(s.StateDir, "state_dir")).Replace(s.complete(droneCommand, text))
}
