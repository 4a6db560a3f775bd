package vehicle

import (
	"time"

	"skyagent/internal/geofence"
)

// Doubt says why a position cannot be relied on. The values are short enough
// to show to the pilot.
type Doubt string

// The reasons to doubt a position, most basic first.
const (
	Trusted       Doubt = ""
	NoLink        Doubt = "no autopilot link"
	TwoVehicles   Doubt = "two vehicles on the link"
	NoPosition    Doubt = "no position"
	StalePosition Doubt = "position is stale"
	NoGPSFix      Doubt = "no GPS fix"
	BadEstimate   Doubt = "estimator has no position"
	GPSGlitch     Doubt = "GPS glitch"
)

// Fix is one position from the autopilot, with what was known of its quality.
type Fix struct {
	At     time.Time // arrival, on the monotonic clock
	BootMs uint32    // the autopilot's time_boot_ms
	UTC    time.Time // GPS time of the position; zero while that is unknown

	Lat, Lng       float64 // degrees
	AltMSL, AltRel float64 // metres above sea level and above home
	VN, VE, VD     float64 // metres per second north, east and down

	FixType    uint8   // GPS_FIX_TYPE
	Satellites uint8   // 0 when not given
	AccuracyM  float64 // horizontal error; 0 when not given
	Doubt      Doubt   // as judged on arrival

	AltAccuracyM float64 // vertical error; 0 when not given
}

// Place is where the fix is.
func (f *Fix) Place() geofence.Point { return geofence.Point{Lat: f.Lat, Lng: f.Lng} }

// State is what is known of the vehicle at one moment.
type State struct {
	Linked    bool // the autopilot's heartbeat is fresh
	SystemID  uint8
	Component uint8
	Autopilot uint8 // MAV_AUTOPILOT
	Type      uint8 // MAV_TYPE

	// OtherSystemID is a second vehicle heard lately, when no system id was chosen; else 0.
	OtherSystemID uint8

	HeartbeatAt  time.Time
	Mode         uint32 // HEARTBEAT.custom_mode
	SystemStatus uint8  // MAV_STATE
	Armed        bool   // as last heard: losing the link does not end a flight
	Airborne     bool   // armed and off the ground; for a rover or boat, armed
	LandedState  uint8  // MAV_LANDED_STATE; 0 when not sent lately
	VTOLState    uint8  // MAV_VTOL_STATE; 0 when not sent lately
	Reboots      int    // autopilot restarts seen

	Params    Params
	Air       Air
	Heights   Heights
	RoundTrip time.Duration // of a command and its answer, at its worst lately; 0 while unmeasured

	Sticks Sticks
	Crewed bool // a handset or a ground station has shown on this link
	Nobody bool // neither does now

	HasTarget  bool
	Target     geofence.Point // where an automatic mode steers, or the centre of its circle
	MissionSeq int            // the item being flown
	PlanMark   PlanMark

	HasHome          bool
	HomeLat, HomeLng float64

	Fix        Fix       // the latest position, trusted or not
	Fixes      uint64    // positions so far; a change marks a new Fix
	PositionHz float64   // measured rate of positions
	Doubt      Doubt     // of Fix now, so it also covers age and the link
	GlitchAt   time.Time // when the estimator last reported a GPS glitch
}
