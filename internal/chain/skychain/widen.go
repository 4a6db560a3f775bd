package skychain

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"skyagent/internal/geofence"
)

const (
	dayMinutes = 24 * 60
	everyDay   = 0x7f
)

// fitWindows joins windows, those that add the least time first, until they take no more than room.
// Any one window fits.
func fitWindows(original []geofence.Window, room int) (windows []geofence.Window, exact bool) {
	windows, exact = slices.Clone(original), true
	for i, w := range windows {
		if !isStorable(w.Start) || !isStorable(w.End) || max(w.From.Event, w.To.Event) > geofence.Dusk {
			return nil, false
		}
		windows[i].Days &= everyDay
	}
	fits := func() bool { return len(windows) <= room && len(appendWindows(nil, windows)) <= room }
	if fits() {
		return windows, true
	}
	slices.SortStableFunc(windows, func(a, b geofence.Window) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End), cmp.Compare(a.From.Minutes, b.From.Minutes))
	})
	const mostCompared = 512 // keeps the search short
	for len(windows) > mostCompared {
		halved := windows[:0]
		for pair := range slices.Chunk(windows, 2) {
			first, last := pair[0], pair[len(pair)-1]
			halved, exact = append(halved, union(first, last)), exact && joinsExactly(first, last)
		}
		windows = halved
	}
	for era := eraOf(windows); len(windows) > 1; {
		i, j := era.cheapestPair(windows)
		if !joinsExactly(windows[i], windows[j]) {
			if fits() {
				break
			}
			exact = false
		}
		windows[i] = union(windows[i], windows[j])
		windows = slices.Delete(windows, j, j+1)
	}
	return windows, exact
}

// era stands in for open ends when windows are weighed.
type era struct{ start, end geofence.Instant }

func eraOf(windows []geofence.Window) era {
	const year = 365 * dayMinutes * 60
	var dates []geofence.Instant
	for _, w := range windows {
		dates = append(dates, w.Start, w.End)
	}
	if dates = slices.DeleteFunc(dates, func(i geofence.Instant) bool { return i == 0 }); len(dates) == 0 {
		return era{0, year}
	}
	return era{slices.Min(dates) - year, slices.Max(dates) + year}
}

func (e era) cheapestPair(windows []geofence.Window) (first, second int) {
	const neighbours = 8
	least := int64(math.MaxInt64)
	for i, a := range windows {
		for j := i + 1; j < min(len(windows), i+1+neighbours); j++ {
			b := windows[j]
			if joinsExactly(a, b) {
				return i, j
			}
			if added := e.weight(union(a, b)) - e.weight(a) - e.weight(b); added < least {
				least, first, second = added, i, j
			}
		}
	}
	return first, second
}

// weight is in proportion to about how long the window holds. It is whole, so that every machine picks the same pair.
func (e era) weight(w geofence.Window) int64 {
	minutes := dayMinutes / 2
	if opens, closes, ok := clockHours(w); ok {
		minutes = closes - opens
	}
	weekly := min(minutes*bits.OnesCount8(uint8(cmp.Or(w.Days, everyDay))), 7*dayMinutes)
	return int64(weekly) * int64(max(cmp.Or(w.End, e.end)-cmp.Or(w.Start, e.start), 0))
}

// clockHours are minutes from the midnight of the window's day, unless it goes by the sun.
func clockHours(w geofence.Window) (opens, closes int, ok bool) {
	opens, closes = int(w.From.Minutes), int(w.To.Minutes)
	for later := 1; later <= 2 && closes <= opens; later++ { // as a geofence.Window reads them
		closes += dayMinutes
	}
	return opens, max(closes, opens+1), w.From.Event == geofence.Midnight && w.To.Event == geofence.Midnight
}

func sameHours(a, b geofence.Window) bool {
	return a.From == b.From && a.To == b.To && a.OffsetMin == b.OffsetMin
}

func joinsExactly(a, b geofence.Window) bool {
	reaches := func(a, b geofence.Window) bool { return a.End == 0 || b.Start == 0 || b.Start <= a.End+1 }
	return sameHours(a, b) && (a.Start == b.Start && a.End == b.End || a.Days == b.Days && reaches(a, b) && reaches(b, a))
}

// union holds whenever either window does.
func union(a, b geofence.Window) (dates geofence.Window) {
	if a.Start != 0 && b.Start != 0 {
		dates.Start = min(a.Start, b.Start)
	}
	if a.End != 0 && b.End != 0 {
		dates.End = max(a.End, b.End)
	}
	w := geofence.Window{Start: dates.Start, End: dates.End, From: a.From, To: a.To, OffsetMin: a.OffsetMin}
	if a.Days != 0 && b.Days != 0 {
		w.Days = a.Days | b.Days
	}
	if sameHours(a, b) {
		return w
	}
	opensA, closesA, okA := clockHours(a)
	opensB, closesB, okB := clockHours(b)
	shift := int(a.OffsetMin) - int(b.OffsetMin)
	opens, closes := min(opensA, opensB+shift), max(closesA, closesB+shift)
	if !okA || !okB || opens < math.MinInt16 || closes > math.MaxInt16 || w.Days == 0 && closes-opens >= dayMinutes {
		return dates
	}
	w.From.Minutes, w.To.Minutes = int16(opens), int16(closes)
	return w
}
