package zonefile

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"skyagent/internal/chain/publish/cut"
	"skyagent/internal/geofence"
)

// cutAll gives each draft its pieces, or a failure at the same index. It uses
// every core, and reports progress from the caller's goroutine.
func cutAll(ctx context.Context, drafts []*draft, o ImportOptions) ([]error, error) {
	failures, finished := make([]error, len(drafts)), make(chan struct{}, len(drafts))
	var next atomic.Int64
	var workers sync.WaitGroup
	defer workers.Wait()
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(drafts)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				failures[i] = drafts[i].makePieces(o.ToleranceM)
				finished <- struct{}{}
			}
		})
	}
	for done := range drafts {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-finished:
		}
		if o.Cutting != nil {
			o.Cutting(done+1, len(drafts))
		}
	}
	return failures, ctx.Err()
}

func (d *draft) makePieces(toleranceM float64) error {
	// Sorted, so that reordering the file changes no piece.
	slices.SortFunc(d.Outline, func(a, b geofence.Zone) int {
		if order := cmp.Or(compareRings(a.Ring, b.Ring), slices.CompareFunc(a.Holes, b.Holes, compareRings)); order != 0 || a.Rules == b.Rules {
			return order
		}
		return cmp.Compare(textOf(a.Rules), textOf(b.Rules))
	})
	if !d.keepPieces() {
		for _, group := range byRules(d.Outline) {
			rings, err := cut.Outline(group, toleranceM)
			if err != nil {
				return err
			}
			for _, ring := range rings {
				d.Pieces = append(d.Pieces, geofence.Zone{ID: d.Name + "#" + strconv.Itoa(len(d.Pieces)+1), ZoneID: d.ZoneID, Ring: ring, Rules: group[0].Rules})
			}
		}
		if len(d.Pieces) > maxZonePieces {
			return fmt.Errorf("it needs %d pieces, and a zone may have %d: raise the tolerance", len(d.Pieces), maxZonePieces)
		}
	}
	for i := range d.Outline {
		d.Outline[i].ID, d.Outline[i].ZoneID = d.Name, d.ZoneID
	}
	return nil
}

// byRules groups the outlines that may be cut as one. Equal rules have one pointer.
func byRules(outlines []geofence.Zone) (groups [][]geofence.Zone) {
	places := map[*geofence.Rules]int{}
	for _, outline := range outlines {
		if _, known := places[outline.Rules]; !known {
			places[outline.Rules], groups = len(groups), append(groups, nil)
		}
		groups[places[outline.Rules]] = append(groups[places[outline.Rules]], outline)
	}
	return groups
}

// keepPieces takes a zone that is already in pieces as it is: cut again, it
// would grow by the tolerance at each export and import.
func (d *draft) keepPieces() bool {
	var pieces []geofence.Zone
	seen := map[string]bool{}
	for _, a := range d.taken {
		piece, ok := a.asPiece()
		if !ok || seen[piece.ID] || geofence.Name(piece.ID) != d.Title {
			return false
		}
		seen[piece.ID], piece.ZoneID = true, d.ZoneID
		pieces = append(pieces, piece)
	}
	d.Name, d.Pieces = d.Title, pieces
	return true
}

func compareRings(a, b []geofence.Point) int {
	return slices.CompareFunc(a, b, comparePoints)
}
