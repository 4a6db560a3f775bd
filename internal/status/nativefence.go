package status

// FenceState sums up the autopilot's copy of the zones.
type FenceState string

// The states. Only FenceEnforced means that the autopilot would act.
const (
	FenceOff         FenceState = "off"
	FencePending     FenceState = "pending"
	FenceRefused     FenceState = "refused"
	FenceNotEnforced FenceState = "stored, not enforced"
	FenceEnforced    FenceState = "enforced"
)

// ReasonNoZoneNear is the one reason for FencePending that needs no mending.
const ReasonNoZoneNear = "no zone lies within 100 km"

// NativeFence is the fence's part of the agent's status.
type NativeFence struct {
	State   FenceState `json:"state"`
	Reason  string     `json:"reason"`
	Zones   int        `json:"zones"`    // polygons read back from the autopilot
	MarginM float64    `json:"margin_m"` // the least by which any of them was grown
	LeftOut []LeftOut  `json:"left_out,omitempty"`
	// Failed marks a FencePending that follows a failed transfer.
	Failed bool `json:"-"`
}

// LeftOut is a nearby zone that the autopilot does not hold.
type LeftOut struct {
	Zone   string `json:"zone"`
	Reason string `json:"reason"`
}
