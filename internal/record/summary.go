package record

import (
	"time"

	"skyagent/internal/geofence"
)

// Summary is a flight's line in a logbook.
type Summary struct {
	ID         string    `json:"id"`
	Start      time.Time `json:"start,omitzero"` // zero if undated
	DurationS  float64   `json:"duration_s"`
	DistanceM  float64   `json:"distance_m"`
	TopHeightM float64   `json:"top_height_m"`
	Points     int       `json:"points"`
	Breaches   int       `json:"breaches"`
	Doubtful   int       `json:"doubtful_breaches,omitempty"` // of those, how many followed a jump in the position
	Gaps       int       `json:"gaps"`
	Segments   int       `json:"segments"`
	Ended      bool      `json:"ended"`
	CutShort   bool      `json:"cut_short"`
}

// Tally builds a Summary one segment at a time.
type Tally struct {
	Summary
	Last geofence.Point `json:"last"`
}

// Add counts the flight's next segment.
func (t *Tally) Add(s *Segment) {
	t.ID, t.Ended, t.CutShort = s.Flight.String(), s.Last, s.CutShort
	t.Segments++
	for _, entry := range s.Entries {
		switch e := entry.(type) {
		case Date:
			if t.Start.IsZero() {
				t.Start = e.at(0)
			}
		case Point:
			if t.Points++; t.Points > 1 {
				t.DistanceM += geofence.Distance(t.Last, e.place())
			}
			t.Last, t.TopHeightM = e.place(), max(t.TopHeightM, float64(e.HeightDM)/10)
			t.reach(e.At)
		case Event:
			if t.reach(e.At); e.Kind == kindBreach {
				t.Breaches++
				if e.Detail == detailDoubtful {
					t.Doubtful++
				}
			}
		case Gap:
			t.reach(e.Until)
			t.Gaps++
		}
	}
}

func (t *Tally) reach(at int64) { t.DurationS = max(t.DurationS, millis(at).Seconds()) }

// Summary sums up the segments that passed.
func (r *Record) Summary() Summary {
	var tally Tally
	for _, segment := range r.Segments {
		tally.Add(segment)
	}
	return tally.Summary
}
