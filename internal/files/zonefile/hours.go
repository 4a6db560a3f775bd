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

const (
	dayMinutes = 24 * 60
	lastMinute = 24*time.Hour - time.Minute // as an end, it is the day's
	everyDay   = geofence.Days(0x7f)

	tooManyPeriods = "it has too many periods to keep apart"
)

var (
	clockPattern = regexp.MustCompile(`^([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d|60)(?:[.,](\d+))?)? ?(Z|UTC|GMT|([+-])(0\d|1[0-4])(?::?([0-5]\d))?)?$`)
	// Bare digits may be a year, and 1800-0200 a range.
	compactClock = regexp.MustCompile(`^(\d\d)(\d\d) ?(Z|UTC|GMT|\+\d\d(?::?\d\d)?)$`)
	dayKeys      = []string{"day", "days", "daysofweek"}
	dailyKeys    = append([]string{"starttime", "startevent", "endtime", "endevent"}, dayKeys...)
	sunEvents    = map[string]geofence.Event{"SR": geofence.Sunrise, "SS": geofence.Sunset, "BMCT": geofence.Dawn, "EECT": geofence.Dusk}
	allHours     = []string{"continuous", "h24", "24h", "24/7", "permanent", "always"}
)

// clock is a time of day.
type clock struct {
	sinceMidnight, offset time.Duration
	zoned                 bool
}

func parseClock(text string) (c clock, ok bool) {
	if text == "" {
		return c, false
	}
	m := clockPattern.FindStringSubmatch(compactClock.ReplaceAllString(strings.ToUpper(printableName(text)), "$1:$2$3"))
	if m == nil {
		return c, false
	}
	of := func(digits string, unit time.Duration) time.Duration {
		n, _ := strconv.Atoi(digits) // none is 0
		return time.Duration(n) * unit
	}
	c = clock{of(m[1], time.Hour) + of(m[2], time.Minute) + of(m[3], time.Second), of(m[7], time.Hour) + of(m[8], time.Minute), m[5] != ""}
	if strings.Trim(m[4], "0") != "" {
		c.sinceMidnight++ // enough to round an end up
	}
	if m[6] == "-" {
		c.offset = -c.offset
	}
	return c, c.sinceMidnight <= 24*time.Hour
}

// minutesBetween rounds outwards, on the first's clock. An end that is not after the start is on the next day.
func minutesBetween(from, to clock) (first, last int16) {
	const day = 24 * time.Hour
	end := to.sinceMidnight
	if end <= from.sinceMidnight {
		end += day
	}
	if to.sinceMidnight == lastMinute {
		end += time.Minute
	}
	if from.zoned && to.zoned {
		end += from.offset - to.offset
	}
	for end <= from.sinceMidnight {
		end += day
	}
	return int16(from.sinceMidnight / time.Minute), int16((end + time.Minute - 1) / time.Minute)
}

// inAnyZone holds the hours by any clock in the world.
func inAnyZone(w geofence.Window, first, last int16) geofence.Window {
	w.From.Minutes, w.To.Minutes = first-int16(eastmostClock.Minutes()), last+int16(westmostClock.Minutes())
	return w
}

// withHours narrows a window to the hours between two times of day or events of the sun.
func (r *reading) withHours(w geofence.Window, start, end string) geofence.Window {
	from, fromOK := parseClock(start)
	to, toOK := parseClock(end)
	opens, closes := sunEvents[strings.ToUpper(start)], sunEvents[strings.ToUpper(end)]
	first, last := minutesBetween(from, to)
	switch text := strings.TrimSpace(start + " to " + end); {
	case start == "" && end == "", fromOK && toOK && (!from.zoned || !to.zoned):
		if first != 0 || last != dayMinutes { // whole days may yet add up to a week
			r.doubt("%q has no time zone", text)
		}
		return inAnyZone(w, first, last)
	case fromOK && toOK:
		w.From.Minutes, w.To.Minutes, w.OffsetMin = first, last, int16(from.offset.Minutes())
	case (opens != geofence.Midnight || fromOK && from.zoned) && (closes != geofence.Midnight || toOK && to.zoned):
		_, last = minutesBetween(clock{sinceMidnight: -1}, to)
		w.From, w.To, w.OffsetMin = geofence.Moment{Event: opens, Minutes: first}, geofence.Moment{Event: closes, Minutes: last}, int16((from.offset + to.offset).Minutes())
	default:
		r.doubt("the hours %q cannot be read", text)
		return inAnyZone(w, 0, 2*dayMinutes) // they may run overnight
	}
	return w
}

// days is every day if one cannot be read.
func (r *reading) days(texts []string) (days geofence.Days) {
	for _, text := range texts {
		for name := range strings.SplitSeq(strings.ToUpper(text), ",") {
			from, to, isRange := strings.Cut(name, "-")
			first, last := weekday(from), weekday(to)
			if !isRange {
				last = first
			}
			if first < 0 || last < 0 || isRange && first == last {
				if strings.TrimSpace(name) != "ANY" {
					r.doubt("the day %q cannot be read", text)
				}
				return 0
			}
			for n := range (last-first+7)%7 + 1 {
				days |= 1 << ((first + n) % 7)
			}
		}
	}
	return days % everyDay
}

// weekday is negative for what is no day's name.
func weekday(name string) time.Weekday {
	name, day := strings.TrimSpace(name), time.Saturday
	for day >= 0 && !strings.EqualFold(name, day.String()) && !strings.EqualFold(name, day.String()[:3]) {
		day--
	}
	return day
}

// readApplicability reads the periods of ED-269 and ED-318, and a feature's own dates and schedule.
func (r *reading) readApplicability(p properties) {
	own, periods := r.termOf(p), p.structures("applicability", "limitedapplicability")
	for _, period := range periods {
		if _, ok := period.(map[string]any); ok {
			r.readPeriod(propertiesOf(period), own)
		} else {
			r.doubt("the times %q cannot be read", textOf(period))
			r.Times = append(r.Times, geofence.Window{})
		}
		if len(r.Times) > maxPeriods {
			r.addDoubt(tooManyPeriods)
			r.Times = []geofence.Window{{}}
			break
		}
	}
	if scheduled := r.readSchedule(own.Window, p); scheduled && len(periods) > 0 {
		r.addDoubt("it has a schedule beside its periods")
	} else if !scheduled && len(periods) == 0 && own.given() {
		r.Times = append(r.Times, own.Window)
	}
	if r.holdsAtOtherHours(p) {
		for i, w := range r.Times {
			r.Times[i] = term{own.Window, true, true}.covering(geofence.Window{Start: w.Start, End: w.End})
		}
	}
}

// holdsAtOtherHours reports that a schedule, if there is one, is not the whole story.
func (r *reading) holdsAtOtherHours(p properties) bool {
	const openAIP = "hoursofoperationoperatinghours"
	hours := p.all("hoursofoperation", openAIP+"starttime", openAIP+"endtime")
	unread := slices.ContainsFunc(hours, func(text string) bool { return text != "00:00" && !slices.Contains(allHours, foldKey(text)) }) ||
		slices.ContainsFunc(p.all(openAIP+"sunrise", openAIP+"sunset"), isYes)
	if unread {
		r.addDoubt("its hours of operation are not read")
	}
	byNotam := slices.ContainsFunc(p.all("bynotam", "activatedbynotam", openAIP+"bynotam"), isYes)
	if byNotam {
		r.addDoubt("it is activated by NOTAM")
	}
	return unread || byNotam || len(hours) > 0
}

var scheduleKey = regexp.MustCompile(`^(schedule|dailyperiod)?(|permanent|` + strings.Join(dailyKeys, "|") + `)$`)

// readPeriod gives the feature's dates to a period that has none.
func (r *reading) readPeriod(p properties, feature term) {
	dates := feature.Window
	if own := r.termOf(p); own.given() {
		if own.End != 0 && feature.Start >= own.End || feature.End != 0 && own.Start >= feature.End { // so its open end counts too
			feature.hasStart, feature.hasEnd = true, true
		}
		if dates = feature.covering(own.Window); dates != own.Window {
			r.addDoubt("its own dates go beyond those of a period")
		}
	} else if dates != (geofence.Window{}) && p.anyValue(func(key, _ string) bool { return !scheduleKey.MatchString(key) }) {
		dates = geofence.Window{}
		r.addDoubt("a period may have dates of its own")
	}
	if scheduled := r.readSchedule(dates, p); r.holdsAtOtherHours(p) || !scheduled {
		r.Times = append(r.Times, dates)
	}
}

func (r *reading) readSchedule(dates geofence.Window, p properties) (given bool) {
	schedule := p.structures("schedule", "dailyperiod")
	for _, prose := range p.all("scheduledescription", "timesofuse", "itemd") {
		schedule = append(schedule, prose)
	}
	for _, entry := range schedule {
		if _, ok := entry.(map[string]any); ok {
			r.readDailyPeriod(dates, propertiesOf(entry))
			continue
		}
		if r.Times = append(r.Times, dates); !slices.Contains(allHours, foldKey(textOf(entry))) {
			r.doubt("the schedule %q is not read", textOf(entry))
		}
	}
	if !p.hasOnlyHours() {
		return len(schedule) > 0
	}
	daily := properties{}
	for _, key := range dailyKeys {
		daily[key] = p[key]
	}
	r.readDailyPeriod(dates, daily)
	return true
}

// readDailyPeriod takes each pair of ends, since nothing says which counts of a time and an event.
func (r *reading) readDailyPeriod(w geofence.Window, p properties) {
	w.Days = r.days(p.all(dayKeys...))
	ends := func(keys ...string) []string {
		if texts := p.all(keys...); len(texts) > 2 {
			return []string{strings.Join(texts, " ")}
		} else if len(texts) > 0 {
			return texts
		}
		return []string{""}
	}
	for _, start := range ends("starttime", "startevent") {
		for _, end := range ends("endtime", "endevent") {
			r.Times = append(r.Times, r.withHours(w, start, end))
		}
	}
	for key := range p {
		if !slices.Contains(dailyKeys, key) && len(p.all(key)) > 0 {
			r.addDoubt("a schedule has more than days and hours")
			r.Times = append(r.Times, geofence.Window{Start: w.Start, End: w.End})
			break
		}
	}
}

// settleTimes gives the windows their shortest form, in an order that does not depend on the file's.
func (r *reading) settleTimes() {
	if len(r.Times) == 0 {
		return
	}
	daysOf := map[geofence.Window]geofence.Days{}
	for _, w := range r.Times {
		days := cmp.Or(w.Days, everyDay)
		w.Days = 0
		daysOf[w] |= days
	}
	r.Times = nil
	for w, days := range daysOf {
		w.Days = days % everyDay
		if length := w.To.Minutes - w.From.Minutes; w.From.Event == geofence.Midnight && w.To.Event == geofence.Midnight {
			if w.Days == 0 && length >= dayMinutes {
				w = geofence.Window{Start: w.Start, End: w.End}
			} else if w.To.Minutes > dayMinutes && length <= dayMinutes {
				w.To.Minutes -= dayMinutes
			}
		}
		r.Times = append(r.Times, w)
	}
	slices.SortFunc(r.Times, func(a, b geofence.Window) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End), cmp.Compare(a.Days, b.Days), cmp.Compare(a.OffsetMin, b.OffsetMin),
			cmp.Compare(a.From.Event, b.From.Event), cmp.Compare(a.From.Minutes, b.From.Minutes), cmp.Compare(a.To.Event, b.To.Event), cmp.Compare(a.To.Minutes, b.To.Minutes))
	})
	if r.Times = slices.Compact(r.Times); len(r.Times) > maxZoneWindows {
		r.addDoubt(tooManyPeriods)
		whole := geofence.Window{Start: r.Times[0].Start}
		if end := r.Expiry(); !end.IsZero() {
			whole.End = geofence.Instant(end.Unix())
		}
		r.Times = []geofence.Window{whole}
	}
	if r.Times = slices.Clone(r.Times); slices.Contains(r.Times, geofence.Window{}) {
		r.Times = nil
	}
	for _, w := range r.Times {
		if w == inAnyZone(w, 0, dayMinutes) {
			r.doubt("%q has no time zone", w.Days.String())
		}
	}
}
