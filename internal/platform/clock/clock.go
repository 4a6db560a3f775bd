// Package clock knows the date only when it has reason to, and never sets it. A Raspberry Pi may boot
// in 1970 and step by years in flight, so the date comes from GPS, else from a system clock that the
// kernel calls synchronised, else from nowhere.
package clock

import (
	"cmp"
	"sync/atomic"
	"time"
)

// System is what the operating system says about time.
type System struct {
	BootID string        // differs on every boot
	Uptime time.Duration // since that boot
	// Synced returns the system's date, and whether it is known to be right.
	Synced func() (time.Time, bool)
}

// Clock turns monotonic instants into dates. It is safe for concurrent use,
// and only Poll makes a system call.
type Clock struct {
	system System
	start  time.Time
	// Each is the date at start in Unix nanoseconds, or 0 while unknown.
	gps, synced atomic.Int64
}

// New starts a clock; pass Host() for the real machine.
func New(system System) *Clock {
	c := &Clock{system: system, start: time.Now()}
	c.Poll()
	return c
}

// Poll looks again at whether the system clock is synchronised.
func (c *Clock) Poll() {
	if c.system.Synced == nil {
		return
	}
	if date, ok := c.system.Synced(); ok {
		c.synced.Store(date.UnixNano() - int64(time.Since(c.start)))
	}
}

// SetGPS records that the instant at was utc by GPS.
func (c *Clock) SetGPS(at, utc time.Time) { c.gps.Store(utc.UnixNano() - int64(at.Sub(c.start))) }

// Source names where dates come from: "gps", "system" or "none".
func (c *Clock) Source() string {
	switch {
	case c.gps.Load() != 0:
		return "gps"
	case c.synced.Load() != 0:
		return "system"
	}
	return "none"
}

// UTC dates a monotonic instant, if there is a trusted source.
func (c *Clock) UTC(at time.Time) (time.Time, bool) {
	start := cmp.Or(c.gps.Load(), c.synced.Load())
	if start == 0 {
		return time.Time{}, false
	}
	return time.Unix(0, start).Add(at.Sub(c.start)).UTC(), true
}

// Best is UTC, or else the system's guess. Use it for ages, never for a log.
func (c *Clock) Best(at time.Time) time.Time {
	if date, ok := c.UTC(at); ok {
		return date
	}
	return at.UTC()
}

// Dates gives the present by each trusted source, GPS first, or else the
// system's guess. TLS tries each, so that one wrong source cannot cut us off.
func (c *Clock) Dates() []time.Time {
	now := time.Now()
	dates := []time.Time{c.Best(now)}
	if synced := c.synced.Load(); synced != 0 && c.gps.Load() != 0 {
		dates = append(dates, time.Unix(0, synced).Add(now.Sub(c.start)))
	}
	return dates
}

// Moment is an instant that can be stored without a date and dated later,
// even by another process, as long as the machine has not rebooted.
type Moment struct {
	BootID string        `json:"boot_id"`
	Uptime time.Duration `json:"uptime_ns"`
}

// Moment makes at storable.
func (c *Clock) Moment(at time.Time) Moment {
	return Moment{c.system.BootID, c.system.Uptime + at.Sub(c.start)}
}

// Date dates a stored moment, if it is of this boot and there is a trusted source.
func (c *Clock) Date(m Moment) (time.Time, bool) {
	if m.BootID != c.system.BootID {
		return time.Time{}, false
	}
	return c.UTC(c.start.Add(m.Uptime - c.system.Uptime))
}
