package main

import (
	"errors"
	"os"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"skyagent/internal/cache"
	"skyagent/internal/config"
	"skyagent/internal/files/zonefile"
)

// zoneFlags are --zones and --where.
type zoneFlags struct{ paths, where []string }

func (f *zoneFlags) add(cmd *cobra.Command, usage string) {
	cmd.Flags().StringArrayVar(&f.paths, "zones", nil, usage+"; may be repeated")
	addWhereFlag(cmd, &f.where)
	addShowSkippedFlag(cmd)
}

func addWhereFlag(cmd *cobra.Command, where *[]string) {
	cmd.Flags().StringArrayVar(where, "where", nil, "take only features whose property matches `KEY=VALUE`, or KEY!=VALUE; may be repeated")
}

func (f *zoneFlags) check() error {
	switch {
	case slices.Contains(f.paths, ""):
		return usageErrorf("--zones is empty: give it a file name")
	case len(f.paths) == 0 && len(f.where) > 0:
		return usageErrorf("--where selects from the files of --zones; for the drone's own, set where under [[zones.files]]")
	}
	return nil
}

// read loads the files, and sums up on stderr what they left out.
func (f *zoneFlags) read(cmd *cobra.Command, cfg *config.Config) (*cache.Airspace, []zonefile.Skipped, error) {
	space, skipped, err := cache.OfFiles(cmd.Context(), f.paths, zonefile.Options{Where: f.where, Progress: readingProgress(cmd)}, cfg.Zones.CoverageKM)
	if errors.Is(err, zonefile.ErrBadSelector) {
		err = usageError{err}
	}
	tellOfSkipped(cmd, skipped)
	return space, skipped, err
}

// readingProgress draws a bar on a terminal. Only a large file calls it.
func readingProgress(cmd *cobra.Command) func(done, total int64) {
	var meter *stageMeter
	return func(done, total int64) {
		if meter == nil {
			meter = newStageMeter(cmd.ErrOrStderr(), "MiB")
			if os.Getenv("GOGC") == "" {
				debug.SetGCPercent(25) // or the heap would be twice the zones, which a small board lacks
			}
		}
		if isTerminalStream(cmd.ErrOrStderr()) {
			if meter.show("Reading zones (MiB)", int((done+1<<20-1)>>20), int((total+1<<20-1)>>20)); done == total {
				meter = nil
			}
		}
	}
}
