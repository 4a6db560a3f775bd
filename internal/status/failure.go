package status

import "time"

// Failure is why the daemon last failed to start, or stopped badly. It holds no key, token or position.
type Failure struct {
	Kind    string    `json:"kind"` // "start", "panic", or systemd's word for the end, such as "watchdog" or "oom-kill"
	Message string    `json:"message"`
	At      time.Time `json:"at"` // by the system clock, which may not have been set

	// First is the failure that began a run of restarts, if this one is another.
	First *Failure `json:"first,omitempty"`
}

func (f *Failure) String() string {
	text := f.At.UTC().Format(time.DateTime) + " UTC: " + f.Message
	if f.First != nil {
		text += "; the restarts began at " + f.First.String()
	}
	return text
}
