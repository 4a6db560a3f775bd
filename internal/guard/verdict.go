package guard

import (
	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

// Level is the flight's state with respect to the union of all zones.
type Level string

// The levels.
const (
	Unknown Level = "unknown"
	Clear   Level = "clear"
	Warning Level = "warning"
	Breach  Level = "breach"
)

// The reasons for Unknown, other than a vehicle.Doubt.
const (
	ReasonNotSynced = "zones not synced"
	ReasonUnsteady  = "position is unsteady"
)

// Verdict is the state now.
type Verdict struct {
	Level     Level
	Zone      string        // for Warning and Breach: the name, without a piece number
	Lies      Lie           // for Warning
	DistanceM float64       // for Warning: the distance to Zone over the ground
	GapM      float64       // for a Warning of a zone Above or Below: the least that the distance to it may be
	Seconds   float64       // for Warning: until the aircraft reaches Zone as it is going, or 0 if it does not
	Doubt     string        // for Warning and Breach: what keeps Zone in force for want of knowledge
	WayOut    WayOut        // for Breach
	Doubtful  bool          // for Breach: it began soon after the position jumped
	Reason    string        // for Unknown: why
	Gap       *geofence.Gap // at any level: why zones may be missing here

	PermitZone, Permit string // a zone that the aircraft is in by right, and the permit's reference

	// At any level: the least distance to the floor above and to the ceiling below, or 0 if there is none.
	HeadroomM, OverCeilingM float64
	Overhead                string // the zone of that floor
	Upcoming                Upcoming
}

// Lie is how a zone that merits a warning lies.
type Lie string

// The ways.
const (
	Beside   Lie = ""
	Above    Lie = "above"
	Below    Lie = "below"
	Advised  Lie = "advisory" // it is of a kind that only warns
	Imminent Lie = "imminent" // it holds the aircraft, and is about to begin
)

// The kinds of event that are not a level.
const (
	KindPermit  = "permit"  // entered a zone under a permit
	KindCommand = "command" // asked for a mode
	KindStopped = "stopped" // the mode was taken, and the approach has ended
	KindFailed  = "failed"  // the command did not work
	KindYielded = "yielded" // the pilot or a failsafe chose another mode

	KindProtection = "protection" // it lapsed, or is back
	KindUpcoming   = "upcoming"   // a zone here or on the course is about to begin
)

// DetailDoubtful marks a breach that began soon after the position jumped.
const DetailDoubtful = "doubtful"

// Event is a change of level, the entry into a further zone, or one of the kinds above.
type Event struct {
	Kind   string // the level entered, or a Kind constant
	Action Action // for a command and its outcome
	Zone   string
	Fix    vehicle.Fix // the latest position; for "unknown" it may be untrusted
	Text   string      // printable ASCII
	Detail string      // DetailDoubtful, or the new state of protection and its reason
	Doubt  string      // as in Verdict
}

// Alert is a STATUSTEXT for the pilot: printable ASCII, at most 50 bytes.
type Alert struct {
	Severity uint8 // MAV_SEVERITY
	Text     string
}
