package route

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"skyagent/internal/geofence"
)

const (
	longLegM   = 500e3   // past this, a leg is more likely a typing mistake
	maxLegM    = 15000e3 // towards the antipode, no one great circle joins the ends
	maxWalkLen = 1 << 19
)

// Stop is a named position.
type Stop struct {
	Label string
	At    geofence.Point
}

// Leg is the great circle between two stops or, with a radius, the disc about To.
type Leg struct {
	From, To Stop
	RadiusM  float64
	Kind     string // point, path, jump, return, orbit or climb
	Band     Band

	next int // for a climb, the index of the leg after it
}

type legKey struct {
	from, to Stop
	radiusM  float64
	kind     string
}

func (l *Leg) key() legKey { return legKey{l.From, l.To, l.RadiusM, l.Kind} }

// Route is every leg that a mission can fly.
type Route struct {
	Legs     []Leg
	Climbs   []Leg         // and descents, on the spot
	Duration time.Duration // a generous one
	Notes    []string      // what had to be assumed
	// These matter only near a zone with a floor or a ceiling, or with times.
	HeightNotes, TimeNotes []string

	home    geofence.Point
	homeAlt geofence.Span
	drawn   bool // so that it has no altitudes of its own
}

// At is the route of staying at one point.
func At(p geofence.Point) Route {
	stop := Stop{"the point", p}
	return Route{Legs: []Leg{{From: stop, To: stop, Kind: "point"}}, drawn: true, HeightNotes: []string{"With no --height, zones hold at every height."}}
}

// Route follows every branch of the mission, and ends each with the way home.
func (m Mission) Route(craft Craft) (Route, error) {
	if len(m.Paths) > 0 {
		return m.followPaths()
	}
	if err := m.validate(); err != nil {
		return Route{}, err
	}
	first := slices.IndexFunc(m.Items, func(it Item) bool { return it.fliesTo() && !it.isHere() })
	home := Stop{"home", m.Home}
	w := newWalk(m, craft.LoiterRadiusM)
	if m.Home == (geofence.Point{}) {
		if first < 0 {
			return Route{}, errors.New("the mission has no position, so there is no route to check")
		}
		home.At = m.Items[first].At
		w.note("The file gives no home, so %s stands in for it.", m.Items[first].Label)
	}
	if w.route.home = home.At; m.HomeAltM != 0 {
		w.route.homeAlt = exactly(m.HomeAltM)
	}
	if err := w.run(progress{here: home, home: home, altitude: altitude{band: onGround}}); err != nil {
		return Route{}, err
	}
	if len(w.route.Legs) == 0 {
		w.add(Leg{From: home, To: home, Kind: "point", Band: onGround})
	}
	w.route.Duration = w.duration(home.At)
	err := w.checkLengths()
	return w.route, err
}

// progress is all that decides the rest of a flight.
type progress struct {
	next       int
	here, home Stop
	jumped     bool
	landed     bool
	altitude   altitude
}

type jumpTarget struct {
	command int
	id      float64
}

type walk struct {
	Mission
	loiterRadiusM float64
	route         Route
	targets       map[jumpTarget][]int
	branches      []progress
	legs          map[legKey]int // where each is in the route
	notes         map[string]bool
}

func newWalk(m Mission, loiterRadiusM float64) *walk {
	w := &walk{Mission: m, loiterRadiusM: loiterRadiusM, targets: map[jumpTarget][]int{}, legs: map[legKey]int{}, notes: map[string]bool{}}
	for i, it := range m.Items {
		if key := (jumpTarget{Jump, float64(it.JumpID)}); it.JumpID != 0 {
			w.targets[key] = append(w.targets[key], i)
		}
		if key := (jumpTarget{JumpToTag, it.Params[0]}); it.Command == JumpTag {
			w.targets[key] = append(w.targets[key], i)
		}
	}
	return w
}

func (w *walk) run(start progress) error {
	seen := map[progress]bool{}
	for w.branches = []progress{start}; len(w.branches) > 0; w.branches = w.branches[1:] {
		for p := w.branches[0]; !seen[p]; p.next++ {
			if seen[p] = true; len(seen)+len(w.branches) > maxWalkLen {
				return errors.New("the mission has too many branches to check: use fewer jumps")
			}
			if p.next == len(w.Items) {
				w.returnHome(&p)
				break
			}
			if err := w.step(&p, w.Items[p.next]); err != nil {
				return err
			}
		}
	}
	return nil
}

// step always goes on to the next item, even after an endless jump or a
// return, because a pilot can.
func (w *walk) step(p *progress, it Item) error {
	if p.altitude.divert(it) {
		w.climb(it, p.here.At, p.altitude.band)
	}
	switch it.Command {
	case Jump, JumpToTag:
		return w.jump(*p, it)
	case ReturnHome:
		w.leaveGround(p)
		w.returnHome(p)
	case SetHome:
		p.home, p.altitude.rehomed = Stop{"the home set by " + it.Label, it.At}, true
		if it.Params[0] == 1 || it.isHere() {
			p.home.At = p.here.At
		}
	case ClimbOnward, GuidedEnable, ScriptTime, AttitudeTime:
		w.note("The path flown during %s is not in the file, and was not checked.", it.Label)
	case Spline:
		w.note("Splines were checked as straight legs; the aircraft swings wider.")
	case Takeoff, VTOLTakeoff:
		// ArduPilot climbs where it stands, whatever position the item holds.
		if !w.PX4 && !it.isHere() && geofence.Distance(p.here.At, it.At) > 1 {
			skipped := *p
			skipped.next++
			w.climb(it, p.here.At, w.rise(&skipped, it))
			w.branches = append(w.branches, skipped)
		}
	}
	if it.fliesTo() {
		w.fly(p, it)
	}
	return nil
}

func (w *walk) jump(p progress, it Item) error {
	if it.Params[1] == 0 { // no repeats
		return nil
	}
	targets := w.targets[jumpTarget{it.Command, it.Params[0]}]
	if len(targets) == 0 {
		return fmt.Errorf("%s jumps to %g, which is not in the mission", it.Label, it.Params[0])
	}
	for _, next := range targets {
		p.next, p.jumped = next, true
		w.branches = append(w.branches, p)
	}
	return nil
}

func (w *walk) fly(p *progress, it Item) {
	band := w.rise(p, it)
	if it.isHere() {
		w.climb(it, p.here.At, band)
	} else {
		leg := Leg{From: p.here, To: Stop{it.Label, it.At}, Kind: "path", Band: band}
		if _, known := w.legs[leg.key()]; p.jumped && !known {
			leg.Kind = "jump"
		}
		w.add(leg)
		p.here, p.jumped = leg.To, false
	}
	metres, orbits := it.radius()
	if metres == 0 {
		metres = w.loiterRadiusM
	}
	switch centre := (Stop{it.Label, p.here.At}); {
	case orbits && metres > 0:
		w.add(Leg{From: centre, To: centre, RadiusM: metres, Kind: "orbit", Band: band})
	case orbits:
		w.note("A loiter with no radius was checked as a hover; for a plane, set geofence.loiter_radius_m.")
	}
}

// returnHome also takes in the nearest rally point, if that is nearer than home.
func (w *walk) returnHome(p *progress) {
	nearest, nearestM := p.home, geofence.Distance(p.here.At, p.home.At)
	for i, at := range w.Rally {
		if metres := geofence.Distance(p.here.At, at); metres < nearestM {
			nearest, nearestM = Stop{fmt.Sprint("rally point ", i+1), at}, metres
		}
	}
	// A mission that has landed flies no return of its own, so the way home is at the heights that it came by.
	returns := !p.landed && !w.route.drawn
	if returns {
		p.altitude.band = w.returnBand(p.altitude)
	}
	if band := p.altitude.band; p.here != p.home {
		if p.landed {
			band = p.altitude.cruise
		}
		w.add(Leg{From: p.here, To: p.home, Kind: "return", Band: band})
		if nearest != p.home {
			band = band.with(onGround).with(p.altitude.level(FrameHome, w.RallyM))
		}
		w.add(Leg{From: p.here, To: nearest, Kind: "return", Band: band})
	}
	if returns {
		p.altitude.band = p.altitude.band.with(onGround)
	}
	if returns || p.here == p.home {
		w.climb(Item{Label: p.home.Label}, p.home.At, p.altitude.band)
	}
	p.here, p.jumped = p.home, false
}

func (w *walk) add(leg Leg) { w.merge(&w.route.Legs, leg) }

// merge widens the band of a leg that another branch has flown.
func (w *walk) merge(legs *[]Leg, leg Leg) {
	if leg.Band.anywhere() && !w.route.drawn {
		w.noteHeight("Where an altitude or its frame is not known, as after a guided stretch or a change of home, zones hold at every height.")
	} else if leg.Band.sea.Known && w.route.homeAlt.Known {
		w.noteHeight("Where there is no terrain, altitudes above the sea were reckoned from the file's %g m for home: check that figure.", w.HomeAltM)
	}
	key := leg.key()
	if i, known := w.legs[key]; known {
		(*legs)[i].Band = (*legs)[i].Band.with(leg.Band)
		return
	}
	w.legs[key] = len(*legs)
	*legs = append(*legs, leg)
}

func (w *walk) note(format string, args ...any) { w.once(&w.route.Notes, format, args...) }

func (w *walk) noteHeight(format string, args ...any) { w.once(&w.route.HeightNotes, format, args...) }

func (w *walk) once(notes *[]string, format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !w.notes[text] {
		w.notes[text] = true
		*notes = append(*notes, text)
	}
}

func (w *walk) checkLengths() error {
	for _, leg := range w.route.Legs {
		switch metres := geofence.Distance(leg.From.At, leg.To.At); {
		case metres > maxLegM:
			return fmt.Errorf("%s to %s is %.0f km: look for a wrong sign or swapped coordinates", leg.From.Label, leg.To.Label, metres/1000)
		case metres > longLegM:
			w.note("The leg from %s to %s is %.0f km: is a coordinate wrong?", leg.From.Label, leg.To.Label, metres/1000)
		}
	}
	return nil
}
