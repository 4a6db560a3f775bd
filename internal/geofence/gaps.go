package geofence

import "fmt"

// Gap is where the zones may not be all that there are, so that nothing there can be called clear.
type Gap struct {
	Reason  string    `json:"reason"`  // in a few words, for the pilot
	Message string    `json:"message"` // the cause and the fix
	Feature string    `json:"feature,omitempty"`
	Ring    []Point   `json:"ring,omitempty"` // none is everywhere
	Holes   [][]Point `json:"holes,omitempty"`
}

// Gaps finds the gap at a place. It is immutable, and a nil *Gaps has none.
type Gaps struct {
	everywhere *Gap
	placed     []*Gap
	places     *Index

	zones     *Index
	coverageM float64
	uncovered Gap
}

// NewGaps adds to the list whatever lies over coverageKM from all the zones, unless that is 0.
func NewGaps(list []Gap, zones *Index, coverageKM float64) *Gaps {
	g := &Gaps{zones: zones, coverageM: coverageKM * 1000}
	g.uncovered.Reason = fmt.Sprintf("no zone within %g km", coverageKM)
	g.uncovered.Message = g.uncovered.Reason + ", so the zones do not cover this place: add your aviation authority's file, " +
		"with [[zones.files]] or --zones, or raise zones.coverage_km if this airspace is really so empty"
	builder := NewBuilder(0, 0)
	for i := range list {
		if gap := &list[i]; builder.Add(Zone{Ring: gap.Ring, Holes: gap.Holes, Filled: true}) == nil {
			g.placed = append(g.placed, gap)
		} else if g.everywhere == nil {
			g.everywhere = gap
		}
	}
	g.places = builder.Build()
	return g
}

// Everywhere returns a gap that has no place, or nil.
func (g *Gaps) Everywhere() *Gap {
	if g == nil {
		return nil
	}
	return g.everywhere
}

// At returns a gap that holds p, or nil. It does not allocate.
func (g *Gaps) At(p Point) *Gap {
	if g == nil || g.everywhere != nil {
		return g.Everywhere()
	}
	if i, ok := g.places.Containing(p, nil); ok {
		return g.placed[i]
	}
	if g.Covers(p) {
		return nil
	}
	return &g.uncovered
}

// Covers reports whether some zone is near enough for the zones to be of this place.
func (g *Gaps) Covers(p Point) bool {
	covered := g == nil || g.coverageM == 0
	if !covered {
		g.zones.VisitWithin(p, g.coverageM, nil, func(Hit) bool { covered = true; return false })
	}
	return covered
}

// IsUncovered reports whether the gap is only the want of a zone in range.
func (g *Gaps) IsUncovered(gap *Gap) bool { return g != nil && gap == &g.uncovered }
