package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"
)

// terminalOf returns the terminal behind a stream, or nil.
func terminalOf(stream any) *os.File {
	if watched, ok := stream.(*watchedWriter); ok {
		stream = watched.Writer
	}
	if file, ok := stream.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

func isTerminalStream(stream any) bool { return terminalOf(stream) != nil }

func takesEscapes(out io.Writer) bool { return isTerminalStream(out) && os.Getenv("TERM") != "dumb" }

// terminalSize guesses for a serial console, which knows no size.
func terminalSize(terminal *os.File) (columns, rows int) {
	columns, rows, err := term.GetSize(int(terminal.Fd()))
	if err != nil || columns <= 0 || rows <= 0 {
		return 80, 24
	}
	return columns, rows
}

// wipeLine removes a half-drawn progress bar and the echoed ^C. It uses no escape, so any terminal will do.
func wipeLine(out io.Writer) {
	if terminal := terminalOf(out); terminal != nil {
		columns, _ := terminalSize(terminal)
		fmt.Fprintf(out, "\r%s\r", strings.Repeat(" ", columns-1))
	}
}
