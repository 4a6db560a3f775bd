package guard

import (
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/vehicle"
)

const (
	// A zone is announced noticeLead before it begins. For the last warnLead it is a warning to an
	// aircraft inside, and for the last holdLead one outside is kept out.
	noticeLead, warnLead, holdLead = 5 * time.Minute, time.Minute, 30 * time.Second
	// returnLead is how long a return is taken to last.
	returnLead = 15 * time.Minute

	forecastLife = time.Second
	noticeGap    = 3 * time.Second
)

// noticesS are the seconds to go at which the pilot is told.
var noticesS = []float64{noticeLead.Seconds(), 120, 60, 30, 10}

// Upcoming is a zone here or on the course that is about to begin.
type Upcoming struct {
	Zone      string // "" if there is none
	Seconds   float64
	DistanceM float64
	WayOut    WayOut // from inside
}

// forecast finds the nearest such zone and the first other on the course, and tells the pilot of them.
type forecast struct {
	space       *airspace
	notSoon     geofence.Skip
	notAhead    geofence.Skip // those, and what the search near the aircraft has covered
	near, ahead Upcoming
	lookedAt    time.Time
	told        [8]notice // the latest first
}

type notice struct {
	zone string
	step int // in noticesS
	at   time.Time
}

func newForecast(space *airspace) *forecast {
	c := &forecast{space: space}
	c.notSoon = func(zone int) bool { return c.wait(zone) == 0 }
	c.notAhead = func(zone int) bool { return c.notSoon(zone) || space.name(zone) == c.near.Zone || space.isLayer(zone) }
	return c
}

// wait is 0 unless the zone is about to bind the aircraft, or close its way down.
func (c *forecast) wait(zone int) time.Duration {
	a := c.space
	r := a.index.Rules(zone)
	if r.Force(a.settings.Advisory) != geofence.Binding || r.Gap(&a.height) > a.settings.HeightMarginM || a.permitFor(zone) != nil {
		return 0
	}
	wait, _ := r.Wait(a.utc, noticeLead, a.here)
	return wait
}

// look returns the one that begins sooner.
func (c *forecast) look(in Input, spaceChanged bool) Upcoming {
	if spaceChanged || in.Now.Sub(c.lookedAt) >= forecastLife {
		if c.near, c.ahead, c.lookedAt = (Upcoming{}), (Upcoming{}), in.Now; c.space.index.HasTimes() {
			c.search(&in.Vehicle.Fix)
		}
	}
	if c.near.Zone == "" || c.ahead.Zone != "" && c.ahead.Seconds < c.near.Seconds {
		return c.ahead
	}
	return c.near
}

func (c *forecast) search(fix *vehicle.Fix) {
	a := c.space
	of := func(hit geofence.Hit) Upcoming {
		return Upcoming{Zone: a.name(hit.Zone), Seconds: c.wait(hit.Zone).Seconds(), DistanceM: hit.DistanceM}
	}
	a.index.VisitWithin(a.here, a.settings.WarnDistanceM, c.notSoon, func(hit geofence.Hit) bool {
		if u, best := of(hit), &c.near; best.Zone == "" || u.DistanceM < best.DistanceM || u.DistanceM == best.DistanceM && u.Seconds < best.Seconds {
			*best = u
		}
		return true
	})
	if speedOf(fix) >= lookaheadMinMS {
		if hit, ok := a.index.FirstAlong(a.here, courseOf(fix).at(speedOf(fix)*noticeLead.Seconds()), c.notAhead); ok {
			c.ahead = of(hit)
		}
	}
	if c.near.Zone != "" && c.near.DistanceM == 0 {
		marginM := a.settings.HeightMarginM
		defer a.extend(a.extend(reach{marginM, marginM, noticeLead, true, true}))
		if _, inside := a.forbidden(a.here); !inside { // it is over the ceiling
			a.reach.downM = anyHeight
		}
		c.near.WayOut = a.wayOut(a.here)
	}
}

func (c *forecast) speak(in Input, v Verdict, out *results) {
	if v.Upcoming.Zone != "" && reachable(in.Vehicle) {
		c.tell(in, c.near, v.Lies == Imminent, out)
		c.tell(in, c.ahead, false, out)
	}
}

// tell only notes a zone that is being warned of, since a warning repeats by itself.
func (c *forecast) tell(in Input, u Upcoming, warned bool, out *results) {
	if u.Zone == "" || in.Now.Sub(c.told[0].at) < noticeGap {
		return
	}
	step := len(noticesS) - 1
	for step > 0 && u.Seconds > noticesS[step] {
		step--
	}
	i := slices.IndexFunc(c.told[:], func(n notice) bool { return n.zone == u.Zone && in.Now.Sub(n.at) <= noticeLead })
	if i >= 0 && step <= c.told[i].step {
		return
	}
	alert := upcomingAlert(u)
	if i < 0 {
		i = len(c.told) - 1
		out.events = append(out.events, Event{Kind: KindUpcoming, Zone: u.Zone, Fix: in.Vehicle.Fix, Text: alert.Text})
	}
	if !warned {
		out.alerts = append(out.alerts, alert)
	}
	copy(c.told[1:], c.told[:i])
	c.told[0] = notice{u.Zone, step, in.Now}
}
