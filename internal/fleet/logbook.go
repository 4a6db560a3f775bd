package fleet

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"time"

	"skyagent/internal/files/trackfile"
	"skyagent/internal/record"
)

// Period runs from From to To, both included. A zero end is open.
type Period struct{ From, To time.Time }

// ParsePeriod reads two dates or RFC 3339 times, either of which may be empty. A date is its whole day, in UTC.
func ParsePeriod(from, to string) (p Period, err error) {
	if p.From, err = ParseMoment("from", from, 0); err != nil {
		return p, err
	}
	if p.To, err = ParseMoment("to", to, 24*time.Hour-1); err == nil && !p.To.IsZero() && p.To.Before(p.From) {
		err = fmt.Errorf("from %s is later than to %s: swap them", from, to)
	}
	return p, err
}

// ParseMoment reads an RFC 3339 time, or a date as the moment so far into that day. Empty text is the zero time.
func ParseMoment(name, text string, intoDay time.Duration) (time.Time, error) {
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return day.Add(intoDay), nil
	}
	moment, err := time.Parse(time.RFC3339, text)
	if err != nil && text != "" {
		return moment, fmt.Errorf("%s %q is no date: write it as 2026-05-31 or 2026-05-31T14:00:00Z", name, text)
	}
	return moment, nil
}

// Holds reports whether any of the flight is in the period. An undated flight may be in any.
func (p Period) Holds(f *Flight) bool {
	end := f.Start.Add(time.Duration(f.DurationS * float64(time.Second)))
	return !f.dated() || !end.Before(p.From) && (p.To.IsZero() || !f.Start.After(p.To))
}

// Entry is a row of the logbook.
type Entry struct {
	*Flight
	Path string `json:"file,omitempty"` // of its record, from the logbook's folder
}

// Logbook lists the flights in a period by date, with the undated last.
func (s *Status) Logbook(period Period) []Entry {
	entries := []Entry{}
	for _, d := range s.Drones {
		for _, f := range slices.Concat(d.Log, d.Strays) {
			if period.Holds(f) {
				entries = append(entries, Entry{Flight: f})
			}
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int {
		if a.dated() != b.dated() {
			return b.Start.Compare(a.Start.Time)
		}
		return a.Start.Compare(b.Start.Time)
	})
	return entries
}

var logbookColumns = []string{
	"serial", "owner", "flight", "start", "end", "duration_s", "lat", "lng", "top_height_m", "top_altitude_m", "distance_m",
	"breaches", "breach_s", "breach_zones", "permits", "gaps", "watched", "doubts", "verdict", "file",
}

// WriteLogbook writes the entries as CSV.
func WriteLogbook(w io.Writer, entries []Entry) error {
	rows := [][]string{logbookColumns}
	for _, e := range entries {
		rows = append(rows, e.row())
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (e Entry) row() []string {
	var lat, lng *float64
	if e.Place != nil {
		lat, lng = &e.Place.Lat, &e.Place.Lng
	}
	var zones, permits []string
	for _, b := range e.Breaches {
		if b.Doubtful {
			b.Zone += " (doubtful)"
		}
		zones = append(zones, b.Zone)
	}
	for _, p := range e.Permits {
		permits = append(permits, p.Zone+": "+p.Reference)
	}
	text := trackfile.TextCell
	return []string{
		text(e.Serial), e.Owner.String(), e.ID, stamp(e.Start), stamp(e.End), number(&e.DurationS, 3), number(lat, 7), number(lng, 7),
		number(e.TopHeightM, 1), number(e.TopAltitudeM, 1), number(&e.DistanceM, 1), strconv.Itoa(len(e.Breaches)), number(&e.BreachS, 3),
		text(zones...), text(permits...), strconv.Itoa(len(e.Gaps)), strconv.FormatBool(e.Watched), text(e.DoubtWords()...), string(e.Verdict), text(e.Path),
	}
}

func stamp(t record.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}

func number(value *float64, decimals int) string {
	if value == nil {
		return ""
	}
	scale := math.Pow10(decimals)
	return strconv.FormatFloat(math.Round(*value*scale)/scale, 'f', -1, 64)
}
