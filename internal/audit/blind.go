package audit

import (
	"cmp"
	"context"
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/record"
)

// Out of sight, the aircraft is taken to fly no faster than the greater of leastSpeedMS and speedMargin times its best.
const (
	leastSpeedMS = 30
	speedMargin  = 1.5
	climbMS      = 10
)

const maxBlindZones = 10

// findBlind looks at each time with no position, those at the flight's two ends included.
func (j *judge) findBlind(ctx context.Context, figures *record.Figures) {
	if len(j.track) == 0 {
		return
	}
	speedMS := float64(leastSpeedMS)
	for i := range j.track {
		speedMS = max(speedMS, speedMargin*j.track[i].speedMS)
	}
	first, last := &j.track[0], &j.track[len(j.track)-1]
	if first.elapsedS > gapS {
		j.noteBlind(first, first, 0, first.elapsedS, 2*speedMS)
	}
	for i := 1; i < len(j.track) && len(j.Blind) <= maxFindings && ctx.Err() == nil; i++ {
		if a, b := &j.track[i-1], &j.track[i]; !b.joined || b.elapsedS-a.elapsedS > gapS {
			j.noteBlind(a, b, a.elapsedS, max(a.elapsedS, b.elapsedS), speedMS)
		}
	}
	if figures.DurationS-last.elapsedS > gapS {
		j.noteBlind(last, last, last.elapsedS, figures.DurationS, 2*speedMS)
	}
}

// noteBlind finds the zones that a way from a to b could touch. For one that need not come back, double the speed.
func (j *judge) noteBlind(a, b *fix, fromS, toS, speedMS float64) {
	wayM := max(speedMS*(toS-fromS), speedMargin*geofence.Distance(a.place, b.place))
	height := eachDatum(&a.height, &b.height, func(a, b geofence.Span) geofence.Span { return a.Union(b).Widened(climbMS * (toS - fromS)) })
	harmless := func(piece int) bool {
		rules := j.Index.Rules(piece)
		return j.bindsNobody(piece) || rules.Gap(&height) != 0 || !rules.InForce(a.dateAt(fromS), a.dateAt(toS), a.place)
	}
	fromA := map[int]float64{}
	j.Index.VisitWithin(a.place, wayM, harmless, func(hit geofence.Hit) bool {
		fromA[hit.Zone] = hit.DistanceM
		return true
	})
	var hits []geofence.Hit
	j.Index.VisitWithin(b.place, wayM, harmless, func(hit geofence.Hit) bool {
		if thereM, near := fromA[hit.Zone]; near && thereM+hit.DistanceM <= wayM {
			hits = append(hits, geofence.Hit{Zone: hit.Zone, DistanceM: thereM + hit.DistanceM})
		}
		return true
	})
	if len(hits) == 0 {
		return
	}
	slices.SortFunc(hits, func(a, b geofence.Hit) int { return cmp.Or(cmp.Compare(a.DistanceM, b.DistanceM), a.Zone-b.Zone) })
	blind := Blind{Span: spanOf(a.dateAt(fromS), fromS, toS)}
	for _, hit := range hits {
		if len(blind.Zones) < maxBlindZones {
			addOnce(&blind.Zones, j.name(hit.Zone))
		}
	}
	j.Blind = append(j.Blind, blind)
}
