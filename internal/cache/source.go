package cache

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
)

// contents is one good reading of a file. It never changes.
type contents struct {
	Stamp    string         `json:"stamp"` // of the file, as it was read
	Modified time.Time      `json:"modified"`
	Digest   solana.Hash    `json:"digest"`
	Gaps     []geofence.Gap `json:"gaps"`

	index *geofence.Index
}

// File is a file source at one moment.
type File struct {
	zonefile.Spec
	good    *contents // nil if it has never been read
	problem error     // why what is in force is not what the file now holds
	unsaved error
}

func (f *File) index() *geofence.Index {
	if f.good == nil {
		return nil
	}
	return f.good.index
}

func (f *File) gaps() []geofence.Gap {
	switch {
	case f.good != nil:
		return f.good.Gaps
	case f.problem == nil:
		return []geofence.Gap{{Reason: "zone file is loading", Message: f.Name() + " is still being read"}}
	}
	return []geofence.Gap{{Reason: "zone file is unusable", Message: fmt.Sprintf("%v. Mend or replace the file, or take it out of [[zones.files]]", f.problem)}}
}

// stampOf changes whenever reading the file could give something else.
func stampOf(path string) (stamp string, modified time.Time, err error) {
	stamp = fmt.Sprint(zonefile.Revision)
	for i, name := range zonefile.Files(path) {
		info, err := os.Stat(name)
		if err != nil {
			return err.Error(), modified, err
		}
		if !info.Mode().IsRegular() {
			return "irregular", modified, fmt.Errorf("%s is not a plain file", name)
		}
		if i == 0 {
			modified = info.ModTime()
		}
		stamp += fmt.Sprint(" ", info.Size(), info.ModTime().UnixNano(), changeMark(info))
	}
	return stamp, modified, nil
}

// watchedFile follows one file. It is used under Sources.reading.
type watchedFile struct {
	File
	seen, tried string // stamps: at the last look, and at the last reading
	dirty       bool   // the state folder lacks these zones
	savedAt     time.Time
}

// look reads the file if it has changed, and reports whether anything is new. Unless
// hurried, it waits for a second look to agree, since the file may be half written.
func (w *watchedFile) look(ctx context.Context, hurried bool, progress func(done, total int64)) (changed bool) {
	stamp, modified, err := stampOf(w.Path)
	settled, before := hurried || w.seen == "" || stamp == w.seen, w.File
	if w.seen = stamp; !settled || stamp == w.tried {
		return false
	}
	if err == nil && (w.good == nil || w.good.Stamp != stamp) {
		var source *zonefile.Source
		source, err = zonefile.Read(ctx, w.Path, zonefile.Options{Where: w.Where, Progress: progress})
		if after, _, _ := stampOf(w.Path); ctx.Err() != nil || after != stamp && !hurried {
			return false
		} else if err == nil && after != stamp {
			err = fmt.Errorf("%s changed while it was read: try again", w.Path)
		} else if err == nil && source.Empty != nil {
			err = source.Empty
		} else if err == nil {
			w.good = &contents{stamp, modified, source.Digest, source.Gaps, keepingUnread(source, w.index())}
		}
	}
	if _, passing := errors.AsType[*fs.PathError](err); !passing {
		w.tried = stamp
	} else {
		w.tried = ""
	}
	w.problem = err
	return w.good != before.good || fmt.Sprint(err) != fmt.Sprint(before.problem)
}

// keepingUnread adds the zones that were in force and that the new file lacks only because it is damaged.
func keepingUnread(source *zonefile.Source, before *geofence.Index) *geofence.Index {
	if len(source.Gaps) == 0 || before.Len() == 0 {
		return source.Index
	}
	unread := map[string]bool{}
	for _, gap := range source.Gaps {
		unread[gap.Feature] = true
	}
	builder, present := geofence.NewBuilder(source.Index.Len(), 0), map[string][]int{}
	for i := range source.Index.Len() {
		id := source.Index.ID(i)
		builder.AddFrom(source.Index, i, id)
		title := zonefile.TitleOf(id)
		present[title] = append(present[title], i)
	}
	for i := range before.Len() {
		if title := zonefile.TitleOf(before.ID(i)); unread[title] || unread[zonefile.CutShort] {
			old := before.Zone(i).Ring[0]
			if _, replaced := source.Index.Nearest(old, 1, func(k int) bool { _, found := slices.BinarySearch(present[title], k); return !found }); !replaced {
				builder.AddFrom(before, i, before.ID(i))
			}
		}
	}
	return builder.Build()
}
