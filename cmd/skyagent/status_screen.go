package main

import (
	"fmt"
	"io"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/rivo/uniseg"
	"github.com/spf13/cobra"

	"skyagent/internal/status"
)

const (
	enterScreen = "\x1b[?1049h\x1b[?25l\x1b[?7l" // the second screen, with no cursor and no wrapping
	leaveScreen = "\x1b[?7h\x1b[?25h\x1b[?1049l"
	cursorHome  = "\x1b[H"
	eraseLine   = "\x1b[K"
	eraseBelow  = "\x1b[J"
)

// statusScreen redraws the status in place.
type statusScreen struct {
	cmd  *cobra.Command
	open bool
}

func (v *statusScreen) draw(s status.Status) error {
	out, start := v.cmd.OutOrStdout(), cursorHome
	if !v.open {
		signal.Ignore(syscall.SIGTSTP) // Ctrl-Z would leave an old state in sight
		v.open, start = true, enterScreen+cursorHome
	}
	columns, rows := terminalSize(terminalOf(out))
	text := coloured(v.cmd, strings.Join(fitStatus(s, columns, rows, time.Now()), "\n"))
	_, err := io.WriteString(out, start+eraseLine+strings.ReplaceAll(text, "\n", "\n"+eraseLine)+eraseBelow)
	return err
}

// close erases first, since a serial console has no second screen to leave.
func (v *statusScreen) close() {
	if v.open {
		fmt.Fprint(v.cmd.OutOrStdout(), cursorHome+eraseBelow+leaveScreen)
	}
}

// fitStatus ends with the time, which shows that the screen is live. If room is short, the problems go before the details.
func fitStatus(s status.Status, columns, rows int, now time.Time) []string {
	lines, footer := wrapLines(describeWatched(s), columns), now.Format(time.TimeOnly)+"  Ctrl-C ends"
	if len(lines) >= rows {
		if s.Running || s.Sources != nil {
			lines = wrapLines(describeState(s)+describeProblems(s)+describeDetails(s), columns)
		}
		footer = fmt.Sprintf("%s  %d more below", now.Format(time.TimeOnly), len(lines)-rows+1)
		lines = lines[:rows-1]
	}
	return append(lines, footer[:min(len(footer), columns-1)])
}

// wrapLines breaks between words where it can, and indents what it carries over.
func wrapLines(text string, columns int) (lines []string) {
	indent := strings.Repeat(" ", statusLabelWidth+1)
	columns = max(columns-1, 2*len(indent)) // the last column is left free, as terminals differ over it
	for line := range strings.Lines(text) {
		line = strings.TrimSuffix(line, "\n")
		for {
			end := prefixOfWidth(line, columns)
			if end == len(line) {
				break
			}
			if space := strings.LastIndexByte(line[:end+1], ' '); space > len(indent) {
				end = space
			}
			lines, line = append(lines, line[:end]), indent+strings.TrimLeft(line[end:], " ")
		}
		lines = append(lines, line)
	}
	return lines
}

// prefixOfWidth counts the bytes of text that fit in so many columns.
func prefixOfWidth(text string, columns int) int {
	for at, r := range text {
		if columns -= uniseg.StringWidth(string(r)); columns < 0 {
			return at
		}
	}
	return len(text)
}
