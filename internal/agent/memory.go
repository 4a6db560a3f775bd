package agent

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"skyagent/internal/guard"
	"skyagent/internal/platform/durable"
)

// The file exists only while an encounter lasts, so that a restart in flight keeps a take-over.
func (a *Agent) memoryPath() string { return filepath.Join(a.Config.StateDir, "encounters.json") }

func (a *Agent) recall() {
	var memory guard.Memory
	data, err := os.ReadFile(a.memoryPath())
	if err == nil {
		err = json.Unmarshal(data, &memory)
	}
	if err == nil {
		a.flight.recalled.Store(&memory)
	} else if !errors.Is(err, fs.ErrNotExist) {
		a.Log.Warn("an earlier take-over is forgotten", "error", err)
	}
}

// keep hands a memory to remember without waiting, in place of any that is not yet written.
func (f *flightPath) keep(memory *guard.Memory) {
	select {
	case <-f.toKeep:
	default:
	}
	f.toKeep <- memory
}

func (a *Agent) remember(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case memory := <-a.flight.toKeep:
			if err := a.writeMemory(memory); err != nil && !errors.Is(err, fs.ErrNotExist) {
				a.Log.Warn("a restart would forget this encounter", "error", err)
			}
		}
	}
}

func (a *Agent) writeMemory(memory *guard.Memory) error {
	if len(memory.Encounters) == 0 {
		return os.Remove(a.memoryPath())
	}
	data, err := json.Marshal(memory)
	if err != nil {
		return err
	}
	return durable.WriteFile(a.memoryPath(), data, 0o600)
}
