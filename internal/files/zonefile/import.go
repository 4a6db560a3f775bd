package zonefile

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"skyagent/internal/chain/publish/cut"
	"skyagent/internal/geofence"
)

// DefaultToleranceM is how far a piece may reach beyond its outline, unless the user says otherwise.
const DefaultToleranceM = 50

// ImportOptions says which zones of a file to take and how closely to cut them.
type ImportOptions struct {
	Options
	NameProperty string // the property that names a zone, if not the usual one
	MaxFloorM    float64
	ToleranceM   float64
	All          bool                  // also take what is too high, expired or no restriction
	Now          time.Time             // zero means the clock's time
	Cutting      func(done, total int) // counts zones
}

// ImportedZone is one zone, ready for the chain.
type ImportedZone struct {
	Name    string // on chain, without #k
	Title   string // as in the file, so it may hold control characters
	ZoneID  uint64
	Outline []geofence.Zone
	Pieces  []geofence.Zone
	Expires time.Time // zero if it has no end
}

// Import is what a file gives the registry.
type Import struct {
	Zones      []ImportedZone
	Skipped    []Skipped
	Notes      []Skipped // imported, but the user should know
	Unselected int       // features that Where left out

	succession func() *succession
}

// ImportFile reads a zone file and cuts its zones into pieces that the chain can
// hold. Features of one name that touch become one zone. A file with no usable
// outline is an error; one whose zones are all skipped or unselected is not.
func ImportFile(ctx context.Context, path string, o ImportOptions) (*Import, error) {
	if !(o.ToleranceM >= cut.MinToleranceM) || math.IsInf(o.ToleranceM, 0) {
		return nil, fmt.Errorf("the tolerance must be at least %v m, not %g", cut.MinToleranceM, o.ToleranceM)
	}
	if !(o.MaxFloorM >= 0) {
		return nil, fmt.Errorf("the highest floor must be at least 0 m, not %g", o.MaxFloorM)
	}
	o.Now = cmp.Or(o.Now, time.Now())
	found, err := readZoneFile(ctx, path, o, true)
	if err != nil {
		return nil, err
	}
	file := filepath.Base(path)
	result := new(Import)
	drafts := result.gather(found, o)
	failures, err := cutAll(ctx, drafts, o)
	if err != nil {
		return nil, err
	}
	result.collect(drafts, failures, file)
	result.succession = sync.OnceValue(func() *succession {
		taken := map[*geofence.Point]bool{}
		for _, zone := range result.Zones {
			for _, outline := range zone.Outline {
				taken[&outline.Ring[0]] = true
			}
		}
		return newSuccession(found, taken)
	})
	if found.garbled {
		result.Notes = append(result.Notes, Skipped{file, "the file is not valid UTF-8, so names may be garbled: save it as UTF-8"})
	}
	if _, end, _, ok := momentBounds(found.validTo); ok && o.Now.After(end) {
		result.Notes = append(result.Notes, Skipped{file, "the file was valid until " + end.Format(time.RFC3339) + ": get a newer one"})
	}
	return result, nil
}

// gather groups the features by name, in the file's order, and applies the rules.
func (im *Import) gather(found *findings, o ImportOptions) (drafts []*draft) {
	byName := map[string]*draft{}
	for _, a := range found.areas {
		title, name, byFile := a.siteTitle(), a.chainName(), a.byFile
		d := byName[name]
		if d == nil {
			d = &draft{ImportedZone: ImportedZone{Name: name, Title: title}, byFile: byFile}
			byName[name], drafts = d, append(drafts, d)
		}
		d.zoneID = d.zoneID.lowest(a.zoneID)
		d.ZoneID = d.zoneID.or(name)
		if !a.selected {
			im.Unselected++
			d.leftOut += min(len(a.volumes), 1)
			continue
		}
		if byFile {
			title = a.label() // the file's name would not say which feature
		}
		for _, reason := range d.take(a, o) {
			im.Skipped = append(im.Skipped, Skipped{title, reason})
		}
	}
	return slices.DeleteFunc(drafts, func(d *draft) bool { return len(d.Outline) == 0 })
}

func (im *Import) collect(drafts []*draft, failures []error, file string) {
	var notes []Skipped
	unnamed := 0
	for i, d := range drafts {
		if failures[i] != nil {
			im.Skipped = append(im.Skipped, Skipped{d.Title, failures[i].Error()})
			continue
		}
		d.Expires = d.expiry()
		for _, text := range d.notes() {
			notes = append(notes, Skipped{d.Title, text})
		}
		if d.byFile {
			unnamed += len(d.taken)
		}
		im.Zones = append(im.Zones, d.ImportedZone)
	}
	if unnamed > 0 {
		im.Notes = append(im.Notes, Skipped{file, fmt.Sprintf("features with no name (%d) are named after the file: keep its name for later imports", unnamed)})
	}
	im.Notes = append(im.Notes, notes...)
}
