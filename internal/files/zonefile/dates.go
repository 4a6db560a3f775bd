package zonefile

import (
	"cmp"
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
	// A shapefile cuts keys to ten letters.
	startKeys = strings.Fields(`startdatetime startdatet validfrom validstart startdate datestart datefrom starttime activefrom
		effectivestart effectivefrom startvalidity startvalid datotidstart datotidsta`)
	endKeys = strings.Fields(`enddatetime enddatetim validto validuntil validtill validend enddate dateend dateto endtime activeuntil activeunti activeto activetill
		effectiveend effectiveto effectiveuntil expires expiry expirydate endvalidity endvalidit datotidslut datotidslu`)

	isoMoment = regexp.MustCompile(`^(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?))? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$`)
	// Ten digits are left out: they may be seconds since 1970, a date and an hour, or a NOTAM's YYMMDDhhmm.
	compactMoment = regexp.MustCompile(`^(19\d\d|20\d\d|9999)(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d)?)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$`)
	milliseconds  = regexp.MustCompile(`^\d{13}$`)
	openEnds      = []string{"PERM", "PERMANENT", "UFN"}
)

// inISO rewrites the other spellings of a moment that have one meaning.
func inISO(text string) string {
	text = strings.ToUpper(printableName(text))
	if m := compactMoment.FindStringSubmatch(text); m != nil {
		return strings.TrimRight(strings.Join(m[1:4], "-")+" "+strings.Join(m[4:7], ":"), " :") + m[7]
	}
	if ms, _ := strconv.ParseInt(text, 10, 64); milliseconds.MatchString(text) { // Esri's, which are often local time
		return time.UnixMilli(ms).UTC().Format(time.DateTime)
	}
	for _, zone := range []string{"GMT", "UTC", "-0700"} {
		if t, err := time.Parse("Mon, 2 Jan 2006 15:04:05 "+zone, text); err == nil {
			return t.Format(time.RFC3339)
		}
	}
	return text
}

// momentBounds returns the earliest and the latest that a date and time can mean.
// Without an offset it may be in any time zone, and a date lasts all day.
func momentBounds(text string) (earliest, latest time.Time, zoned, ok bool) {
	m := isoMoment.FindStringSubmatch(inISO(text))
	if m == nil {
		return earliest, latest, false, false
	}
	day, err := time.Parse(time.DateOnly, strings.Join(m[1:4], "-"))
	c, ok := parseClock(cmp.Or(m[4], "00:00") + m[5])
	lasts := time.Duration(0)
	if m[4] == "" || c.sinceMidnight == 0 && !c.zoned { // which is how a database holds a date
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

// term is the dates of a period, and which of its ends the file speaks of.
type term struct {
	geofence.Window
	hasStart, hasEnd bool
}

func (t term) given() bool { return t.hasStart || t.hasEnd }

// covering moves each end of a window out to the term's, where that speaks of it.
func (t term) covering(w geofence.Window) geofence.Window {
	if t.hasStart {
		w.Start = min(w.Start, t.Start)
	}
	if t.hasEnd && w.End != 0 && (t.End == 0 || t.End > w.End) {
		w.End = t.End
	}
	return w
}

// bounds gives the texts of a period's starts and ends.
func (p properties) bounds() (starts, ends []string) {
	starts, ends = p.all(startKeys...), p.all(endKeys...)
	isMoment := func(text string) bool {
		return strings.Trim(text, "0123456789") != "" && isoMoment.MatchString(inISO(text))
	}
	if from, to := p.all("from", "start"), p.all("to", "until", "end"); slices.ContainsFunc(slices.Concat(from, to), isMoment) { // else they may be places, or their numbers
		starts, ends = append(starts, from...), append(ends, to...)
	}
	return starts, ends
}

// termOf reads a period of ED-269 or ED-318, or the like among a feature's properties.
func (r *reading) termOf(p properties) term {
	starts, ends := p.bounds()
	switch {
	case slices.ContainsFunc(p.all("permanent"), isYes): // its dates are those of the record, as in Finland's file
		return term{hasStart: true, hasEnd: true}
	case len(starts)+len(ends) == 0 || p.hasOnlyHours():
		return term{}
	case len(ends) > 0 && p.text("est") == "EST": // a NOTAM holds until it is cancelled
		r.doubt("the end %q is an estimate", ends[0])
		return term{r.dates(starts, nil), len(starts) > 0, true}
	}
	return term{r.dates(starts, ends), len(starts) > 0, len(ends) > 0}
}

// boundKey may hold a date that is not read.
var boundKey = regexp.MustCompile(`^(date)?(from|to|start|end|until)(date)?$`)

// hasOnlyHours reports two times of day with no date. Beside dates, they may be the ends of one long period.
func (p properties) hasOnlyHours() bool {
	_, opens := parseClock(p.text("starttime"))
	if _, closes := parseClock(p.text("endtime")); !opens || !closes {
		return false
	}
	starts, ends := p.bounds()
	return len(starts)+len(ends) == 2 && !p.anyValue(func(key, _ string) bool { return boundKey.MatchString(key) })
}

func isYes(text string) bool {
	return slices.Contains([]string{"yes", "y", "true", "1"}, strings.ToLower(text))
}
