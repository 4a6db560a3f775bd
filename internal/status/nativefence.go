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

// The reasons for FencePending that need no mending.
const (
	ReasonNoZoneNear  = "no zone lies within 100 km"
	ReasonNoZoneBinds = "every nearby zone was left out for its rules or a permit"
)

// NativeFence is the fence's part of the agent's status.
type NativeFence struct {
	State   FenceState `json:"state"`
	Reason  string     `json:"reason"`
	Zones   int        `json:"zones"`    // polygons read back from the autopilot
	MarginM float64    `json:"margin_m"` // the least by which any of them was grown
	LeftOut []LeftOut  `json:"left_out,omitempty"`
	// Stricter names the zones held whose polygons forbid more than their rules do.
	Stricter []LeftOut `json:"stricter,omitempty"`
	// Failed marks a FencePending that follows a failed transfer.
	Failed bool `json:"-"`
}

// Needless reports whether the fence is empty because nothing belongs in it.
func (f NativeFence) Needless() bool {
	return f.Reason == ReasonNoZoneNear || f.Reason == ReasonNoZoneBinds
}

// LeftOut is a nearby zone that the autopilot does not hold, or holds without its rules.
type LeftOut struct {
	Zone   string `json:"zone"`
	Reason string `json:"reason"`
}
