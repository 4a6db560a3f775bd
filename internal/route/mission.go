// Package route turns a mission into the legs that an autopilot would fly, and
// checks them against zones. It does no I/O and reads no clock.
package route

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

// MAVLink commands that bear on where the aircraft goes.
const (
	Waypoint          = 16
	LoiterUnlim       = 17
	LoiterTurns       = 18
	LoiterTime        = 19
	ReturnHome        = 20
	Land              = 21
	Takeoff           = 22
	ClimbOnward       = 30
	LoiterToAlt       = 31
	Orbit             = 34
	FigureEight       = 35
	ROI               = 80
	Spline            = 82
	AltitudeWait      = 83
	VTOLTakeoff       = 84
	VTOLLand          = 85
	GuidedEnable      = 92
	Delay             = 93
	PlacePayload      = 94
	ConditionDelay    = 112
	ConditionAltitude = 113
	Jump              = 177
	ChangeSpeed       = 178
	SetHome           = 179
	ChangeAltitude    = 186
	ReturnPathStart   = 188
	LandStart         = 189
	GoAround          = 191
	Reposition        = 192
	JumpTag           = 600
	JumpToTag         = 601
	Transition        = 3000
	ScriptTime        = 42702
	AttitudeTime      = 42703
	GuidedAltitude    = 43001

	lastNavigation = 95
)

// MAVLink frames, by what their altitudes are above.
const (
	FrameSea     = 0
	FrameUnknown = 2
	FrameHome    = 3
	FrameTerrain = 10
)

// Mission is a flight plan, whatever file it came from.
type Mission struct {
	Home        geofence.Point // 0,0 when the file has none
	Items       []Item
	Rally       []geofence.Point
	Approaches  []Item        // the circles that a PX4 VTOL may descend in, near home or a rally point
	Kinds       vehicle.Kinds // of what flies it; 0 if that is not known
	ArduPilot   bool          // known to be for ArduPilot
	PX4         bool          // known to be for PX4, which flies to a takeoff item's position
	KeepsHeight bool          // as a copter does in a return from above its return height

	// Each of these is 0 if it is not known.
	HomeAltM float64 // above the sea
	ReturnM  float64 // above home, that a return climbs to
	RallyM   float64 // above home, of the highest rally point
	CruiseMS float64 // that a plane was planned to fly at
	SpeedMS  float64 // that it is unlikely to fly slower than

	// A drawn or recorded route has these in place of the above.
	Paths [][]Stop
	Notes []string // what its reader assumed
}

// Item is one mission command.
type Item struct {
	Label          string // what the pilot knows it as, such as "item 3"
	JumpID         int    // what DO_JUMP calls it; 0 for nothing
	Command, Frame int
	Params         [4]float64
	At             geofence.Point // 0,0, or NaN for both, means "here"
	AltM           float64
}

func (it Item) isHere() bool {
	return it.At == geofence.Point{} || math.IsNaN(it.At.Lat) && math.IsNaN(it.At.Lng)
}

// fliesTo tells a destination from a position that is only looked at or marked.
func (it Item) fliesTo() bool {
	switch it.Command {
	case Waypoint, LoiterUnlim, LoiterTurns, LoiterTime, Land, Takeoff, LoiterToAlt,
		Orbit, FigureEight, Spline, VTOLTakeoff, VTOLLand, PlacePayload, Reposition:
		return true
	}
	return it.Command >= 31000 && it.Command <= 31004 // WAYPOINT_USER
}

func (it Item) lands() bool { return it.Command == Land || it.Command == VTOLLand }

// flowsOn reports whether ArduCopter passes the item without stopping.
func (it Item) flowsOn() bool {
	return (it.Command == Waypoint || it.Command == Spline) && !(it.Params[0] >= 1)
}

func (it Item) overTerrain() bool { return level(it.Frame, 0).terrain.Known }

// acceptM and passByM are a waypoint's own, as ArduPlane keeps them.
func (it Item) acceptM() float64 { return it.waypointByte(1) }

func (it Item) passByM() float64 { return it.waypointByte(2) }

func (it Item) waypointByte(param int) float64 {
	if it.Command != Waypoint {
		return 0
	}
	return math.Floor(min(positive(it.Params[param]), math.MaxUint8))
}

// radius is 0 for an orbit that leaves it to the autopilot. The sign in the
// file gives only the direction.
func (it Item) radius() (metres float64, orbits bool) {
	switch it.Command {
	case LoiterUnlim, LoiterTurns, LoiterTime:
		metres = it.Params[2]
	case LoiterToAlt:
		metres = it.Params[1]
	case Orbit, FigureEight:
		metres = it.Params[0]
	default:
		return 0, false
	}
	if math.IsNaN(metres) {
		return 0, true
	}
	return math.Abs(metres), true
}

func (it Item) validate() error {
	switch c := it.Command; {
	case c >= 5000 && c <= 5004:
		return errors.New("this is a fence, not a route: save the mission itself and check that")
	case c == 5100:
		return errors.New("this is a list of rally points, not a route: save the mission itself and check that")
	case it.fliesTo(), c == SetHome && it.Params[0] != 1:
		return it.validatePlace()
	case c == ReturnHome, c == ClimbOnward, c == ROI, c == AltitudeWait, c == GuidedEnable, c == Delay, c >= lastNavigation:
		return nil
	}
	return fmt.Errorf("the path of command %d is not known, so it cannot be checked: use waypoints in latitude and longitude", it.Command)
}

func (it Item) validatePlace() error {
	switch it.Frame {
	case 0, 2, 3, 5, 6, 10, 11:
	default:
		return fmt.Errorf("frame %d is local or unknown, so its place on the map is too: use a global frame, such as 3", it.Frame)
	}
	if metres, _ := it.radius(); metres > longLegM {
		return fmt.Errorf("a loiter radius of %g m is out of range", metres)
	}
	if it.isHere() {
		return nil
	}
	return CheckPoint(it.At)
}

// CheckPoint refuses a position that is out of range, and names the likely cause.
func CheckPoint(p geofence.Point) error {
	var cause string
	switch lat, lng := math.Abs(p.Lat), math.Abs(p.Lng); {
	case lat <= 90 && lng <= 180:
		return nil
	case math.IsNaN(lat + lng):
		cause = "lacks a latitude or a longitude: give both"
	case lat > 1000 || lng > 1000:
		cause = "looks projected or scaled: give WGS84 degrees"
	case lat <= 180 && lng <= 90:
		cause = "looks swapped: give latitude first, then longitude"
	default:
		cause = "is out of range: latitude runs to ±90 and longitude to ±180"
	}
	return fmt.Errorf("position %.10g, %.10g %s", p.Lat, p.Lng, cause)
}

func (m Mission) validate() error {
	if err := CheckPoint(m.Home); err != nil {
		return fmt.Errorf("home: %w", err)
	}
	if len(m.Rally)+len(m.Approaches) > maxRally {
		return fmt.Errorf("the mission is over the limit of %d rally points", maxRally)
	}
	for i, p := range m.Rally {
		if err := CheckPoint(p); err != nil {
			return fmt.Errorf("rally point %d: %w", i+1, err)
		}
	}
	for _, it := range slices.Concat(m.Items, m.Approaches) {
		if err := it.validate(); err != nil {
			return fmt.Errorf("%s: %w", it.Label, err)
		}
	}
	return nil
}
