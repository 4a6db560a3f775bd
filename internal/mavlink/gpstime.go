package mavlink

import "time"

// Dates outside these bounds come from a clock that was never set.
const (
	earliestUnixUsec uint64 = 1420070400e6 // 2015
	latestUnixUsec   uint64 = 4102444800e6 // 2100
)

// gpsClock turns the autopilot's uptime into UTC.
type gpsClock struct {
	utc            time.Time // zero while unknown
	bootMs         uint32    // the uptime at utc
	fromSystemTime bool      // exact, so GPS_RAW_INT must not replace it
}

// learn records that the uptime was bootMs at unixUsec, if that is a real date.
func (c *gpsClock) learn(unixUsec uint64, bootMs uint32, fromSystemTime bool) {
	if unixUsec < earliestUnixUsec || unixUsec >= latestUnixUsec || (c.fromSystemTime && !fromSystemTime) {
		return
	}
	*c = gpsClock{time.UnixMicro(int64(unixUsec)).UTC(), bootMs, fromSystemTime}
}

func (c *gpsClock) at(bootMs uint32) time.Time {
	if c.utc.IsZero() {
		return time.Time{}
	}
	return c.utc.Add(bootDelta(bootMs, c.bootMs))
}

// bootDelta is a-b for a millisecond counter that wraps after 49 days.
func bootDelta(a, b uint32) time.Duration { return time.Duration(int32(a-b)) * time.Millisecond }
