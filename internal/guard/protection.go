package guard

import "time"

// ProtectionState says whether the guard will act on the next zone.
type ProtectionState string

// The states of protection.
const (
	Off     ProtectionState = "off"     // it is set only to warn
	Ready   ProtectionState = "ready"   // it will act
	Holding ProtectionState = "holding" // it is acting
	Yielded ProtectionState = "yielded" // it keeps its hands off on purpose
	Failed  ProtectionState = "failed"  // it cannot act, or acted in vain
)

// ProtectionStates lists them all.
var ProtectionStates = []ProtectionState{Off, Ready, Holding, Yielded, Failed}

// Protection is that state, and why.
type Protection struct {
	State  ProtectionState `json:"state"`
	Reason string          `json:"reason"`
}

const (
	reasonNotHeld = "the hold did not work"
	// A lapse is told once it has lasted lapseTime, and again every lapseRepeat.
	lapseTime   = time.Second
	lapseRepeat = 30 * time.Second
)

// Blind is the protection while the state is unknown, for this reason.
func (s Settings) Blind(reason string) Protection {
	if !s.Commands() {
		return Protection{Off, `geofence.action is "warn"`}
	}
	return Protection{Failed, reason}
}

func (f *enforcer) protection(in Input, verdict Verdict) Protection {
	v := in.Vehicle
	frame := v.Airframe()
	switch {
	case !f.settings.Commands() || verdict.Level == Unknown:
		return f.settings.Blind(verdict.Reason)
	case !v.Linked:
		return Protection{Failed, "no heartbeat"}
	case frame == nil:
		return Protection{Failed, "unknown kind of vehicle"}
	case !v.Airborne:
		return Protection{State: Ready}
	case f.ordering && f.order.failed:
		return Protection{Failed, reasonNotHeld}
	case f.ordering && (f.order.action == Hold || restraint(in, frame) == ""):
		return Protection{Holding, f.order.zone}
	case restraint(in, frame) != "":
		return Protection{Yielded, restraint(in, frame)}
	case !f.steady.rivalSince.IsZero():
		return Protection{Failed, ReasonUnsteady}
	}
	for i := range f.encounters {
		if lapse := f.encounters[i].lapse; lapse.State != "" {
			return lapse
		}
	}
	if frame.HoldObeysSticks && frame.ByHand(v.Mode) {
		return Protection{Yielded, "a hover obeys the sticks"}
	}
	return Protection{State: Ready}
}

func (p Protection) lapsed() bool { return p.State == Yielded || p.State == Failed }

// herald tells the pilot of an armed aircraft when protection lapses, and when it is back.
type herald struct {
	present, told     Protection
	presentAt, toldAt time.Time
}

// speak takes spoken to mean that this step's events have told the pilot already.
func (h *herald) speak(in Input, p Protection, verdict Verdict, spoken bool, out *results) {
	if v := in.Vehicle; !v.Armed || !reachable(v) {
		*h = herald{}
		return
	}
	if p != h.present {
		h.present, h.presentAt = p, in.Now
	}
	back := p.State == Ready && h.told.lapsed()
	switch {
	case spoken || p.State == Holding:
	case back && in.Vehicle.Airborne && (verdict.Level == Clear || in.Now.Sub(h.presentAt) >= lapseTime),
		p.lapsed() && p != h.told && in.Now.Sub(h.presentAt) >= lapseTime:
		out.report(KindProtection, "", verdict.Zone, in, protectionAlert(p, verdict.Level))
		out.events[len(out.events)-1].Detail = string(p.State) + detailAfter(p.Reason)
	case p.lapsed() && p == h.told && verdict.Level != Unknown && in.Now.Sub(h.toldAt) >= lapseRepeat:
		out.alerts = append(out.alerts, protectionAlert(p, verdict.Level))
	default:
		return
	}
	h.told, h.toldAt = p, in.Now
}

func detailAfter(reason string) string {
	if reason == "" {
		return ""
	}
	return ": " + reason
}
