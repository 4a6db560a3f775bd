package fence

// State sums up the autopilot's copy of the zones.
type State string

// The states. Only Enforced means that the autopilot would act.
const (
	Off         State = "off"
	Pending     State = "pending"
	Refused     State = "refused"
	NotEnforced State = "stored, not enforced"
	Enforced    State = "enforced"
)

// Status is the fence's part of the agent's status.
type Status struct {
	State   State     `json:"state"`
	Reason  string    `json:"reason"`
	Zones   int       `json:"zones"`    // polygons read back from the autopilot
	MarginM float64   `json:"margin_m"` // the least by which any of them was grown
	LeftOut []LeftOut `json:"left_out,omitempty"`
	// Failed marks a Pending that follows a failed transfer.
	Failed bool `json:"-"`

	read reading
}

// LeftOut is a nearby zone that the autopilot does not hold.
type LeftOut struct {
	Zone   string `json:"zone"`
	Reason string `json:"reason"`
}
