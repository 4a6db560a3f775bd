package nativefence

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"skyagent/internal/platform/durable"
)

const (
	recordFile    = "fence.json"
	recordVersion = 1
)

// record lists our polygons, because a fence item has no owner.
type record struct {
	Version int      `json:"version"`
	Ours    []string `json:"ours"`
}

func loadRecord(dir string) (*record, error) {
	path := filepath.Join(dir, recordFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return &record{Version: recordVersion}, nil
	} else if err != nil {
		return nil, err
	}
	var r record
	if json.Unmarshal(data, &r) != nil || r.Version != recordVersion {
		return nil, fmt.Errorf("%s is damaged or from a newer version: remove it, and the old zones from the autopilot's fence", path)
	}
	return &r, nil
}

// save writes the fingerprints, unless they are already on disk.
func (r *record) save(dir string, ours []string) error {
	next := record{recordVersion, slices.Compact(slices.Sorted(slices.Values(ours)))}
	if slices.Equal(next.Ours, r.Ours) {
		return nil
	}
	data, err := json.Marshal(next)
	if err == nil {
		err = durable.MkdirAll(dir, 0o700)
	}
	if err == nil {
		err = durable.WriteFile(filepath.Join(dir, recordFile), data, 0o600)
	}
	if err != nil {
		return fmt.Errorf("cannot record which polygons are ours: %w", err)
	}
	*r = next
	return nil
}
