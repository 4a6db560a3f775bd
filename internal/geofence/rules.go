package geofence

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Rules say at which heights and times a zone holds, and whom it binds. Nil rules, like the zero
// value, hold at every height, always. They are shared, so none is changed once a Zone has it.
type Rules struct {
	Floor   Limit    `json:"floor,omitzero"`
	Ceiling Limit    `json:"ceiling,omitzero"`
	Times   []Window `json:"times,omitempty"` // none is always
	Kind    Kind     `json:"kind,omitzero"`
	// Doubt says what could not be read or kept exactly. The other fields are already widened for it.
	Doubt string `json:"doubt,omitempty"`
}

// Equal takes nil for the zero value.
func (r *Rules) Equal(other *Rules) bool {
	a, b := r.orZero(), other.orZero()
	return a.Floor == b.Floor && a.Ceiling == b.Ceiling && a.Kind == b.Kind && a.Doubt == b.Doubt && slices.Equal(a.Times, b.Times)
}

var noRules Rules

func (r *Rules) orZero() *Rules {
	if r == nil {
		return &noRules
	}
	return r
}

// Lacks says what the rules go by and is not known at all, or "".
func (r *Rules) Lacks(h *Height, utc time.Time) string {
	switch r = r.orZero(); {
	case len(r.Times) > 0 && utc.IsZero():
		return "the time is not known"
	case r.Floor.Datum != NoDatum && !h.in(r.Floor.Datum).Known, r.Ceiling.Datum != NoDatum && !h.in(r.Ceiling.Datum).Known:
		return "the height is not known"
	}
	return ""
}

// InDoubt says what keeps the zone in force for want of knowledge, or "". It does not allocate.
func (r *Rules) InDoubt(h *Height, utc time.Time) string {
	switch r = r.orZero(); {
	case r.Lacks(h, utc) != "":
		return r.Lacks(h, utc)
	case r.Floor.Datum != NoDatum && h.in(r.Floor.Datum).Low < float64(r.Floor.M):
		return "it may be under the floor"
	case r.Ceiling.Datum != NoDatum && h.in(r.Ceiling.Datum).High > float64(r.Ceiling.M):
		return "it may be over the ceiling"
	}
	return r.Doubt
}

// String describes the rules in a line, or is "" for a zone that simply always holds.
func (r *Rules) String() string {
	var parts []string
	if r = r.orZero(); r.Kind != Unspecified {
		parts = append(parts, r.Kind.String())
	}
	switch floor, ceiling := r.Floor.Datum != NoDatum, r.Ceiling.Datum != NoDatum; {
	case floor && ceiling:
		parts = append(parts, fmt.Sprintf("%s to %s", r.Floor, r.Ceiling))
	case floor:
		parts = append(parts, fmt.Sprint("from ", r.Floor))
	case ceiling:
		parts = append(parts, fmt.Sprint("up to ", r.Ceiling))
	}
	for _, w := range r.Times {
		parts = append(parts, w.String())
	}
	if r.Doubt != "" {
		parts = append(parts, "in doubt: "+r.Doubt)
	}
	return strings.Join(parts, "; ")
}

// Kind is a kind of restriction. The numbers are stored, on chain too.
type Kind uint8

// The kinds.
const (
	Unspecified Kind = iota
	Prohibited
	NeedsAuthorisation
	Conditional
	USpace
	NoRestriction
	Restricted
	Danger
	Controlled
)

// KindNames are in the order of the kinds.
var KindNames = []string{"", "PROHIBITED", "REQ_AUTHORISATION", "CONDITIONAL", "USPACE", "NO_RESTRICTION", "RESTRICTED", "DANGER", "CONTROLLED"}

func (k Kind) String() string { return nameOf(KindNames, k) }

// MarshalText gives the kind's name.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText takes a name in either case, and in ED-318's spelling.
func (k *Kind) UnmarshalText(text []byte) error {
	return parseName(KindNames, strings.Replace(string(text), "IZATION", "ISATION", 1), k)
}

// Kinds is a set of them.
type Kinds uint64

// KindsOf fails on the first name that is no kind's.
func KindsOf(names []string) (set Kinds, err error) {
	for _, name := range names {
		var k Kind
		if err := k.UnmarshalText([]byte(strings.ToUpper(name))); err != nil || k == Unspecified {
			return 0, fmt.Errorf("%q is no kind of zone: use %s", name, strings.Join(KindNames[1:], ", "))
		}
		set |= 1 << k
	}
	return set, nil
}

// Force is how far a zone binds an operator.
type Force uint8

// The forces.
const (
	Binding     Force = iota
	Advisory          // it warns, and draws no command
	Informative       // it is only shown
)

// Force takes the kinds that the operator has made advisory.
func (r *Rules) Force(advisory Kinds) Force {
	switch kind := r.orZero().Kind; {
	case kind == NoRestriction:
		return Informative
	case advisory>>kind&1 != 0:
		return Advisory
	}
	return Binding
}

func nameOf[T ~uint8](names []string, value T) string {
	if int(value) < len(names) {
		return names[value]
	}
	return ""
}

func parseName[T ~uint8](names []string, text string, into *T) error {
	i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, text) })
	if i < 0 {
		return fmt.Errorf("%.40q is none of %s", text, strings.Trim(strings.Join(names, ", "), ", "))
	}
	*into = T(i)
	return nil
}
