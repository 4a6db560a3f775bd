package trackfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"skyagent/internal/record"
)

func acrossGap(_, next record.Position) bool { return next.AfterGap }

// acrossGapOrAntimeridian keeps a flat map from drawing a line round the world.
func acrossGapOrAntimeridian(before, next record.Position) bool {
	return next.AfterGap || math.Abs(next.Lng-before.Lng) > 180
}

// split cuts positions into unbroken runs, none empty.
func split(positions []record.Position, broken func(before, next record.Position) bool) (runs [][]record.Position) {
	start := 0
	for end := 1; end <= len(positions); end++ {
		if end == len(positions) || broken(positions[end-1], positions[end]) {
			runs, start = append(runs, positions[start:end]), end
		}
	}
	return runs
}

// mark is a note at the position nearest in time.
type mark struct {
	record.Note
	position int
}

func (m mark) label() string {
	if m.Zone == "" {
		return m.Kind
	}
	return m.Kind + ": " + m.Zone
}

// marks places the notes by the flight's own clock, or by date if a position is
// bare and so lacks that clock. A note that cannot be placed is left out.
func marks(t *record.Track) (placed []mark) {
	byDate := slices.ContainsFunc(t.Positions, func(p record.Position) bool { return p.Bare })
	clock := func(elapsed time.Duration, date time.Time) (ms int64, known bool) {
		if byDate {
			return date.UnixMilli(), !date.IsZero()
		}
		return elapsed.Milliseconds(), true
	}
	var moments []moment
	for i, p := range t.Positions {
		if ms, known := clock(p.Elapsed, p.Time); known {
			moments = append(moments, moment{ms, i})
		}
	}
	slices.SortStableFunc(moments, earlier)
	for _, note := range t.Notes {
		if ms, known := clock(note.Elapsed, note.Time); known && len(moments) > 0 {
			note.Detail = detail(note)
			placed = append(placed, mark{note, nearest(moments, ms)})
		}
	}
	return placed
}

type moment struct {
	ms       int64
	position int
}

func earlier(a, b moment) int { return cmp.Compare(a.ms, b.ms) }

func nearest(sorted []moment, ms int64) (position int) {
	i, _ := slices.BinarySearchFunc(sorted, moment{ms: ms}, earlier)
	if i == len(sorted) || (i > 0 && ms-sorted[i-1].ms <= sorted[i].ms-ms) {
		i--
	}
	return sorted[i].position
}

func detail(note record.Note) string {
	switch note.Kind {
	case record.KindGap:
		return strings.TrimSpace(fmt.Sprintf("%s (%s s)", note.Detail, number(seconds(note.Length))))
	case record.KindZones:
		return fmt.Sprintf("%s at slot %d", note.Detail, note.Slot)
	}
	return note.Detail
}

func title(t *record.Track) string { return strings.TrimSpace(t.Serial + " " + t.ID) }

func seconds(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }

// number never uses an exponent, which GPX forbids.
func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// stamp is "" for an undated moment.
func stamp(date time.Time) string {
	if date.IsZero() {
		return ""
	}
	return date.UTC().Format(time.RFC3339Nano)
}
