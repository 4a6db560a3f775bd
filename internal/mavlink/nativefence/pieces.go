package nativefence

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"skyagent/internal/chain/publish/cut"
	"skyagent/internal/geofence"
)

// An outline is cut as coarsely as leaves the aircraft and its home well outside the pieces, since vertices are scarce.
var tolerancesM = []float64{50, 10, 2}

// pieceCache keeps the cuts of the last plan, since a long outline takes seconds on a small board.
type pieceCache struct {
	index *geofence.Index
	cuts  map[cutKey]cutting
	known map[cutKey]cutting // of the plan before

	stance stance
}

type cutKey struct {
	zone       int
	toleranceM float64
}

type cutting struct {
	rings [][]geofence.Point
	err   error
}

// piece is a ring that an autopilot can hold, of one zone of the index.
type piece struct {
	zone      int
	ring      []geofence.Point
	distanceM float64
	homeM     float64
	err       error
}

// nearestPieces gives the chain's pieces as they are, and cuts a file's whole outlines as an import would.
// Excused zones are not cut, and take no other's place.
func (p *planner) nearestPieces(sieve *sieve) (all []piece) {
	index := p.Zones.Index
	if p.cache.index != index {
		p.cache.cuts = nil
	}
	p.cache.index, p.cache.known, p.cache.cuts = index, p.cache.cuts, map[cutKey]cutting{}
	var excused []piece
	for _, hit := range p.hitsInRange() {
		if len(all) >= maxCandidates && all[maxCandidates-1].distanceM <= hit.DistanceM-tolerancesM[0] {
			break
		}
		if err := sieve.excuse(hit.Zone); err != nil {
			if len(excused) < maxLeftOut && !slices.ContainsFunc(excused, func(e piece) bool {
				return geofence.Name(index.ID(e.zone)) == geofence.Name(index.ID(hit.Zone)) && errors.Is(e.err, err)
			}) {
				excused = append(excused, piece{zone: hit.Zone, distanceM: hit.DistanceM, err: err})
			}
			continue
		}
		made := p.cut(hit.Zone, p.toleranceFor(hit, p.cache.known))
		if made.err != nil {
			all = append(all, piece{zone: hit.Zone, distanceM: hit.DistanceM, err: made.err})
		}
		for _, ring := range made.rings {
			if hereM, homeM := p.distancesTo(ring); hereM <= rangeM {
				all = append(all, piece{hit.Zone, ring, hereM, homeM, nil})
			}
		}
		slices.SortStableFunc(all, func(a, b piece) int { return cmp.Compare(a.distanceM, b.distanceM) })
		all = all[:min(len(all), maxCandidates)]
	}
	return append(all, excused...)
}

// hitsInRange is sorted nearest first.
func (p *planner) hitsInRange() (hits []geofence.Hit) {
	p.Zones.Index.VisitWithin(p.Vehicle.Fix.Place(), rangeM, nil, func(hit geofence.Hit) bool {
		hits = append(hits, hit)
		return true
	})
	slices.SortFunc(hits, func(a, b geofence.Hit) int {
		return cmp.Or(cmp.Compare(a.DistanceM, b.DistanceM), cmp.Compare(a.Zone, b.Zone))
	})
	return hits
}

func (p *planner) cut(i int, toleranceM float64) cutting {
	zone, key := p.Zones.Index.Zone(i), cutKey{i, toleranceM}
	if !zone.Filled {
		return cutting{rings: [][]geofence.Point{zone.Ring}}
	}
	made, ok := p.cache.cuts[key]
	if !ok {
		made, ok = p.cache.known[key]
	}
	if !ok {
		made.rings, made.err = cut.Outline([]geofence.Zone{zone}, toleranceM)
	}
	p.cache.cuts[key] = made
	return made
}

// toleranceFor keeps to the last choice until the aircraft has really moved, so that GPS noise rewrites no fence.
func (p *planner) toleranceFor(hit geofence.Hit, known map[cutKey]cutting) float64 {
	roomM := hit.DistanceM
	if home, near := p.Zones.Index.Nearest(p.home(), roomM, func(other int) bool { return other != hit.Zone }); near && p.Vehicle.HasHome {
		roomM = home.DistanceM
	}
	if roomM == 0 { // no cut would leave it outside
		return tolerancesM[0]
	}
	for i, toleranceM := range tolerancesM[:len(tolerancesM)-1] {
		needM := toleranceM + 2*homeMarginM
		if _, same := known[cutKey{hit.Zone, toleranceM}]; same {
			needM -= homeMarginM / 2
		} else if _, finer := known[cutKey{hit.Zone, tolerancesM[i+1]}]; finer {
			needM += homeMarginM / 2
		}
		if roomM >= needM {
			return toleranceM
		}
	}
	return tolerancesM[len(tolerancesM)-1]
}

func (in *Input) home() geofence.Point {
	return geofence.Point{Lat: in.Vehicle.HomeLat, Lng: in.Vehicle.HomeLng}
}

// distancesTo measures from the aircraft and from its home, which is infinitely far if it has none.
func (p *planner) distancesTo(ring []geofence.Point) (hereM, homeM float64) {
	index, err := geofence.NewIndex(slices.Values([]geofence.Zone{{Ring: ring}}))
	if err != nil {
		return 0, 0
	}
	here, _ := index.Nearest(p.Vehicle.Fix.Place(), math.Inf(1), nil)
	home, _ := index.Nearest(p.home(), math.Inf(1), nil)
	if !p.Vehicle.HasHome {
		home.DistanceM = math.Inf(1)
	}
	return here.DistanceM, home.DistanceM
}
