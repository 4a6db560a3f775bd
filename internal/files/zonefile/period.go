package zonefile

import (
	"strings"
	"time"
)

// period is a span in which a zone holds. A zero time leaves that side open.
type period struct {
	start, end time.Time
	scheduled  bool   // it holds only at some hours of the span
	unreadable string // a date that was left open because it could not be read
}

func newPeriod(start, end string, scheduled bool) period {
	p := period{scheduled: scheduled}
	var ok bool
	if p.start, _, ok = momentBounds(start); !ok {
		p.unreadable = start
	}
	if _, p.end, ok = momentBounds(end); !ok {
		p.unreadable = end
	}
	return p
}

// momentBounds returns the earliest and the latest that an ISO 8601 time can
// mean. Without an offset it may be in any time zone, and a date lasts all day.
func momentBounds(text string) (earliest, latest time.Time, ok bool) {
	text = strings.Replace(strings.ToUpper(strings.TrimSpace(text)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t.UTC(), t.UTC(), true
		}
	}
	for layout, days := range map[string]int{"2006-01-02T15:04:05": 0, "2006-01-02T15:04": 0, time.DateOnly: 1} {
		if t, err := time.Parse(layout, text); err == nil {
			return t.Add(-14 * time.Hour), t.AddDate(0, 0, days).Add(12 * time.Hour), true
		}
	}
	return time.Time{}, time.Time{}, text == ""
}

// periods reads the dates that plain GeoJSON and KML properties may hold.
func (p properties) periods() []period {
	start := p.text("startdatetime", "validfrom", "startdate", "starttime", "activefrom")
	end := p.text("enddatetime", "validto", "validuntil", "enddate", "endtime", "activeuntil", "expires")
	schedule := p.text("scheduledescription", "schedule", "timesofuse")
	scheduled := schedule != "" && !strings.EqualFold(strings.TrimSuffix(schedule, "."), "continuous")
	if start == "" && end == "" && !scheduled {
		return nil
	}
	return []period{newPeriod(start, end, scheduled)}
}

// whyNotInForce returns "" for a zone in force. The hours of a schedule are not
// looked at: a zone left out at noon would still be missing in the evening.
func (a *area) whyNotInForce(now time.Time) string {
	var next time.Time
	for _, p := range a.periods {
		switch {
		case !p.end.IsZero() && now.After(p.end):
		case !now.Before(p.start):
			return ""
		case next.IsZero() || p.start.Before(next):
			next = p.start
		}
	}
	switch {
	case len(a.periods) == 0:
		return ""
	case !next.IsZero():
		return "not in force until " + next.Format(time.RFC3339) + ": import again then"
	}
	return "not in force: expired " + a.expiry().Format(time.RFC3339)
}

// expiry is the end of the last period, or zero if there is none.
func (a *area) expiry() (last time.Time) {
	for _, p := range a.periods {
		if p.end.IsZero() {
			return time.Time{}
		}
		if p.end.After(last) {
			last = p.end
		}
	}
	return last
}
