package record

import (
	"math"
	"time"
)

// Figures are what a flight's record says. "Figures" in docs/record-format.md defines each,
// and other readers must give the same.
type Figures struct {
	Start        Time     `json:"start"`
	End          Time     `json:"end"`
	DurationS    float64  `json:"duration_s"`
	Place        *Place   `json:"place"` // of the first point; nil, like the heights, if there is none
	DistanceM    float64  `json:"distance_m"`
	TopHeightM   *float64 `json:"top_height_m"`   // above home
	TopAltitudeM *float64 `json:"top_altitude_m"` // above sea level
	Breaches     []Breach `json:"breaches"`
	BreachS      float64  `json:"breach_s"` // in any zone, with overlaps counted once
	Permits      []Permit `json:"permits"`
	Gaps         []Outage `json:"gaps"`
	Doubts       []Doubt  `json:"doubts"`
	// Watched is whether the drone judged the whole flight against some zones.
	// Only then does an empty Breaches mean that it found none.
	Watched bool `json:"watched"`
}

// Time is a date to the millisecond. It is zero, and null in JSON, if it is not known.
type Time struct{ time.Time }

// MarshalJSON always gives three decimals, as other readers do.
func (t Time) MarshalJSON() ([]byte, error) {
	if t.IsZero() {
		return []byte("null"), nil
	}
	return []byte(t.UTC().Format(`"2006-01-02T15:04:05.000Z"`)), nil
}

// Place is a position in degrees.
type Place struct {
	Lat float64 `json:"lat"`
	Lng float64 `json:"lng"`
}

// Span is a stretch of a flight.
type Span struct {
	Start     Time    `json:"start"`
	ElapsedS  float64 `json:"elapsed_s"` // from the flight's beginning to Start
	DurationS float64 `json:"duration_s"`
}

// Breach is an entry into a zone, as the drone concluded.
type Breach struct {
	Zone string `json:"zone"`
	Span
	Place    *Place `json:"place"`
	Doubtful bool   `json:"doubtful"` // it began soon after the position jumped
	Doubt    string `json:"doubt"`    // what else the drone did not know, and held against itself
	Until    Ending `json:"until"`
	// Overlaps means that the drone was in breach of another zone too. It notes only
	// when it has left them all, so it may have left this one sooner.
	Overlaps bool `json:"overlaps"`
}

// Holds reports whether the drone was in this breach at a moment of the flight.
func (b *Breach) Holds(elapsed time.Duration) bool {
	since, length := elapsed.Milliseconds()-int64(math.Round(b.ElapsedS*1000)), int64(math.Round(b.DurationS*1000))
	return since >= 0 && (since < length || since == length && b.Until != Left && b.Until != UntilUnknown)
}

// Ending is what ended a Breach's span. After any but Left and Disarmed the aircraft may have stayed inside.
type Ending string

// The endings.
const (
	Left         Ending = "left"
	Disarmed     Ending = "disarmed" // the flight ended inside
	UntilUnknown Ending = "unknown"  // the drone lost its position or its zones
	UntilMissing Ending = "missing"  // the next segment is not there
	UntilCut     Ending = "cut"      // the record stops before the flight did
)

// Permit is an entry into a zone under the operator's own permit. The exit is not recorded.
type Permit struct {
	Zone      string  `json:"zone"`
	Start     Time    `json:"start"`
	ElapsedS  float64 `json:"elapsed_s"`
	Reference string  `json:"reference"`
}

// Outage is a Gap, dated.
type Outage struct {
	Span
	Reason string `json:"reason"`
}

// Doubt is a reason, other than a gap, not to take the figures for the whole truth.
type Doubt struct {
	Kind DoubtKind `json:"kind"`
	Span
	Detail string `json:"detail"`
}

// DoubtKind names a Doubt.
type DoubtKind string

// The kinds of Doubt.
const (
	DoubtUnknown     DoubtKind = "unknown"
	DoubtNoState     DoubtKind = "no_state"
	DoubtNoZones     DoubtKind = "no_zones"
	DoubtNoPoints    DoubtKind = "no_points"
	DoubtMissing     DoubtKind = "missing"
	DoubtImplausible DoubtKind = "implausible"
	DoubtDateStep    DoubtKind = "date_step"
	DoubtMoved       DoubtKind = KindMoved
	DoubtNoTrack     DoubtKind = "no_track"
	DoubtUndated     DoubtKind = "undated"
	DoubtCutShort    DoubtKind = "cut_short"
	DoubtIncomplete            = DoubtKind(Incomplete)
	DoubtAltered               = DoubtKind(Altered)
)

// HidesBreaches reports whether a breach could have gone unrecorded because of it.
func (k DoubtKind) HidesBreaches() bool {
	return k != DoubtDateStep && k != DoubtMoved && k != DoubtUndated
}

var doubtWords = map[DoubtKind]string{
	DoubtUnknown:     "the drone could not tell whether it was in a zone",
	DoubtNoState:     "the record does not say what the drone concluded",
	DoubtNoZones:     "the record names no zones that the drone had",
	DoubtNoPoints:    "positions are lacking, with no gap recorded",
	DoubtMissing:     "a part of the record is missing",
	DoubtImplausible: "a position is off the earth, or out of order in time",
	DoubtDateStep:    "the drone's clock stepped",
	DoubtMoved:       "the drone's card was in another machine than before, and may be a copy",
	DoubtNoTrack:     "the record holds no position",
	DoubtUndated:     "the date is not known",
	DoubtCutShort:    "the record was cut short, by power loss or by the agent stopping, and the flight may have gone on",
	DoubtIncomplete:  "the record is incomplete, and the figures are of the part that is there",
	DoubtAltered:     "the record is altered, and the figures are only of the part before the fault",
}

// DoubtWords says each different doubt once.
func (f *Figures) DoubtWords() []string {
	all, said := []string{}, map[string]bool{}
	for _, doubt := range f.Doubts {
		if words := doubt.Words(); !said[words] {
			all, said[words] = append(all, words), true
		}
	}
	return all
}

// Words says it in a phrase. The detail in it is a stranger's text.
func (d Doubt) Words() string {
	switch {
	case d.Detail == "":
		return doubtWords[d.Kind]
	case d.Kind == DoubtUnknown: // a change of reason is not recorded
		return doubtWords[d.Kind] + ", at first because: " + d.Detail
	case d.Kind == DoubtDateStep:
		return doubtWords[d.Kind] + " by " + d.Detail + " ms"
	}
	return doubtWords[d.Kind] + ": " + d.Detail
}
