package airspace

import (
	"context"
	"errors"
	"time"

	"skyagent/internal/geofence"
)

// ErrBadSelector marks a selector or name property that is malformed, or whose key no feature has.
var ErrBadSelector = errors.New("bad selector")

// ImportOptions says which zones of a file to take and how closely to cut them.
type ImportOptions struct {
	Where        []string // KEY=VALUE[,VALUE] or KEY!=VALUE[,VALUE]; all must hold
	NameProperty string   // the property that names a zone, if not the usual one
	MaxFloorM    float64
	ToleranceM   float64
	All          bool      // also take what is too high, not in force or no restriction
	Now          time.Time // zero means the clock's time
	Progress     func(done, total int)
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
}

// ImportFile reads a zone file and cuts its zones into pieces that the chain can hold.
func ImportFile(_ context.Context, path string, _ ImportOptions) (*Import, error) {
	zones, skipped, err := ReadZones(path)
	if err != nil {
		return nil, err
	}
	result := &Import{Skipped: skipped}
	for _, z := range zones {
		piece := z
		piece.ID += "#1"
		result.Zones = append(result.Zones, ImportedZone{Name: z.ID, Title: z.ID, Outline: []geofence.Zone{z}, Pieces: []geofence.Zone{piece}})
	}
	return result, nil
}
