package guard

import (
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

const (
	// Across a longer gap the aircraft need not have flown straight.
	maxSegmentTime = 5 * time.Second
	// A step is a glitch when it outruns both twice the reported speed and
	// anySpeed, in metres per second, by more than jumpSlackM.
	anySpeed   = 60.0
	jumpSlackM = 5.0
)

// trail remembers the last trusted fix.
type trail struct {
	set     bool
	fix     vehicle.Fix
	reboots int
}

// advance moves on to the vehicle's fix. It returns the previous position if
// the aircraft can be taken to have flown straight from there.
func (t *trail) advance(v *vehicle.State) (from geofence.Point, flown bool) {
	last := *t
	*t = trail{true, v.Fix, v.Reboots}
	if !last.set || last.reboots != v.Reboots {
		return from, false
	}
	// Links deliver in bursts, so arrival alone can understate the time.
	onBoard := time.Duration(int32(v.Fix.BootMs-last.fix.BootMs)) * time.Millisecond
	elapsed := max(onBoard, v.Fix.At.Sub(last.fix.At))
	speed := max(anySpeed, 2*math.Hypot(v.Fix.VN, v.Fix.VE), 2*math.Hypot(last.fix.VN, last.fix.VE))
	from = last.fix.Place()
	return from, elapsed <= maxSegmentTime &&
		geofence.Distance(from, v.Fix.Place()) <= speed*elapsed.Seconds()+jumpSlackM
}
