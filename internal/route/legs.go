package route

import (
	"cmp"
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
	maxRally   = 255
)

var errBranches = errors.New("the mission has too many branches to check: use fewer jumps")

// Stop is a named position.
type Stop struct {
	Label string
	At    geofence.Point
}

// Leg is the great circle between two stops or, with a radius, the disc about To.
type Leg struct {
	From, To Stop
	RadiusM  float64
	WidthM   float64 // that the aircraft may stray from it by
	Kind     string  // point, path, jump, return, orbit or climb
	Band     Band

	swings []swing // where it leaves the leg by more than that
	parent *Leg    // of a swing that is being checked
	next   int     // for a climb, the index of the leg after it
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

	home      geofence.Point
	homeAlt   geofence.Span
	strayM    float64  // from the line that the aircraft steers for
	takeOffs  []Leg    // all that a plane may reach, if it is launched another way
	unsettled *Mission // that was taken to be a multirotor's, for want of any sign
	drawn     bool     // so that it has no altitudes of its own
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
	w := newWalk(m, craft)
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
	w.assume()
	if err := w.findEntries(); err != nil {
		return Route{}, err
	}
	w.branches = []progress{{here: home, home: home, altitude: altitude{band: onGround}}}
	if err := w.run(); err != nil {
		return Route{}, err
	}
	w.rallyOnTheWay(home)
	if err := w.run(); err != nil { // the landings that follow those
		return Route{}, err
	}
	if len(w.route.Legs) == 0 {
		w.add(Leg{From: home, To: home, Kind: "point", Band: onGround})
	}
	w.route.Duration = w.duration(home.At)
	if err := w.checkLengths(); err != nil {
		return w.route, err
	}
	if w.bendSplines(); w.winged() {
		w.traceWings()
		return w.route, nil
	}
	if w.cutCorners(); w.craft.Kinds == 0 {
		w.route.unsettled = &m
	}
	return w.route, nil
}

// progress is all that decides the rest of a flight.
type progress struct {
	next       int
	here, home Stop
	via        string // the kind of the next leg, if it leaves the order of the items
	last       int    // the leg that it came by, counted from 1; 0 on the ground
	launch     launch
	landed     bool
	altitude   altitude
}

type jumpTarget struct {
	command int
	id      float64
}

type walk struct {
	Mission
	craft        Craft
	planes       []plane
	thinness     float64
	widestTurnsM float64

	targets               map[jumpTarget][]int
	landings, returnPaths []entry

	route    Route
	courses  []course // for each leg
	branches []progress
	seen     map[progress]bool
	legs     map[legKey]int // where each is in the route
	rallied  map[int]bool
	notes    map[string]bool
}

func newWalk(m Mission, craft Craft) *walk {
	m.ReturnM = cmp.Or(craft.ReturnM, m.ReturnM)
	w := &walk{
		Mission: m, craft: craft, targets: map[jumpTarget][]int{},
		seen: map[progress]bool{}, legs: map[legKey]int{}, rallied: map[int]bool{}, notes: map[string]bool{},
	}
	for i, it := range m.Items {
		if it.Command == LoiterTurns {
			metres, _ := it.radius()
			w.widestTurnsM = max(w.widestTurnsM, metres)
		}
		if key := (jumpTarget{Jump, float64(it.JumpID)}); it.JumpID != 0 {
			w.targets[key] = append(w.targets[key], i)
		}
		if key := (jumpTarget{JumpToTag, it.Params[0]}); it.Command == JumpTag {
			w.targets[key] = append(w.targets[key], i)
		}
	}
	return w
}

func (w *walk) run() error {
	for ; len(w.branches) > 0; w.branches = w.branches[1:] {
		for p := w.branches[0]; !w.seen[p]; p.next++ {
			if w.seen[p] = true; len(w.seen)+len(w.branches) > maxWalkLen {
				return errBranches
			}
			if p.next == len(w.Items) {
				waiting := p
				w.waitOnWings(&waiting, p.here.Label)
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
	if p.last > 0 && it.Command < lastNavigation && (it.isHere() || !it.fliesTo()) {
		w.courses[p.last-1].pauses = true
	}
	switch it.Command {
	case Jump, JumpToTag:
		return w.jump(*p, it)
	case Delay:
		w.waitOnWings(p, it.Label)
	case ReturnHome:
		w.leaveGround(p)
		w.climbToReturn(p, it)
		w.returnHome(p)
	case SetHome:
		p.home, p.altitude.rehomed = Stop{"the home set by " + it.Label, it.At}, true
		if it.Params[0] == 1 || it.isHere() {
			p.home.At = p.here.At
		}
	case ClimbOnward, GuidedEnable, ScriptTime, AttitudeTime:
		w.note("The path flown during %s is not in the file, and was not checked.", it.Label)
	case Takeoff, VTOLTakeoff:
		if w.winged() && p.last == 0 {
			p.launch = w.takeOff(p, it)
		}
		// ArduPilot climbs where it stands, whatever position the item holds, and any plane moves on once it is high enough.
		if (!w.PX4 || p.launch.runM > 0) && !it.isHere() && geofence.Distance(p.here.At, it.At) > 1 {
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
		w.branch(p, next, "jump")
	}
	return nil
}

func (w *walk) branch(p progress, next int, via string) {
	p.next, p.via = next, via
	w.branches = append(w.branches, p)
}

func (w *walk) fly(p *progress, it Item) {
	c := course{item: it, circleM: w.circleM(it), direct: p.via == "return"}
	if w.circlesToHeight(p.here.At, p.altitude.band, it) {
		c.circleM = w.craft.LoiterRadiusM
	}
	band := w.rise(p, it)
	if it.isHere() {
		w.climb(it, p.here.At, band)
	} else {
		leg := Leg{From: p.here, To: Stop{it.Label, it.At}, Kind: "path", Band: band}
		if _, known := w.legs[leg.key()]; p.via != "" && !known {
			leg.Kind = p.via
		}
		w.follow(p, leg, c)
		p.here, p.via = leg.To, ""
	}
	if w.circle(p, it.Label, band, c); p.landed {
		p.last = 0
	}
}

// follow adds a leg that is flown straight after the last.
func (w *walk) follow(p *progress, leg Leg, c course) {
	n := w.add(leg)
	if p.last == n+1 || w.winged() && p.last == 0 && leg.RadiusM == 0 && leg.lengthM() < headingM {
		return // it circles on, or has yet to be given a way to take off
	}
	own := &w.courses[n]
	own.item, own.circleM, own.direct = c.item, max(own.circleM, c.circleM), own.direct || c.direct
	if p.last == 0 && !slices.Contains(own.launches, p.launch) {
		own.launches = append(own.launches, p.launch)
	} else if p.last > 0 && !slices.Contains(w.courses[p.last-1].next, n) {
		w.courses[p.last-1].next = append(w.courses[p.last-1].next, n)
	}
	p.last, p.launch = n+1, launch{}
}

// add returns the leg's index.
func (w *walk) add(leg Leg) int {
	if w.merge(&w.route.Legs, leg); len(w.courses) < len(w.route.Legs) {
		w.courses = append(w.courses, course{})
	}
	return w.legs[leg.key()]
}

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
	w.legs[key], leg.WidthM = len(*legs), w.route.strayM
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
