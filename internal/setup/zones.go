package setup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"skyagent/internal/cache"
	"skyagent/internal/config"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/platform/clock"
	"skyagent/internal/platform/durable"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

const offlineNotice = `The chain is off: zones come from your files, flights are signed and kept on board, and no SOL or network is needed.
To turn it on, set chain = true under [zones] for the registry's zones. To publish flights, set publish = "track" or
"digest" under [log], and fund the drone's address. What is published is public and permanent.`

func (o Options) useFiles(cfg *config.Config) error {
	if len(o.Zones) == 0 && len(o.Where) > 0 {
		return errors.New("--where selects from a file: give that with --zones")
	}
	if err := zonefile.CheckWhere(o.Where); err != nil {
		return err
	}
	for _, path := range o.Zones {
		full, err := filepath.Abs(path)
		if err != nil || path == "" {
			return errors.New("--zones needs the name of a file")
		}
		cfg.Zones.Files = append(cfg.Zones.Files, zonefile.Spec{Path: full, Where: o.Where})
		cfg.Zones.Chain, cfg.Log.Publish = false, "off"
	}
	return nil
}

func (o Options) sourcesOf(cfg *config.Config) *cache.Sources {
	sources := cache.NewSources(cache.Options{Dir: cfg.StateDir, Clock: new(clock.Clock), Health: new(health.Board)}, cache.Settings(cfg.Zones))
	sources.Progress = o.Progress
	return sources
}

// checkFiles comes before anything is written, so that a mistyped name leaves nothing behind.
func (o Options) checkFiles(ctx context.Context, cfg *config.Config) error {
	if len(cfg.Zones.Files) == 0 {
		return nil
	}
	sources := o.sourcesOf(cfg)
	sources.Skipped = o.Skipped
	return sources.ReadFiles(ctx)
}

// compileFiles spares the first start the parsing.
func (o Options) compileFiles(ctx context.Context, cfg *config.Config) ([]status.Source, error) {
	if len(cfg.Zones.Files) == 0 {
		return nil, nil
	}
	sources := o.sourcesOf(cfg)
	err := sources.SyncNow(ctx, false)
	return sources.Airspace().Sources(sources.Clock), err
}

// copyForService copies into dir each file that lies where the service cannot see it.
func copyForService(cfg *config.Config, dir string) error {
	for i, spec := range cfg.Zones.Files {
		if !config.HiddenFromService(spec.Path) {
			continue
		}
		if err := durable.MkdirAll(dir, 0o755); err != nil {
			return err
		}
		cfg.Zones.Files[i].Path = filepath.Join(dir, spec.Name())
		if slices.ContainsFunc(cfg.Zones.Files[:i], func(f zonefile.Spec) bool { return f.Path == cfg.Zones.Files[i].Path }) {
			return fmt.Errorf("two zone files are named %s: rename one", spec.Name())
		}
		for _, from := range zonefile.Files(spec.Path) {
			if err := copyFile(from, filepath.Join(dir, filepath.Base(from))); err != nil {
				return err
			}
		}
	}
	return nil
}

func copyFile(from, to string) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	return durable.WriteWith(to, 0o644, func(w io.Writer) error {
		_, err := io.Copy(w, file)
		return err
	})
}
