package zonefile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"skyagent/internal/geofence"
)

// The clocks of the world run from this far ahead of UTC to this far behind.
const eastmostClock, westmostClock = 14 * time.Hour, 12 * time.Hour

var (
	startKeys = []string{"startdatetime", "validfrom", "startdate", "starttime", "activefrom", "startvalidity", "datotidstart"}
	endKeys   = []string{"enddatetime", "validto", "validuntil", "enddate", "endtime", "activeuntil", "expires", "endvalidity", "datotidslut"}

	isoMoment    = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?))? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$`)
	milliseconds = regexp.MustCompile(`^\d{12,13}$`)
	openEnds     = []string{"PERM", "PERMANENT", "UFN"}
)

// momentBounds returns the earliest and the latest that a date and time can mean.
// Without an offset it may be in any time zone, and a date lasts all day.
func momentBounds(text string) (earliest, latest time.Time, zoned, ok bool) {
	if t, err := time.Parse("Mon, 2 Jan 2006 15:04:05 GMT", text); err == nil {
		return t, t, true, true
	}
	if ms, _ := strconv.ParseInt(text, 10, 64); milliseconds.MatchString(text) { // Esri's, which are often local time
		text = time.UnixMilli(ms).UTC().Format(time.DateTime)
	}
	m := isoMoment.FindStringSubmatch(strings.ToUpper(printableName(text)))
	if m == nil {
		return earliest, latest, false, false
	}
	day, err := time.Parse(time.DateOnly, m[1])
	c, ok := parseClock(m[2] + m[3])
	lasts := time.Duration(0)
	if m[2] == "" {
		c, ok = parseClock("00:00" + m[3])
		lasts = 24 * time.Hour
	} else if c.sinceMidnight == lastMinute {
		lasts = 59 * time.Second
	}
	earliest = day.Add(c.sinceMidnight.Truncate(time.Second) - c.offset)
	if latest = earliest.Add(lasts); !c.zoned {
		earliest, latest = earliest.Add(-eastmostClock), latest.Add(westmostClock)
	}
	return earliest, latest, c.zoned, ok && err == nil
}

// dates gives the window from the earliest of the starts to the latest of the ends.
func (r *reading) dates(starts, ends []string) (w geofence.Window) {
	first, _, _ := r.span(starts)
	_, last, ended := r.span(ends)
	// Databases fill an empty date with the least or the greatest that they can hold.
	const firstYear, lastYear = 1971, 2199
	switch {
	case first.Year() > lastYear:
		r.doubt("the start %q cannot be meant", starts[0])
		return w
	case ended && (last.Year() < firstYear || !last.After(first)):
		r.doubt("the end %q is not after the start", ends[0])
		return w
	}
	if first.Year() >= firstYear {
		w.Start = geofence.Instant(first.Unix())
	}
	if ended && last.Year() <= lastYear {
		w.End = geofence.Instant(last.Unix())
	}
	return w
}

// span holds all the moments, and is not bounded if one of them is open or cannot be read.
func (r *reading) span(moments []string) (first, last time.Time, bounded bool) {
	for _, text := range moments {
		earliest, latest, zoned, ok := momentBounds(text)
		if !ok {
			if isBlank(text) || slices.Contains(openEnds, strings.ToUpper(text)) {
				return time.Time{}, time.Time{}, false
			}
			r.doubt("the time %q is not written as 2030-01-31T12:00Z", text)
			if _, isClock := parseClock(text); isClock { // beside a date, which lasts all day
				continue
			}
			return time.Time{}, time.Time{}, false
		}
		if !zoned {
			r.doubt("%q has no time zone", text)
		}
		if !bounded || earliest.Before(first) {
			first = earliest
		}
		if !bounded || latest.After(last) {
			last = latest
		}
		bounded = true
	}
	return first, last, bounded
}

// datesOf reads a period of ED-269 or ED-318, or the like among a feature's properties.
func (r *reading) datesOf(p properties) (w geofence.Window, given bool) {
	starts, ends := p.all(startKeys...), p.all(endKeys...)
	if from, to := p.all("from"), p.all("to"); slices.ContainsFunc(slices.Concat(from, to), isoMoment.MatchString) { // else they may be places
		starts, ends = append(starts, from...), append(ends, to...)
	}
	// A permanent zone's dates are those of the record, as in Finland's file.
	if slices.ContainsFunc(p.all("permanent"), isYes) {
		return w, true
	}
	if len(ends) > 0 && p.text("est") == "EST" { // a NOTAM holds until it is cancelled
		r.doubt("the end %q is an estimate", ends[0])
		return r.dates(starts, nil), true
	}
	return r.dates(starts, ends), len(starts)+len(ends) > 0
}

func isYes(text string) bool {
	return slices.Contains([]string{"yes", "y", "true", "1"}, strings.ToLower(text))
}
