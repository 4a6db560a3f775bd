package publish

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/words"
)

const (
	eventStart     = "start"
	eventSent      = "sent"
	eventFinalized = "finalized"
	eventFailed    = "failed"
	eventExpired   = "expired"
	eventError     = "error"
	eventEnd       = "end"
)

// ErrBusy means that another run holds the history file.
var ErrBusy = errors.New("another run is sending with this history file: wait for it to end")

// lineStart begins every line of a history, and tells it from other files.
const lineStart = `{"time":"`

type entry struct {
	Time            time.Time        `json:"time"`
	Event           string           `json:"event"`
	Command         string           `json:"command,omitzero"`
	Signature       solana.Signature `json:"signature,omitzero"`
	Genesis         solana.Hash      `json:"genesis,omitzero"`
	V1              bool             `json:"v1,omitzero"`
	LastValidHeight uint64           `json:"last_valid_height,omitzero"`
	Slot            uint64           `json:"slot,omitzero"`
	Steps           []string         `json:"steps,omitzero"`
	Error           string           `json:"error,omitzero"`
}

// History is a JSON-lines file of every run's signatures and errors. A
// signature is on disk before it is sent, so the next run can wait for it.
type History struct {
	file      *os.File
	unsettled map[solana.Signature]*solana.Signed
	lastSlot  map[solana.Hash]uint64 // by genesis
}

// OpenHistory locks the file, creating it if need be, and records the start of a command.
func OpenHistory(path, command string) (*History, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o644)
	if err != nil {
		return nil, err
	}
	h := &History{file: file, unsettled: map[solana.Signature]*solana.Signed{}, lastSlot: map[solana.Hash]uint64{}}
	if err = h.load(); err == nil {
		err = cmp.Or(h.append(entry{Event: eventStart, Command: command}), durable.SyncDir(filepath.Dir(path)))
	}
	if err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return h, nil
}

func (h *History) load() error {
	if info, err := h.file.Stat(); err != nil || !info.Mode().IsRegular() {
		return cmp.Or(err, errors.New("not a regular file"))
	}
	if err := lock(h.file); err != nil {
		return err
	}
	lines := bufio.NewReader(h.file)
	if head, _ := lines.Peek(len(lineStart)); !bytes.HasPrefix([]byte(lineStart), head) {
		return errors.New("it holds something other than a history")
	}
	for {
		line, err := lines.ReadBytes('\n')
		var e entry
		if json.Unmarshal(line, &e) == nil { // A line torn by a power cut was never acted on.
			h.note(e)
		}
		if errors.Is(err, io.EOF) {
			if err = nil; len(line) > 0 {
				_, err = h.file.WriteString("\n")
			}
			return err
		} else if err != nil {
			return err
		}
	}
}

func (h *History) note(e entry) {
	switch e.Event {
	case eventSent:
		h.unsettled[e.Signature] = &solana.Signed{Signature: e.Signature, Genesis: e.Genesis, V1: e.V1, LastValidHeight: e.LastValidHeight}
	case eventFinalized, eventFailed, eventExpired:
		delete(h.unsettled, e.Signature)
		h.lastSlot[e.Genesis] = max(h.lastSlot[e.Genesis], e.Slot)
	}
}

func (h *History) append(e entry) error {
	e.Time = time.Now().UTC()
	line, err := json.Marshal(e)
	if err == nil {
		_, err = h.file.Write(append(words.EscapeJSON(line), '\n'))
	}
	if err = cmp.Or(err, h.file.Sync()); err != nil {
		return fmt.Errorf("write the history: %w", err)
	}
	h.note(e)
	return nil
}

// Close records how the command ended, and releases the file.
func (h *History) Close(outcome error) error {
	end := entry{Event: eventEnd}
	if outcome != nil {
		end.Error = outcome.Error()
	}
	return cmp.Or(h.append(end), h.file.Close())
}
