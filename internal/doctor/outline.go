package doctor

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"skyagent/internal/status/health"
)

// Free text may hold anything, so none is copied into a bundle. These functions give only words that are written in this program.

const withheld = "[withheld]"

// measuring are the checks whose numbers say nothing of where the aircraft is, or of its wallet.
var measuring = []string{"heartbeat", "stream_rate", "fix", "clock", "disk", "cache", "port", "key", "file"}

// outline is the check's message with its values withheld.
func (c Check) outline() string {
	args := make([]any, len(c.args))
	for i, arg := range c.args {
		args[i] = verbatim(causes(fmt.Sprint(arg)))
		switch arg.(type) {
		case int, uint8, uint32, uint64, float64, time.Duration:
			if slices.Contains(measuring, strings.TrimRight(c.Name, "_0123456789")) {
				args[i] = arg
			}
		}
	}
	return fmt.Sprintf(c.format, args...)
}

// verbatim prints as it is under any verb.
type verbatim string

func (v verbatim) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte(v)) }

var knownCauses = func() []string {
	phrases := []string{
		"panic", "nil pointer dereference", "index out of range", "slice bounds out of range", "concurrent map", "deadlock", "out of memory",
		"watchdog", "oom-kill", "deadline exceeded", "timeout", "no such host", "certificate", "rate limit", "Too Many Requests", "Unauthorized", "Forbidden",
		"damaged", "checksum", "port busy", "unknown key", "is out of range", "is not a choice", "is given twice", "needs a token", "needs permission", "ArduPilot", "PX4",
	}
	for _, errno := range []syscall.Errno{
		syscall.EPERM, syscall.ENOENT, syscall.EIO, syscall.EACCES, syscall.EBUSY, syscall.ENODEV, syscall.ENOTDIR, syscall.EISDIR, syscall.EMFILE,
		syscall.ENOSPC, syscall.EROFS, syscall.EADDRINUSE, syscall.ENETUNREACH, syscall.ECONNRESET, syscall.ECONNREFUSED, syscall.EHOSTUNREACH,
	} {
		phrases = append(phrases, errno.Error())
	}
	return phrases
}()

// causes stands in for a text, and names the well-known causes that it mentions.
func causes(text string) string {
	found := slices.DeleteFunc(slices.Clone(knownCauses), func(phrase string) bool { return !strings.Contains(text, phrase) })
	if len(found) == 0 {
		return withheld
	}
	return "[withheld; mentions: " + strings.Join(found, ", ") + "]"
}

var (
	journalLine = regexp.MustCompile(`^(\d{4}-\d\d-\d\dT[\d:]{8})\S* (skyagent|systemd)\[\d+\]: (.*)`)
	ownWords    = regexp.MustCompile(`^(started|stopped|listening|no longer reported)( \[|$)`)
	stackFrame  = regexp.MustCompile(`^\s*\S*/((?:internal|cmd)(?:/[a-z_]+)+\.go:\d{1,4})(?: [+a-z=]+0x[0-9a-f]+)*$`)
	problemTag  = regexp.MustCompile(`\[problem: ([a-z_]+)\]`)
	systemdSays = regexp.MustCompile(`^(Start|Stopp|Reload)(ed|ing)\b|(Main|Control) process exited, code=[a-z]+, status=\d+/[A-Z]+|Failed with result '[a-z-]+'|Watchdog timeout|restart counter is at \d+|Deactivated successfully|OOM killer`)
)

// outlineJournal keeps the times of starts, stops and problems. It leaves out each event of a flight, as its second would find the flight on chain.
func outlineJournal(journal string) (lines []string) {
	for line := range strings.Lines(journal) {
		part := journalLine.FindStringSubmatch(line)
		if part == nil || strings.Contains(line, "[event: ") {
			continue
		}
		said := causes(part[3])
		if own := ownWords.FindStringSubmatch(part[3]); own != nil {
			said = own[1]
		} else if frame := stackFrame.FindStringSubmatch(part[3]); frame != nil {
			said = "at " + frame[1]
		} else if words := systemdSays.FindString(part[3]); words != "" && part[2] == "systemd" {
			said = words
		}
		if tag := problemTag.FindStringSubmatch(part[3]); tag != nil && slices.ContainsFunc(health.Kinds, func(k health.Kind) bool { return string(k.Code) == tag[1] }) {
			said = tag[1] + ": " + said
		}
		lines = append(lines, part[1]+" "+part[2]+": "+said)
	}
	return lines
}
