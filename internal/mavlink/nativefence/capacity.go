package nativefence

import (
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

// capacity is the room for a fence: items on PX4, bytes on ArduPilot.
type capacity struct {
	px4   bool
	limit int
}

// The sizes that boards come in, largest first. PX4 may reserve one slot.
var (
	px4Items       = []int{64, 63, 16, 15}
	ardupilotBytes = []int{672, 560, 416, 304}
)

func capacityOf(v *vehicle.State) capacity {
	switch v.Type {
	case wire.TypeFixedWing, wire.TypeRover, wire.TypeBoat, 19, 20, 21, 22, 23, 24, 25: // the last are VTOLs
		if v.Autopilot != wire.AutopilotPX4 {
			return capacity{limit: ardupilotBytes[0]}
		}
	}
	if v.Autopilot == wire.AutopilotPX4 {
		return capacity{px4: true, limit: px4Items[0]}
	}
	return capacity{limit: ardupilotBytes[1]}
}

func (c capacity) size(shapes []shape) int {
	if c.px4 {
		return len(join(shapes))
	}
	bytes := 4 + 1 // the header and the end mark
	for _, s := range shapes {
		switch {
		case s.isPolygon():
			bytes += 2 + 8*len(s)
		case s[0].Command == returnPoint:
			bytes += 9
		case s[0].Command == homeCircle:
			bytes += 5
		default:
			bytes += 13
		}
	}
	return bytes
}

func (c capacity) fits(shapes []shape, one shape) bool {
	return c.size(append([]shape{one}, shapes...)) <= c.limit
}

// below returns the next smaller capacity, which the refused fence does not fit.
func (c capacity) below(refused []shape) capacity {
	sizes, size := ardupilotBytes, c.size(refused)
	if c.px4 {
		sizes = px4Items
	}
	for _, limit := range sizes {
		if limit < size {
			return capacity{c.px4, limit}
		}
	}
	return capacity{c.px4, size - 1}
}
