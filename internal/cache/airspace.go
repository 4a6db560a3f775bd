package cache

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/platform/clock"
	signed "skyagent/internal/record"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

// Airspace is every source as one. It never changes once published.
type Airspace struct {
	Index *geofence.Index // the chain's pieces, then each file's zones
	Gaps  *geofence.Gaps
	Chain *Set // nil if it is off
	Files []File

	Digest [32]byte // changes with any zone
	// FileEvents tell the record which files are in force. A reader refuses an entry that it does not know, and takes any kind of event.
	FileEvents []signed.Event

	gaps    []geofence.Gap
	indexes []*geofence.Index // of each source; nil for one that is not loaded
}

// merge reuses the index of before unless a source's zones have changed.
func merge(chain *Set, files []File, coverageKM float64, before *Airspace) *Airspace {
	a := &Airspace{Chain: chain, Files: files}
	var names []string
	var digests []byte
	for i := range files {
		if f := &files[i]; f.good != nil {
			digests = append(digests, f.good.Stamp...)
			a.FileEvents = append(a.FileEvents, signed.Event{Kind: signed.KindSource, Zone: f.Name(), Detail: fmt.Sprintf("sha256:%x", f.good.Digest[:])})
			for _, condition := range f.Where {
				a.FileEvents = append(a.FileEvents, signed.Event{Kind: signed.KindWhere, Zone: f.Name(), Detail: condition})
			}
		}
	}
	if chain != nil {
		a.indexes, names, digests = append(a.indexes, nil), append(names, status.ChainSource), append(digests, chain.Digest[:]...)
		if chain.Synced {
			a.indexes[0] = chain.Index
		} else {
			a.gaps = append(a.gaps, geofence.Gap{Reason: guard.ReasonNotSynced, Message: guard.ReasonNotSynced})
		}
	}
	for i := range files {
		a.indexes, names, a.gaps = append(a.indexes, files[i].index()), append(names, files[i].Name()), append(a.gaps, files[i].gaps()...)
	}
	a.Digest = sha256.Sum256(digests)
	if before == nil || !slices.Equal(a.indexes, before.indexes) {
		a.Index = join(a.indexes, names)
	} else if a.Index = before.Index; slices.EqualFunc(files, before.Files, func(f, g File) bool { return f.good != nil && f.good == g.good }) {
		a.Gaps = before.Gaps
		return a
	}
	a.Gaps = geofence.NewGaps(a.gaps, a.Index, coverageKM)
	return a
}

// join keeps apart the zones that share a name or a zone_id across sources and lie in different places, so that a permit opens one.
func join(indexes []*geofence.Index, sources []string) *geofence.Index {
	if filled := slices.DeleteFunc(slices.Clone(indexes), func(x *geofence.Index) bool { return x.Len() == 0 }); len(filled) == 1 {
		return filled[0]
	}
	builder := geofence.NewBuilder(0, 0)
	owners, ids := map[string]*geofence.Index{}, map[uint64]string{} // of the earlier sources, by name and by zone_id
	for n, index := range indexes {
		apart := namesakesApart(index, owners)
		for i := range index.Len() {
			id, name := index.ID(i), plainName(index, i)
			if other, taken := ids[index.ZoneID(i)]; !apart[name] && (!taken || other == name) {
				builder.AddFrom(index, i, id)
				continue
			}
			zone, site := index.Zone(i), geofence.Name(id)+"@"+sources[n]
			if slices.Index(sources, sources[n]) < n {
				site += fmt.Sprint("-", n)
			}
			if apart[name] {
				zone.ID = site + strings.TrimPrefix(id, geofence.Name(id))
			}
			sum := sha256.Sum256([]byte(site))
			zone.ZoneID = binary.BigEndian.Uint64(sum[:]) >> 11
			_ = builder.Add(zone) // it came from an index
		}
		for i := 0; i < index.Len() && n < len(indexes)-1; i++ {
			name := plainName(index, i)
			owners[name], ids[index.ZoneID(i)] = cmp.Or(owners[name], index), cmp.Or(ids[index.ZoneID(i)], name)
		}
	}
	return builder.Build()
}

func plainName(index *geofence.Index, i int) string { return guard.Plain(geofence.Name(index.ID(i))) }

func namesakesApart(index *geofence.Index, owners map[string]*geofence.Index) map[string]bool {
	const sameSiteM = 30
	apart := map[string]bool{}
	for i := 0; i < index.Len() && len(owners) > 0; i++ {
		name := plainName(index, i)
		if isApart, met := apart[name]; owners[name] != nil && (isApart || !met) {
			owner := owners[name]
			apart[name] = !slices.ContainsFunc(index.Zone(i).Ring, func(p geofence.Point) bool {
				_, near := owner.Nearest(p, sameSiteM, func(k int) bool { return plainName(owner, k) != name })
				return near
			})
		}
	}
	return apart
}

// OfFiles reads files for one command, with no cache. Any that cannot be read at all is an error.
func OfFiles(ctx context.Context, paths []string, o zonefile.Options, coverageKM float64) (*Airspace, []zonefile.Skipped, error) {
	var files []File
	skipped := []zonefile.Skipped{}
	o.Shared = len(paths) > 1
	for _, path := range paths {
		source, err := zonefile.Read(ctx, path, o)
		if err != nil {
			return nil, nil, err
		}
		file := File{Spec: zonefile.Spec{Path: path}, good: &contents{Digest: source.Digest, Gaps: source.Gaps, index: source.Index}}
		if files, skipped = append(files, file), append(skipped, source.Skipped...); source.Empty != nil {
			files[len(files)-1].problem = source.Empty
		}
	}
	return merge(nil, files, coverageKM, nil), skipped, nil
}

// Problems joins what is wrong with the files.
func (a *Airspace) Problems() (all error) {
	for _, f := range a.Files {
		all = errors.Join(all, f.problem)
	}
	return all
}

// Guard gives the zones in the form that the guard takes.
func (a *Airspace) Guard() guard.Zones {
	return guard.Zones{Index: a.Index, Gaps: a.Gaps, Synced: slices.ContainsFunc(a.indexes, func(x *geofence.Index) bool { return x != nil })}
}

// Partial reports whether some source is not loaded.
func (a *Airspace) Partial() bool { return slices.Contains(a.indexes, nil) }

// Loading reports whether a file has yet to be tried for the first time.
func (a *Airspace) Loading() bool {
	return slices.ContainsFunc(a.Files, func(f File) bool { return f.good == nil && f.problem == nil })
}

// Stale reports whether the chain's zones are, or may be, older than limit. A file is as new as its owner keeps it.
func (a *Airspace) Stale(now time.Time, c *clock.Clock, limit time.Duration) bool {
	return a.Chain != nil && a.Chain.Stale(now, c, limit)
}

// ReportGap raises or withdraws the problem of standing where zones may be missing. A source that is not loaded has its own.
func (a *Airspace) ReportGap(board *health.Board, gap *geofence.Gap) {
	if gap != nil && !a.Partial() {
		board.Set(health.NotCovered, "%s", gap.Message)
	} else {
		board.Clear(health.NotCovered)
	}
}

// Sources describes each source as of now.
func (a *Airspace) Sources(c *clock.Clock) []status.Source {
	all := []status.Source{}
	if a.Chain != nil {
		chain := a.Chain.Summary(c)
		all = append(all, status.Source{Name: status.ChainSource, Zones: chain.Count, AgeS: chain.AgeS, OK: chain.Synced})
	}
	for _, f := range a.Files {
		source := status.Source{Name: f.Name(), Path: f.Path, Zones: f.index().Len(), OK: f.good != nil && f.problem == nil}
		if f.problem != nil {
			source.Problem = f.problem.Error()
		}
		if f.good != nil {
			source.AgeS = new(max(int64(c.Best(time.Now()).Sub(f.good.Modified).Seconds()), 0))
			source.Digest, source.Unread = fmt.Sprintf("%x", f.good.Digest[:]), len(f.good.Gaps)
			if i := slices.IndexFunc(f.good.Gaps, func(gap geofence.Gap) bool { return gap.Ring == nil }); i >= 0 && source.OK {
				source.OK, source.Problem = false, f.good.Gaps[i].Message
			}
		}
		all = append(all, source)
	}
	return all
}

// Summary takes in every source. The age is the chain's, or without it, the oldest file's.
func (a *Airspace) Summary(c *clock.Clock) (summary status.Zones) {
	if a.Chain != nil {
		summary = a.Chain.Summary(c)
	}
	for _, source := range a.Sources(c) {
		if a.Chain == nil && source.AgeS != nil && (summary.AgeS == nil || *source.AgeS > *summary.AgeS) {
			summary.AgeS = source.AgeS
		}
	}
	summary.Count, summary.Synced = a.Index.Len(), !a.Partial()
	return summary
}

// List is the answer to GET /v1/zones, but for the zones themselves.
func (a *Airspace) List(c *clock.Clock) status.ZoneList {
	list := status.ZoneList{Summary: a.Summary(c), Sources: a.Sources(c), Gaps: []status.Gap{}, Rejected: []status.Rejected{}}
	for _, gap := range a.gaps {
		list.Gaps = append(list.Gaps, status.NewGap(gap))
	}
	if a.Chain != nil {
		list.Rejected = a.Chain.Rejected
	}
	return list
}

// Piece gives zone i of the index its JSON form.
func (a *Airspace) Piece(i int) status.Piece {
	piece := status.NewPiece(a.Index.Zone(i))
	piece.Source = status.ChainSource
	for n, end := len(a.Files)-1, a.Index.Len(); n >= 0; n-- {
		if end -= a.Files[n].index().Len(); i >= end {
			piece.Source = a.Files[n].Name()
			break
		}
	}
	return piece
}
