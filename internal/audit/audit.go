// Package audit judges a recorded track afresh against somebody else's zones, and compares that
// with what the drone concluded. It takes only positions, heights and dates from the record.
package audit

import (
	"context"
	"fmt"
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/record"
	"skyagent/internal/status"
)

// maxFindings is far more than a flight has of one kind, and bounds the work on signed nonsense.
const maxFindings = 2000

// Zones are what a track is judged against.
type Zones struct {
	Index   *geofence.Index
	Gaps    *geofence.Gaps
	Terrain geofence.Terrain // nil for none
}

// Report is the second opinion.
type Report struct {
	Breaches    []Breach        `json:"breaches"`
	Blind       []Blind         `json:"blind"`
	Differences []Difference    `json:"differences"`
	Nearest     *status.Nearest `json:"nearest"`   // over the ground, whatever its heights and hours
	Unchecked   []string        `json:"unchecked"` // what could not be judged
	Notes       []string        `json:"notes"`     // what the judgement rests on
	// Clear is whether the whole flight was judged, and found outside every zone.
	Clear bool `json:"clear"`
}

// Breach is an unbroken time in which the track was, or may have been, in a zone.
type Breach struct {
	Zone string `json:"zone"`
	record.Span
	Place    record.Place `json:"place"`
	Rules    string       `json:"rules"`
	CertainS float64      `json:"certain_s"` // how much of it is in no doubt
	Doubtful bool         `json:"doubtful"`  // none of it
	Doubt    string       `json:"doubt"`     // why
}

// Blind is a time with no position, in which the aircraft could have been in some zones.
type Blind struct {
	record.Span
	Zones []string `json:"zones"` // the nearest, up to maxBlindZones
}

// Judge looks at the segments that passed. It fails only if ctx ends.
func Judge(ctx context.Context, r *record.Record, zones Zones) (*Report, error) {
	figures := r.Figures()
	j := &judge{
		Zones: zones, track: trackOf(r, &figures, zones.Terrain), latest: map[string]*visit{},
		Report: Report{Breaches: []Breach{}, Blind: []Blind{}, Differences: []Difference{}, Unchecked: []string{}, Notes: []string{}},
	}
	for i := 0; i < len(j.track) && len(j.visits) <= maxFindings && ctx.Err() == nil; i++ {
		j.survey(j.track[i].place)
		j.fly(i)
	}
	for _, v := range j.visits {
		j.Breaches = append(j.Breaches, j.breachOf(v))
	}
	if j.findBlind(ctx, &figures); ctx.Err() != nil {
		return nil, ctx.Err()
	}
	j.qualify(&figures)
	if max(len(j.Breaches), len(j.Blind), len(figures.Breaches), len(figures.Permits), len(figures.Doubts)) > maxFindings {
		addOnce(&j.Unchecked, fmt.Sprintf("it has over %d breaches, permits, gaps or doubts: these lists may stop early, and were not compared with the drone's", maxFindings))
	} else {
		j.Differences = compare(&j.Report, &figures)
	}
	j.Clear = len(j.Breaches)+len(j.Blind)+len(j.Unchecked) == 0
	return &j.Report, nil
}

type judge struct {
	Report
	Zones
	track  []fix
	visits []*visit
	latest map[string]*visit // by zone
}

func addOnce(list *[]string, text string) {
	if !slices.Contains(*list, text) {
		*list = append(*list, text)
	}
}

// bindsNobody is a geofence.Skip. What the drone's operator made advisory still binds here.
func (j *judge) bindsNobody(piece int) bool { return j.Index.Rules(piece).Force(0) != geofence.Binding }

func (j *judge) name(piece int) string { return geofence.Name(j.Index.ID(piece)) }

// survey notes the nearest zone, and whether zones may be missing at a place.
func (j *judge) survey(at geofence.Point) {
	const antipodeM = 2.1e7
	withinM := antipodeM
	if j.Nearest != nil {
		withinM = j.Nearest.DistanceM
	}
	if hit, ok := j.Index.Nearest(at, withinM, j.bindsNobody); ok && hit.DistanceM < withinM {
		j.Nearest = &status.Nearest{Zone: j.name(hit.Zone), DistanceM: hit.DistanceM}
	}
	switch gap := j.Gaps.At(at); {
	case j.Gaps.IsUncovered(gap):
		addOnce(&j.Unchecked, fmt.Sprintf("these zones do not cover the place (%s): use the file of the authority where it flew", gap.Reason))
	case gap != nil:
		addOnce(&j.Unchecked, "zones may be missing where it flew: "+gap.Message)
	}
}

// qualify says what of the flight is not in the track.
func (j *judge) qualify(figures *record.Figures) {
	for _, doubt := range figures.Doubts {
		switch doubt.Kind {
		case record.DoubtNoTrack, record.DoubtImplausible, record.DoubtCutShort, record.DoubtIncomplete, record.DoubtAltered:
			addOnce(&j.Unchecked, doubt.Words())
		case record.DoubtDateStep:
			if j.Index.HasTimes() {
				addOnce(&j.Unchecked, "the drone's clock stepped, so some of the dates that zones' hours were judged by are wrong")
			}
		}
	}
	if joinedInFlight(figures) {
		addOnce(&j.Unchecked, "the flight began before the record did")
	}
}
