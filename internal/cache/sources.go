package cache

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status/health"
)

const (
	lookInterval = time.Second
	saveRetry    = time.Minute
)

// Settings say which sources there are.
type Settings struct {
	Chain      bool
	CoverageKM float64
	Files      []zonefile.Spec
}

// Sources publishes the zones of the chain and the files as one. Readers never wait.
type Sources struct {
	Options
	Settings
	Progress func(done, total int64)  // of reading a large file
	Skipped  func([]zonefile.Skipped) // hears what each reading of a file left out; may be nil

	chain    *Cache // nil if it is off
	airspace atomic.Pointer[Airspace]

	reading sync.Mutex // held across the files' I/O, so that a hung network delays no file
	watched []*watchedFile

	merging sync.Mutex // held only to compute
	files   []File
}

// NewSources returns sources of which nothing is loaded yet.
func NewSources(options Options, settings Settings) *Sources {
	s := &Sources{Options: options, Settings: settings}
	if settings.Chain {
		s.chain = New(options)
		s.chain.published = func() { s.publish(nil) }
	}
	for _, spec := range settings.Files {
		s.watched = append(s.watched, &watchedFile{File: File{Spec: spec}})
	}
	s.publishFiles()
	return s
}

// Airspace returns the present zones at once.
func (s *Sources) Airspace() *Airspace { return s.airspace.Load() }

func (s *Sources) publishFiles() {
	files := []File{}
	for _, w := range s.watched {
		files = append(files, w.File)
	}
	s.publish(files)
}

// publish takes nil for files that have not changed.
func (s *Sources) publish(files []File) {
	s.merging.Lock()
	defer s.merging.Unlock()
	if files != nil {
		s.files = files
	}
	var chain *Set
	if s.chain != nil {
		chain = s.chain.Set()
	}
	s.airspace.Store(merge(chain, s.files, s.CoverageKM, s.Airspace()))
}

// Load publishes what the state folder holds. It parses no zone file.
func (s *Sources) Load() {
	s.reading.Lock()
	for _, w := range s.watched {
		w.good, _ = readCompiled(compiledPath(s.Dir, w.Spec)) // without it, the file is read again
	}
	s.publishFiles()
	s.reading.Unlock()
	if s.chain != nil {
		s.chain.Load()
	}
}

// ReadFiles takes in the files as they are now, and writes nothing.
func (s *Sources) ReadFiles(ctx context.Context) error { return s.refresh(ctx, manner{hurried: true}) }

// manner is how the files are looked at.
type manner struct{ hurried, save, believe bool }

func (s *Sources) read(ctx context.Context, file zonefile.Spec) (*zonefile.Source, error) {
	source, err := zonefile.Read(ctx, file.Path, zonefile.Options{Where: file.Where, Progress: s.Progress})
	if err == nil && s.Skipped != nil {
		s.Skipped(source.Skipped)
	}
	return source, err
}

func (s *Sources) refresh(ctx context.Context, how manner) (failures error) {
	s.reading.Lock()
	defer s.reading.Unlock()
	for _, w := range s.watched {
		before := w.good
		if w.look(ctx, how, s.read) {
			s.publishFiles()
		}
		w.dirty = w.dirty || w.good != before
		if how.save && w.dirty && (w.good != before || how.hurried || time.Since(w.savedAt) > saveRetry) {
			w.unsaved, w.savedAt = writeCompiled(compiledPath(s.Dir, w.Spec), w.good), time.Now()
			w.dirty = w.unsaved != nil
			s.publishFiles()
			debug.FreeOSMemory()
		}
		failures = errors.Join(failures, w.problem, w.unsaved)
	}
	return errors.Join(failures, ctx.Err())
}

// Run follows every source until ctx ends.
func (s *Sources) Run(ctx context.Context, syncInterval time.Duration) {
	var parts sync.WaitGroup
	defer parts.Wait()
	if s.chain != nil {
		parts.Go(func() { s.chain.Run(ctx, syncInterval) })
	}
	s.forgetOthers()
	for len(s.watched) > 0 {
		if _ = s.refresh(ctx, manner{save: true}); backoff.Sleep(ctx, lookInterval) != nil { // Report tells of failures
			return
		}
	}
}

// forgetOthers removes what was compiled for sources that the config no longer has.
func (s *Sources) forgetOthers() {
	entries, _ := os.ReadDir(s.Dir) // they only take room
	for _, entry := range entries {
		path := filepath.Join(s.Dir, entry.Name())
		compiled, _ := filepath.Match(fmt.Sprintf(compiledPattern, strings.Repeat("[0-9a-f]", 16)), entry.Name())
		if compiled && !slices.ContainsFunc(s.Files, func(spec zonefile.Spec) bool { return compiledPath(s.Dir, spec) == path }) {
			_ = os.Remove(path)
		}
	}
}

// SyncNow brings every source up to date, for someone who is waiting.
func (s *Sources) SyncNow(ctx context.Context, reset bool) error {
	err := s.refresh(ctx, manner{hurried: true, save: true, believe: reset})
	if s.chain != nil {
		err = errors.Join(err, s.chain.SyncNow(ctx, reset))
	}
	return err
}

// Checkpoint records how fresh the chain's zones are.
func (s *Sources) Checkpoint() error {
	if s.chain == nil {
		return nil
	}
	return s.chain.Checkpoint()
}

// Report raises or withdraws the problems of zones that are missing, old or cannot be dated.
func (s *Sources) Report(staleAfter time.Duration) {
	a := s.Airspace()
	s.Health.SetIf(s.Clock.Source() == "none", health.NoTime, "neither GPS nor the system has given a trusted time")
	s.Health.SetIf(a.Chain != nil && !a.Chain.Synced, health.ZonesUnsynced, "no zones have been synced yet")
	s.Health.SetIf(a.Stale(time.Now(), s.Clock, staleAfter), health.ZonesStale, "the zones may be older than %s", staleAfter)
	s.Health.SetIf(a.Chain != nil && a.Chain.Synced && a.Chain.Index.Len() == 0, health.ZonesEmpty, "the registry holds no usable zones")
	if s.chain != nil {
		s.chain.reportLag()
	}
	said := map[health.Code][]string{}
	for _, f := range a.Files {
		switch {
		case f.good == nil:
			said[health.SourceUnloaded] = append(said[health.SourceUnloaded], f.gaps()[0].Message)
			continue
		case f.problem != nil:
			said[health.SourceFailed] = append(said[health.SourceFailed], fmt.Sprintf("the last good zones of %s are in force: %v", f.Name(), f.problem))
		}
		if f.unsaved != nil {
			said[health.SourceUnsaved] = append(said[health.SourceUnsaved], fmt.Sprintf("the zones of %s could not be cached: %v", f.Name(), f.unsaved))
		}
		if gaps := f.good.Gaps; len(gaps) > 0 {
			said[health.ZonesUnread] = append(said[health.ZonesUnread], fmt.Sprintf("%s (unread parts in this file: %d)", gaps[0].Message, len(gaps)))
		}
	}
	for _, code := range []health.Code{health.SourceUnloaded, health.SourceFailed, health.SourceUnsaved, health.ZonesUnread} {
		s.Health.SetIf(said[code] != nil, code, "%s", strings.Join(said[code], "; "))
	}
}
