// Package status holds the plain types in which a drone reports. It imports no part of the daemon that
// does I/O.
package status

import (
	"fmt"
	"math"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// Status is the answer to GET /v1/status.
type Status struct {
	Serial  string `json:"serial"`
	Running bool   `json:"running"` // false when a command read the files itself
	Version string `json:"version,omitempty"`
	Cluster string `json:"cluster"`
	Publish string `json:"publish,omitempty"`

	State     guard.Level `json:"state"`
	Reason    string      `json:"reason,omitempty"`
	Zone      string      `json:"zone,omitempty"`
	Lies      guard.Lie   `json:"lies,omitempty"` // in a warning, if Zone is not simply beside the aircraft
	DistanceM float64     `json:"distance_m,omitempty"`
	Seconds   float64     `json:"seconds,omitempty"`  // until the present course reaches Zone
	Doubtful  bool        `json:"doubtful,omitempty"` // the breach began soon after the position jumped
	WayOut    *WayOut     `json:"way_out,omitempty"`
	Permit    *Permit     `json:"permit,omitempty"`
	Nearest   *Nearest    `json:"nearest,omitempty"` // in every state with a position
	Doubt     string      `json:"doubt,omitempty"`   // what keeps Zone in force for want of knowledge

	Height       *Height   `json:"height,omitempty"`         // with a trusted position
	HeadroomM    *float64  `json:"headroom_m,omitempty"`     // up to the floor overhead, from the most that the height may be
	OverCeilingM *float64  `json:"over_ceiling_m,omitempty"` // down to the ceiling below, likewise
	Upcoming     *Upcoming `json:"upcoming,omitempty"`

	Protection guard.Protection `json:"protection"`
	NotHeld    bool             `json:"not_held,omitempty"` // the pilot was told so, and it is still true
	Mission    Mission          `json:"mission"`
	WayHome    WayHome          `json:"way_home"`

	Action        string  `json:"action"`
	WarnDistanceM float64 `json:"warn_distance_m"`
	LookaheadS    float64 `json:"lookahead_s"`
	Breaches      int     `json:"breaches"` // since the agent started
	Commands      int     `json:"commands"`

	Vehicle    Vehicle          `json:"vehicle"`
	Link       Link             `json:"link"`
	Position   *Position        `json:"position"` // nil unless trusted
	TimeSource string           `json:"time_source"`
	Zones      Zones            `json:"zones"`
	Sources    []Source         `json:"sources"`
	Fence      NativeFence      `json:"fence"`
	Logs       Counts           `json:"logs"`
	Wallet     *Wallet          `json:"wallet"`
	Health     []health.Problem `json:"health"`

	LastFailure *Failure `json:"last_failure,omitempty"`
}

// Height is where the aircraft may be: the least and the most metres in each datum, or nil if that is not known.
type Height struct {
	Source      vehicle.GroundSource `json:"source"` // of AboveGround
	AboveGround *[2]float64          `json:"above_ground_m"`
	AboveSea    *[2]float64          `json:"above_sea_m"`
	Pressure    *[2]float64          `json:"pressure_m"`
}

// NewHeight gives a height its JSON form.
func NewHeight(h geofence.Height, source vehicle.GroundSource) *Height {
	ends := func(s geofence.Span) *[2]float64 {
		if !s.Known {
			return nil
		}
		return &[2]float64{math.Floor(s.Low*10) / 10, math.Ceil(s.High*10) / 10}
	}
	return &Height{source, ends(h.Ground), ends(h.Sea), ends(h.Pressure)}
}

// String gives the height above the ground, and its source.
func (h *Height) String() string {
	if h.AboveGround == nil {
		return "not known above the ground"
	}
	source := map[vehicle.GroundSource]string{
		vehicle.ByTerrain: "by terrain_dir", vehicle.ByReport: "by the autopilot's terrain report",
		vehicle.ByHome: "by the height above home", vehicle.ByWheels: "as it does not fly",
	}[h.Source]
	return fmt.Sprintf("%d to %d m above the ground, %s", int(math.Round(h.AboveGround[0])), int(math.Round(h.AboveGround[1])), source)
}

// Upcoming is a zone here or on the course that is about to begin.
type Upcoming struct {
	Zone      string  `json:"zone"`
	Seconds   float64 `json:"seconds"`
	DistanceM float64 `json:"distance_m"`
	WayOut    *WayOut `json:"way_out,omitempty"`
}

// WayOut is the compass point that leaves all zones soonest, or DOWN.
type WayOut struct {
	Direction string  `json:"direction"`
	DistanceM float64 `json:"distance_m"`
}

func (w *WayOut) String() string { return fmt.Sprintf("%s, %.0f m", w.Direction, w.DistanceM) }

// Permit is the one that the aircraft is flying under.
type Permit struct {
	Zone      string `json:"zone"`
	Reference string `json:"reference"`
}

// Vehicle is what the autopilot says of itself.
type Vehicle struct {
	Linked     bool    `json:"linked"`
	SystemID   uint8   `json:"system_id"`
	Autopilot  uint8   `json:"autopilot"`
	Type       uint8   `json:"type"`
	Mode       uint32  `json:"mode"`
	Armed      bool    `json:"armed"`
	Airborne   bool    `json:"airborne"`
	PositionHz float64 `json:"position_hz"`
	FixType    uint8   `json:"fix_type"`
	Satellites uint8   `json:"satellites"`

	PathPlanner *bool `json:"path_planner,omitempty"` // whether OA_TYPE is set, if the autopilot has it
}

// Position is where the aircraft is and how it moves.
type Position struct {
	Lat     float64 `json:"lat"`
	Lng     float64 `json:"lng"`
	HeightM float64 `json:"height_m"`
	NorthMS float64 `json:"north_m_s"`
	EastMS  float64 `json:"east_m_s"`
}

// Zones sums up every source.
type Zones struct {
	Synced   bool      `json:"synced"`
	Count    int       `json:"count"`
	Slot     uint64    `json:"slot"`
	AgeS     *int64    `json:"age_s"` // nil when unknown
	Rejected int       `json:"rejected"`
	Progress *Progress `json:"progress,omitempty"` // of a sync that is under way
}

// Progress is how far one stage of a long job has come.
type Progress struct {
	Stage string `json:"stage"`
	Done  int    `json:"done"`
	Total int    `json:"total"`
}

func (p *Progress) String() string { return fmt.Sprintf("%s: %d of %d", p.Stage, p.Done, p.Total) }

// ReportProtection raises or withdraws the problem of an aircraft that will not be stopped.
func ReportProtection(board *health.Board, p guard.Protection) {
	board.SetIf(p.State == guard.Failed, health.ProtectionFailed, "the aircraft will not be stopped: %s", p.Reason)
}

// Link describes the way to the autopilot, and on to the ground station.
type Link struct {
	Endpoint      string      `json:"endpoint"`
	Open          bool        `json:"open"`
	Bytes         uint64      `json:"bytes"` // received, from any sender
	Frames        uint64      `json:"frames"`
	GroundStation bool        `json:"ground_station"`         // one's heartbeat was heard lately
	RoundTripS    float64     `json:"round_trip_s,omitempty"` // measured only with an action set
	Forwarding    *Forwarding `json:"forwarding"`             // nil until read from a PX4
	GPSAheadS     *float64    `json:"gps_ahead_s"`            // of the system clock; nil without GPS time
}

// Forwarding names PX4's MAV_n_FORWARD parameters by value. One that got no answer is in neither list.
type Forwarding struct {
	On  []string `json:"on,omitempty"`
	Off []string `json:"off,omitempty"`
}
