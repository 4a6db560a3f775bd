package geofence

import (
	"math"
	"time"
)

const daySeconds = 24 * 60 * 60

// Window is some hours of some days, between two dates. The zero value is always. All ends are inside.
type Window struct {
	Start Instant `json:"start,omitzero"`
	End   Instant `json:"end,omitzero"`
	// To is on the next day if it would not be after From, so equal ends are 24 hours.
	From      Moment `json:"from,omitzero"`
	To        Moment `json:"to,omitzero"`
	OffsetMin int16  `json:"offset_min,omitzero"` // east of UTC, of the clock that Days, From and To go by
	Days      Days   `json:"days,omitzero"`       // on which the hours begin
}

// Instant is seconds since 1970. Zero leaves that end open.
type Instant int64

// Time is the zero time for an open end.
func (i Instant) Time() time.Time {
	if i == 0 {
		return time.Time{}
	}
	return time.Unix(int64(i), 0).UTC()
}

// Days has bit n set for time.Weekday n. Zero is every day.
type Days uint8

// Moment is so many minutes after an event of the day. They may be negative, or more than a day has.
type Moment struct {
	Event   Event
	Minutes int16
}

// Event is what a Moment counts from. The numbers are stored, on chain too.
type Event uint8

// The events. Dawn and dusk are the civil ones.
const (
	Midnight Event = iota
	Sunrise
	Sunset
	Dawn
	Dusk
)

// InForce reports whether the zone holds at any moment from one time to another, at a place near it.
// It does if from is zero, which is an unknown time.
func (r *Rules) InForce(from, to time.Time, at Point) bool {
	_, holds := r.Wait(from, to.Sub(from), at)
	return holds
}

// Wait is how long after a time the zone first holds, if that is within so long. It does not allocate.
func (r *Rules) Wait(from time.Time, within time.Duration, at Point) (wait time.Duration, holds bool) {
	if r == nil || len(r.Times) == 0 || from.IsZero() {
		return 0, true
	}
	first, last := int64(math.MaxInt64), from.Add(max(within, 0)).Unix()
	for i := range r.Times {
		first = min(first, r.Times[i].first(from.Unix(), last, at))
	}
	if first > last {
		return 0, false
	}
	return max(time.Unix(first, 0).Sub(from), 0), true
}

// Expiry is the end of the last window, or zero if there is none.
func (r *Rules) Expiry() time.Time {
	var last Instant
	for _, w := range r.orZero().Times {
		if w.End == 0 {
			return time.Time{}
		}
		last = max(last, w.End)
	}
	return last.Time()
}

func (w *Window) hasHours() bool { return w.Days != 0 || w.From != Moment{} || w.To != Moment{} }

// first is the first second from one to another that the window holds, or else the greatest number.
func (w *Window) first(from, to int64, at Point) int64 {
	if w.Start != 0 {
		from = max(from, int64(w.Start))
	}
	if w.End != 0 {
		to = min(to, int64(w.End))
	}
	if from <= to && !w.hasHours() {
		return from
	}
	// Hours can run on past the next midnight, or begin before their own.
	const thursday = 4 // was the first day of 1970
	offset := 60 * int64(w.OffsetMin)
	before, after := 3+max(int64(w.To.Minutes), 0)/(24*60), 1+max(-int64(w.From.Minutes), 0)/(24*60)
	for day := (from+offset)/daySeconds - before; from <= to && day <= (to+offset)/daySeconds+after; day++ {
		if w.Days&0x7f != 0 && w.Days>>((day%7+7+thursday)%7)&1 == 0 {
			continue
		}
		if opens, closes := w.hoursOf(day*daySeconds-offset, at); opens <= to && closes >= from {
			return max(opens, from)
		}
	}
	return math.MaxInt64
}

// hoursOf takes a day's midnight. On a day that lacks one of the events, they last all that day and the next.
func (w *Window) hoursOf(midnight int64, at Point) (opens, closes int64) {
	opens, latest, opensOK := w.From.on(midnight, at)
	earliest, closes, closesOK := w.To.on(midnight, at)
	// Far from the clock's own meridian, the next day's sunrise can still come before this day's evening.
	for later := int64(1); later <= 2 && closesOK && earliest <= latest; later++ {
		earliest, closes, closesOK = w.To.on(midnight+later*daySeconds, at)
	}
	if !opensOK || !closesOK {
		return midnight - daySeconds/2, midnight + 2*daySeconds
	}
	return opens, max(opens, closes)
}

// on bounds the moment on the day that begins at midnight.
func (m Moment) on(midnight int64, at Point) (earliest, latest int64, ok bool) {
	earliest, latest, ok = midnight, midnight, true
	if m.Event != Midnight {
		earliest, latest, ok = sunEvent(m.Event, midnight, at)
	}
	return earliest + 60*int64(m.Minutes), latest + 60*int64(m.Minutes), ok
}
