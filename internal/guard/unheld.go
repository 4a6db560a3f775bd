package guard

import "time"

// readingTime is how long NOT HELD stands even with no countdown, which a short look-ahead may not give.
const readingTime = 5 * time.Second

// unheld is the last NOT HELD. After a change of mode, protection shows only that it has yielded.
type unheld struct {
	zone string
	at   time.Time // zero if there is none
}

// stands takes each step's output, and reports whether the words are still true.
func (u *unheld) stands(now time.Time, out *Output) bool {
	for i := range out.Events {
		switch e := &out.Events[i]; {
		case e.Kind == KindFailed && e.Action == Hold:
			*u = unheld{e.Zone, now}
		case e.Kind == KindCommand, e.Kind == string(Clear):
			*u = unheld{}
		}
	}
	v := &out.Verdict
	return !u.at.IsZero() && out.Protection.lapsed() && (now.Sub(u.at) < readingTime || v.Zone == u.zone && (v.Level == Breach || v.Seconds > 0))
}
