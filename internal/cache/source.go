package cache

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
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
	Kept     int            `json:"kept"`    // how many zones, at the end, are of an earlier reading
	Unended  bool           `json:"unended"` // its last line has no end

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
func (w *watchedFile) look(ctx context.Context, how manner, read func(context.Context, zonefile.Spec) (*zonefile.Source, error)) (changed bool) {
	stamp, modified, err := stampOf(w.Path)
	settled, before := how.hurried || w.seen == "" || stamp == w.seen, w.File
	if w.seen = stamp; !settled || stamp == w.tried && !how.believe {
		return false
	}
	if err == nil && (w.good == nil || w.good.Stamp != stamp) {
		var source *zonefile.Source
		source, err = read(ctx, w.Spec)
		if after, _, _ := stampOf(w.Path); ctx.Err() != nil || after != stamp && !how.hurried {
			return false
		} else if err == nil && after != stamp {
			err = fmt.Errorf("%s changed while it was read: try again", w.Path)
		} else if err == nil && source.Empty != nil {
			err = source.Empty
		} else if err == nil && !how.believe && isTruncated(source, w.good) {
			err = fmt.Errorf("%s now stops at zone %d of %d, as if cut short: get the whole of it, or if that is meant, run 'skyagent zones sync --reset'", w.Path, source.Index.Len(), w.index().Len())
		} else if err == nil {
			index := keepingUnread(source, w.good)
			w.good = &contents{stamp, modified, source.Digest, source.Gaps, index.Len() - source.Index.Len(), source.Ending == zonefile.Unended, index}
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
