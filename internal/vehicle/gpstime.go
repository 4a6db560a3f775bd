package vehicle

import "time"

// Dates outside these bounds come from a clock that was never set.
const (
	earliestUnixUsec uint64 = 1420070400e6 // 2015
	LatestUnixUsec   uint64 = 4102444800e6 // 2100
)

// gpsClock turns the autopilot's uptime into UTC.
type gpsClock struct {
	utc            time.Time // zero while unknown
	bootMs         uint32    // the uptime at utc
	fromSystemTime bool      // exact, so GPS_RAW_INT must not replace it
}

// learn records that the uptime was bootMs at unixUsec, if that is a real date.
func (c *gpsClock) learn(unixUsec uint64, bootMs uint32, fromSystemTime bool) {
	if unixUsec < earliestUnixUsec || unixUsec >= LatestUnixUsec || (c.fromSystemTime && !fromSystemTime) {
		return
	}
	utc := time.UnixMicro(int64(unixUsec)).UTC()
	if !fromSystemTime && utc.Sub(c.at(bootMs)).Abs() < time.Second {
		return // following the receiver's varying delay would reorder positions
	}
	*c = gpsClock{utc, bootMs, fromSystemTime}
}

func (c *gpsClock) at(bootMs uint32) time.Time {
	if c.utc.IsZero() {
		return time.Time{}
	}
	return c.utc.Add(bootDelta(bootMs, c.bootMs))
}

// bootDelta is a-b for a millisecond counter that wraps after 49 days.
func bootDelta(a, b uint32) time.Duration { return time.Duration(int32(a-b)) * time.Millisecond }

// uptime follows the time_boot_ms of one kind of message.
type uptime struct {
	highest    uint32
	advancedAt time.Time // zero before the first sample
}

// restarted tells a reboot from the small step back of a late or repeated frame.
func (u *uptime) restarted(bootMs uint32) bool {
	back := bootDelta(u.highest, bootMs)
	nearZero := back > 500*time.Millisecond && bootMs < u.highest/2
	return !u.advancedAt.IsZero() && (back > 5*time.Second || nearZero)
}

// lostTime reports whether uptime fell far behind our own clock, as it does
// when a reboot hides in an outage.
func (u *uptime) lostTime(now time.Time, bootMs uint32) bool {
	return !u.advancedAt.IsZero() && now.Sub(u.advancedAt)-bootDelta(bootMs, u.highest) > 5*time.Second
}

func (u *uptime) note(now time.Time, bootMs uint32) {
	if u.advancedAt.IsZero() || bootDelta(bootMs, u.highest) > 0 {
		*u = uptime{bootMs, now}
	}
}
