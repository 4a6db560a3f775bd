package status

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
