package guard

import (
	"time"

	"skyagent/internal/vehicle"
)

const (
	// startGrace spares the pilot an "unknown" while the first position is
	// still on its way.
	startGrace = 2 * time.Second
	// reasonGap limits how often a new reason for Unknown is given.
	reasonGap = 5 * time.Second
	// A conflict ahead is counted down at this pace, and first told no sooner than conflictGap after another text.
	countdown   = 3 * time.Second
	conflictGap = time.Second
	// toldHeadroomM is the most that is worth a word.
	toldHeadroomM = 100
)

// pace is how often a standing alert is repeated.
type pace struct{ airborne, grounded time.Duration }

var (
	repeats = map[Level]pace{
		Breach:  {5 * time.Second, 30 * time.Second},
		Warning: {10 * time.Second, time.Minute},
		Unknown: {30 * time.Second, 2 * time.Minute},
	}
	// mildRepeat is for a zone that a whole flight may lawfully be in or over.
	mildRepeat  = pace{time.Minute, 5 * time.Minute}
	staleRepeat = pace{2 * time.Minute, 10 * time.Minute}
)

func (p pace) due(last time.Time, in Input) bool {
	if in.Vehicle.Airborne {
		return in.Now.Sub(last) >= p.airborne
	}
	return in.Now.Sub(last) >= p.grounded
}

// announcer decides when to speak. It compares the verdict with what the pilot
// was last told, so a change made while the link was down is not lost.
type announcer struct {
	linked, armed bool
	linkedAt      time.Time

	told       Verdict // zero until something is said on this link
	toldAt     time.Time
	passingAt  time.Time // when it was last on a leg that only passes the zone, which is told once
	toldRoom   Verdict   // the last whose headroom was told
	toldRoomAt time.Time

	staleTold   bool
	staleToldAt time.Time
}

func (a *announcer) appendDue(alerts []Alert, v Verdict, in Input, passing bool) []Alert {
	if !reachable(in.Vehicle) {
		*a = announcer{}
		return alerts
	}
	if !a.linked {
		a.linked, a.linkedAt, a.armed = true, in.Now, in.Vehicle.Armed
	}
	// Arming is when a standing problem matters most.
	arming := in.Vehicle.Armed && !a.armed
	a.armed = in.Vehicle.Armed
	if passing && v.Lies == Beside && v.Seconds == 0 {
		a.passingAt = in.Now
	}

	if arming && v.Level != Clear || a.verdictDue(v, in) {
		if v.Doubt != "" && (v.Doubt != a.told.Doubt || v.Zone != a.told.Zone) {
			alerts = append(alerts, doubtAlert(v.Doubt))
		}
		a.told, a.toldAt = v, in.Now
		alerts = append(alerts, alertFor(v))
	}
	newFloor := v.Overhead != a.toldRoom.Overhead && (v.HeadroomM < a.toldRoom.HeadroomM-marginM || mildRepeat.due(a.toldRoomAt, in))
	if v.Level == Clear && v.Overhead != "" && v.HeadroomM <= toldHeadroomM && (arming || newFloor) {
		a.toldRoom, a.toldRoomAt, alerts = v, in.Now, append(alerts, headroomAlert(v))
	}
	if !in.Zones.Stale || !in.Zones.Synced {
		a.staleTold = false
	} else if arming || !a.staleTold || staleRepeat.due(a.staleToldAt, in) {
		a.staleTold, a.staleToldAt = true, in.Now
		alerts = append(alerts, staleAlert)
	}
	return alerts
}

func (a *announcer) verdictDue(v Verdict, in Input) bool {
	switch {
	case a.told.Level == "" && v.Level == Unknown:
		return in.Now.Sub(a.linkedAt) >= startGrace
	case v.Level != a.told.Level || v.Zone != a.told.Zone:
		return true
	case v.Seconds > 0 && a.told.Seconds == 0:
		return in.Now.Sub(a.toldAt) >= conflictGap
	case v.Seconds > 0:
		return in.Now.Sub(a.toldAt) >= countdown
	case v.Reason != a.told.Reason || v.Lies != a.told.Lies:
		return in.Now.Sub(a.toldAt) >= reasonGap
	}
	repeat, ok := repeats[v.Level]
	if v.Lies == Advised || v.Lies == Below {
		repeat = mildRepeat
	}
	return ok && repeat.due(a.toldAt, in) && (v.Level != Warning || repeat.due(a.passingAt, in))
}

// reachable reports whether an alert could get through. A lossy link may drop
// every heartbeat for a while and still carry positions.
func reachable(v *vehicle.State) bool {
	return v.Linked || v.Doubt != vehicle.NoLink && v.Doubt != vehicle.TwoVehicles
}
