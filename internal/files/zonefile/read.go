// Package zonefile reads and writes files of zones. It touches neither the cache nor the network.
package zonefile

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"runtime"
	"strconv"

	"skyagent/internal/geofence"
)

// Revision rises whenever the same file would give other zones, so that a cache reads it again.
const Revision = 4

// Spec is a file to take zones from.
type Spec struct {
	Path  string
	Where []string
}

// Name is what the status and the record call the file.
func (s Spec) Name() string { return filepath.Base(s.Path) }

// Options say what to take from a file.
type Options struct {
	Where    []string                // KEY=VALUE[,VALUE] or KEY!=VALUE[,VALUE]; all must hold
	Shared   bool                    // Where is for other files too, so this one may lack a key that only leaves features out
	Progress func(done, total int64) // in bytes, for a large file
}

// Skipped is a part of a file that gave no zone.
type Skipped struct {
	Name   string `json:"name"` // as in the file, so it may hold control characters
	Reason string `json:"reason"`
}

// Ending says how far a file's own end shows that it is whole.
type Ending int

// The endings.
const (
	Marked   Ending = iota // the format would show a cut
	Unmarked               // it would not
	Unended                // nor is the last line ended
)

// Source is a file's zones with their whole outlines and their rules, also those that bind nobody.
type Source struct {
	Index   *geofence.Index // the polygons of a zone that has several are NAME#1, NAME#2 and so on
	Gaps    []geofence.Gap  // for what could not be read
	Skipped []Skipped
	Digest  [32]byte // the SHA-256 of the file
	Ending  Ending
	Empty   error // why Index is, if it is
}

// Read reads a file in any format. One that gives no zone is no error if Gaps can say where it fails.
func Read(ctx context.Context, path string, o Options) (*Source, error) {
	found, err := readZoneFile(ctx, path, ImportOptions{Options: o}, false)
	if err != nil {
		return nil, err
	}
	source := &Source{Gaps: found.gaps(), Skipped: found.skipped(), Digest: found.digest, Ending: found.ending}
	if source.Index = found.index(); source.Index.Len() == 0 {
		source.Empty = pathError(path, cmp.Or(found.unusable, errors.New("where leaves none of its zones: check the values")))
	}
	return source, nil
}

// index lets go of each feature as it is taken, so that a large file is never held twice.
func (f *findings) index() *geofence.Index {
	builder := builderFor(f.areas)
	for i, a := range f.areas {
		title, zoneID := a.siteTitle(), a.zoneID.or(a.chainName())
		for k, v := range a.volumes {
			z := v.zone()
			switch z.ID, z.ZoneID = title, zoneID; {
			case a.pieceID != "" && len(a.volumes) == 1:
				z.ID = a.pieceID
			case a.pieceID != "":
				z.ID += "#" + strconv.Itoa(k+1)
			case a.shared || len(a.volumes) > 1 || geofence.Name(title) != title: // or "Site #2" would pass for a piece of "Site "
				z.ID += "#" + strconv.Itoa(int(a.earlier)+k+1)
			}
			if a.selected {
				_ = builder.Add(z) // its rings were checked as they were read
			}
		}
		f.areas[i] = nil
	}
	collectAfter(f.areas)
	return builder.Build()
}

// builderFor has room for the short rings, which it would otherwise copy as it grew.
func builderFor(areas []*area) *geofence.Builder {
	collectAfter(areas)
	zones, vertices := 0, 0
	for _, a := range areas {
		for _, v := range a.volumes {
			if zones++; len(v.ring) <= maxPieceVertices {
				vertices += len(v.ring)
			}
		}
	}
	return geofence.NewBuilder(zones, vertices)
}

// collectAfter frees the last step's memory before the next, where so many features would otherwise need room for both.
func collectAfter(areas []*area) {
	if len(areas) > 50_000 {
		runtime.GC()
	}
}
