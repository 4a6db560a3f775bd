package web

import (
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/status"
)

// readingTime is how long NOT HELD stands even with no countdown, which a short look-ahead may not give.
const readingTime = 5 * time.Second

// unheld is the guard's last NOT HELD. After a change of mode only an event says so, and
// a page that was reloaded or out of reach would miss it.
type unheld struct {
	zone string
	at   time.Time // zero if there is none
}

func (u *unheld) note(e *guard.Event) {
	switch {
	case e.Kind == guard.KindFailed && e.Action == guard.Hold:
		*u = unheld{e.Zone, time.Now()}
	case e.Kind == guard.KindCommand, e.Kind == string(guard.Clear):
		*u = unheld{}
	}
}

func (u unheld) stands(s *status.Status) bool {
	if u.at.IsZero() || s.Protection.State != guard.Yielded && s.Protection.State != guard.Failed {
		return false
	}
	return time.Since(u.at) < readingTime || s.Zone == u.zone && (s.State == guard.Breach || s.Seconds > 0)
}

type servedStatus struct {
	status.Status
	NotHeld bool `json:"not_held,omitempty"`
}

func statusOf(backend Backend) servedStatus {
	s, hub := backend.Status(), backend.Events()
	hub.mu.Lock()
	last := hub.unheld
	hub.mu.Unlock()
	return servedStatus{s, last.stands(&s)}
}
