package guard

import (
	"cmp"
	"math"
	"slices"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

const (
	// maxHolds bounds the fight with a mission or a companion that keeps heading in.
	maxHolds = 4
	// An encounter lasts until the aircraft has backed off releaseM from its nearest point, or out of the margin in height.
	releaseM = 10.0
)

// Encounter is one approach to one zone. While it lasts the state is not clear,
// so that clear always means that holding is back.
type Encounter struct {
	Zone      string  `json:"zone"`
	Holds     int     `json:"holds"`
	TakenOver bool    `json:"taken_over"` // the sticks are obeyed
	Inside    bool    `json:"inside"`     // it was let in or began there, and stopping it would keep it in
	NearestM  float64 `json:"nearest_m"`
	OrbitM    float64 `json:"orbit_m"`
	GapM      float64 `json:"gap_m,omitempty"` // the least above or below it

	failed   bool       // the hold was not taken, and this mode would not take another
	owesWord bool       // NOT HELD is due if the aircraft runs on
	lapse    Protection // why the zone gets no command now; zero if it does
}

// Memory is what a restart in flight must not forget.
type Memory struct {
	BootMs     uint32      `json:"time_boot_ms"`
	Encounters []Encounter `json:"encounters"`
	Crewed     bool        `json:"crewed"`
	Hold       *HoldMemory `json:"hold,omitempty"` // one in progress
}

// HoldMemory spares a new run from judging a hold before it has read the parameters.
type HoldMemory struct {
	Zone    string         `json:"zone"`
	Centre  geofence.Point `json:"centre"`
	CircleM float64        `json:"circle_m"`
	Stopped bool           `json:"stopped"`
}

// Recall takes the memory of an earlier run. It counts only if the same flight is still going on.
func (g *Guard) Recall(m *Memory) { g.enforcer.recalled = m }

func (f *enforcer) memory(v *vehicle.State) *Memory {
	m := &Memory{BootMs: v.Fix.BootMs, Encounters: slices.Clone(f.encounters), Crewed: f.crewed}
	if o := &f.order; f.ordering {
		m.Hold = &HoldMemory{o.zone, o.centre, o.approach.circleM, o.stopped}
	}
	return m
}

func (f *enforcer) resume(in Input, frame *vehicle.Airframe) {
	m, v := f.recalled, in.Vehicle
	f.recalled, f.changed = nil, true
	if !v.Armed || v.Fix.BootMs < m.BootMs || frame == nil {
		return
	}
	f.encounters, f.crewed = append(f.encounters[:0], m.Encounters...), f.crewed || m.Crewed
	if h := m.Hold; h != nil {
		e := f.envelope(v, frame)
		e.circleM, e.orbitM = h.CircleM, f.meet(h.Zone).OrbitM
		f.ordering, f.order = true, order{
			zone: h.Zone, action: Hold, mode: frame.Hold, reboots: v.Reboots, approach: e,
			takenAt: in.Now, centre: cmp.Or(h.Centre, v.Fix.Place()), stopped: h.Stopped,
		}
	}
}

// meet returns the zone's encounter, which it begins if need be.
func (f *enforcer) meet(zone string) *Encounter {
	f.changed = true
	if e := f.find(zone); e != nil {
		return e
	}
	f.encounters = append(f.encounters, Encounter{Zone: zone})
	return &f.encounters[len(f.encounters)-1]
}

func (f *enforcer) find(zone string) *Encounter {
	for i := range f.encounters {
		if f.encounters[i].Zone == zone {
			return &f.encounters[i]
		}
	}
	return nil
}

func (f *enforcer) holdsFor(zone string) bool { return f.ordering && f.order.zone == zone }

// weigh decides which encounters get no command, as the vehicle is flown now.
func (f *enforcer) weigh(byHand bool) {
	for i := range f.encounters {
		e := &f.encounters[i]
		before := e.lapse
		switch {
		case f.holdsFor(e.Zone):
			e.lapse = Protection{}
		case e.TakenOver && byHand && e.Holds > 0:
			e.lapse = Protection{Yielded, "pilot took over"}
		case e.failed:
			e.lapse = Protection{Failed, reasonNotHeld}
		case e.Inside || e.TakenOver && byHand:
			e.lapse = Protection{Yielded, "in or just out of a zone"}
		case e.Holds >= maxHolds:
			e.lapse = Protection{Failed, "held too many times"}
		default:
			e.lapse = Protection{}
		}
		if e.lapse != before {
			f.creepFromM = 0 // it was measured from other zones
		}
	}
}

// distanceTo is over the ground, and gapM is up or, if negative, down. The first is infinite once
// the zone is gone, has ended or is under a permit.
func (f *enforcer) distanceTo(e *Encounter, here geofence.Point) (distanceM, gapM float64) {
	const searchM = 20_000
	a := f.space
	defer a.extend(a.extend(reach{upM: anyHeight, downM: anyHeight, lead: holdLead, layersByHeight: true}))
	hit, ok := a.index.Nearest(here, searchM, f.only(e.Zone).skip)
	if !ok {
		return math.Inf(1), 0
	}
	if distanceM, gapM = hit.DistanceM, a.index.Rules(hit.Zone).Gap(&a.height); gapM != 0 { // another volume may be nearer
		a.index.VisitWithin(here, apart(distanceM, gapM), f.notSought, func(hit geofence.Hit) bool {
			if otherM := a.index.Rules(hit.Zone).Gap(&a.height); apart(hit.DistanceM, otherM) < apart(distanceM, gapM) {
				distanceM, gapM = hit.DistanceM, otherM
			}
			return true
		})
	}
	return distanceM, gapM
}

func apart(distanceM, gapM float64) float64 { return math.Hypot(distanceM, heightWeight*gapM) }

// review ends the encounters that are over, and returns the verdict to show beside the rest.
func (f *enforcer) review(in Input, verdict Verdict, steady bool) Verdict {
	v, natural := in.Vehicle, verdict
	frame := v.Airframe()
	if f.recalled != nil {
		f.resume(in, frame)
	}
	for i := len(f.encounters) - 1; i >= 0; i-- {
		e := &f.encounters[i]
		distanceM, gapM := f.distanceTo(e, v.Fix.Place())
		holding, apartM, heightM := f.holdsFor(e.Zone), apart(distanceM, gapM), math.Abs(gapM)
		if holding {
			e.NearestM, e.GapM = min(distanceM, math.MaxFloat32), heightM
		} else if steady {
			e.NearestM, e.GapM = min(e.NearestM, distanceM), min(e.GapM, heightM)
			inside := e.Inside && apartM <= marginM || apartM == 0 && frame != nil && !frame.Automatic(v.Mode)
			e.Inside, f.changed = inside, f.changed || inside != e.Inside
			unwarned := natural.Level == Clear || natural.Zone != e.Zone && distanceM > f.settings.WarnDistanceM+marginM
			if unwarned && distanceM > e.NearestM+e.OrbitM+releaseM || heightM > max(e.GapM, f.settings.HeightMarginM)+releaseM/heightWeight {
				f.encounters, f.changed = slices.Delete(f.encounters, i, i+1), true
				continue
			}
		}
		// A plane points at the zone on every lap of its hold, which is no cause for a countdown.
		circling := holding && f.order.action == Hold && f.order.stopped && verdict.Seconds > 0 && (verdict.Zone == e.Zone || e.OrbitM > 0)
		if (verdict.Level == Clear || circling) && !math.IsInf(distanceM, 1) {
			verdict = Verdict{Level: Warning, Zone: e.Zone, DistanceM: distanceM, GapM: heightM}
			if distanceM == 0 && gapM > 0 {
				verdict.Lies = Above
			} else if distanceM == 0 && gapM < 0 {
				verdict.Lies = Below
			}
		}
	}
	return verdict
}
