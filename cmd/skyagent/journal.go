package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
)

// newLog writes for the journal under systemd, and with time stamps elsewhere.
func newLog(w io.Writer) *slog.Logger {
	if os.Getenv("JOURNAL_STREAM") == "" {
		return slog.New(slog.NewTextHandler(withoutDEL{w}, nil))
	}
	return slog.New(journalHandler{w: w})
}

// withoutDEL escapes the one control that slog's text handler lets through.
type withoutDEL struct{ io.Writer }

func (w withoutDEL) Write(line []byte) (int, error) {
	_, err := w.Writer.Write(bytes.ReplaceAll(line, []byte{0x7f}, []byte(`\x7f`)))
	return len(line), err
}

// journalHandler writes plain lines with the priority prefix that journald reads.
// It leaves the time to the journal.
type journalHandler struct {
	w      io.Writer
	suffix string
}

func (h journalHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelInfo
}

func (h journalHandler) Handle(_ context.Context, r slog.Record) error {
	priority := map[slog.Level]int{slog.LevelError: 3, slog.LevelWarn: 4, slog.LevelInfo: 6}[r.Level]
	r.Attrs(func(a slog.Attr) bool {
		h.add(a)
		return true
	})
	_, err := fmt.Fprintf(h.w, "<%d>%s\n", priority, printable(r.Message+h.suffix))
	return err
}

func (h *journalHandler) add(a slog.Attr) { h.suffix += fmt.Sprintf(" [%s: %s]", a.Key, a.Value) }

func (h journalHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, a := range attrs {
		h.add(a)
	}
	return h
}

func (h journalHandler) WithGroup(string) slog.Handler { return h }
