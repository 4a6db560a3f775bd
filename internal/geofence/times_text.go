package geofence

import (
	"fmt"
	"strings"
	"time"
)

var (
	eventNames = []string{"", "sunrise", "sunset", "dawn", "dusk"}
	dayNames   = []string{"SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"}
)

func (w Window) String() string {
	var parts []string
	if w.Days != 0 {
		parts = append(parts, w.Days.String())
	}
	if w.From != (Moment{}) || w.To != (Moment{}) {
		parts = append(parts, fmt.Sprintf("%s to %s", w.From, w.To))
	}
	if w.hasHours() {
		parts = append(parts, "UTC"+signedClock(w.OffsetMin))
	}
	if w.Start != 0 {
		parts = append(parts, "from "+w.Start.Time().Format(time.RFC3339))
	}
	if w.End != 0 {
		parts = append(parts, "until "+w.End.Time().Format(time.RFC3339))
	}
	if parts == nil {
		return "always"
	}
	return strings.Join(parts, " ")
}

// MarshalText gives RFC 3339.
func (i Instant) MarshalText() ([]byte, error) {
	const lastWritable = 253_402_300_799 // the end of 9999
	return min(max(i, 1), lastWritable).Time().MarshalText()
}

// UnmarshalText is the reverse.
func (i *Instant) UnmarshalText(text []byte) error {
	t, err := time.Parse(time.RFC3339, string(text))
	*i = Instant(max(t.Unix(), 1))
	return err
}

func (d Days) String() string {
	var names []string
	for n := 1; n <= 7; n++ {
		if d>>(n%7)&1 != 0 {
			names = append(names, dayNames[n%7])
		}
	}
	return strings.Join(names, ",")
}

// MarshalText gives a list such as MON,TUE.
func (d Days) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText is the reverse.
func (d *Days) UnmarshalText(text []byte) error {
	*d = 0
	for name := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == ',' }) {
		var day uint8
		if err := parseName(dayNames, name, &day); err != nil {
			return err
		}
		*d |= 1 << day
	}
	return nil
}

func signedClock(minutes int16) string {
	switch m := int(minutes); {
	case m > 0:
		return fmt.Sprintf("+%02d:%02d", m/60, m%60)
	case m < 0:
		return fmt.Sprintf("-%02d:%02d", -m/60, -m%60)
	}
	return ""
}

func (m Moment) String() string {
	if m == (Moment{}) {
		return "00:00"
	}
	return strings.TrimPrefix(nameOf(eventNames, m.Event)+signedClock(m.Minutes), "+")
}

// MarshalText gives such as 08:30, sunrise or sunset+00:30.
func (m Moment) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText is the reverse.
func (m *Moment) UnmarshalText(text []byte) error {
	clock := strings.TrimLeft(string(text), "abcdefghijklmnopqrstuvwxyz")
	var hours, minutes uint16
	_, _ = fmt.Sscanf(strings.TrimLeft(clock, "+-"), "%d:%d", &hours, &minutes) // checked by writing it back
	if *m = (Moment{Minutes: int16(60*hours + minutes)}); strings.HasPrefix(clock, "-") {
		m.Minutes = -m.Minutes
	}
	if parseName(eventNames, string(text[:len(text)-len(clock)]), &m.Event) != nil || m.String() != string(text) {
		return fmt.Errorf("%.40q is no time of day such as 08:30, sunrise or sunset+00:30", text)
	}
	return nil
}
