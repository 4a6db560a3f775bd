package guard

import (
	"slices"
	"time"

	"skyagent/internal/geofence"
)

const (
	// A zone is announced noticeLead before it begins. For the last warnLead it is a warning to an
	// aircraft inside, and for the last holdLead one outside is kept out.
	noticeLead, warnLead, holdLead = 5 * time.Minute, time.Minute, 30 * time.Second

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

// forecast finds that zone, and tells the pilot of it.
type forecast struct {
	space    *airspace
	notSoon  geofence.Skip
	next     Upcoming
	lookedAt time.Time
	told     [8]notice // the latest first
}

type notice struct {
	zone string
	step int // in noticesS
	at   time.Time
}

func newForecast(space *airspace) *forecast {
	c := &forecast{space: space}
	c.notSoon = func(zone int) bool { return c.wait(zone) == 0 }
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

func (c *forecast) look(in Input, spaceChanged bool) Upcoming {
	a, fix := c.space, &in.Vehicle.Fix
	if !spaceChanged && in.Now.Sub(c.lookedAt) < forecastLife {
		return c.next
	}
	if c.next, c.lookedAt = (Upcoming{}), in.Now; !a.index.HasTimes() {
		return c.next
	}
	consider := func(hit geofence.Hit) bool {
		u, best := Upcoming{Zone: a.name(hit.Zone), Seconds: c.wait(hit.Zone).Seconds(), DistanceM: hit.DistanceM}, &c.next
		if best.Zone == "" || u.DistanceM < best.DistanceM || u.DistanceM == best.DistanceM && u.Seconds < best.Seconds {
			*best = u
		}
		return true
	}
	a.index.VisitWithin(a.here, a.settings.WarnDistanceM, c.notSoon, consider)
	if speed := speedOf(fix); c.next.Zone == "" && speed >= lookaheadMinMS {
		if hit, ok := a.index.FirstAlong(a.here, courseOf(fix).at(speed*noticeLead.Seconds()), c.notSoon); ok {
			consider(hit)
		}
	}
	if c.next.Zone != "" && c.next.DistanceM == 0 {
		marginM := a.settings.HeightMarginM
		defer a.extend(a.extend(reach{marginM, marginM, noticeLead, true, true}))
		if _, inside := a.forbidden(a.here); !inside { // it is over the ceiling
			a.reach.downM = anyHeight
		}
		c.next.WayOut = a.wayOut(a.here)
	}
	return c.next
}

func (c *forecast) speak(in Input, v Verdict, out *results) {
	u := v.Upcoming
	if u.Zone == "" || !reachable(in.Vehicle) || in.Now.Sub(c.told[0].at) < noticeGap {
		return
	}
	step := len(noticesS) - 1
	for step > 0 && u.Seconds > noticesS[step] {
		step--
	}
	i := slices.IndexFunc(c.told[:], func(n notice) bool { return n.zone == u.Zone && in.Now.Sub(n.at) <= noticeLead })
	switch {
	case i < 0:
		i = len(c.told) - 1
		out.report(KindUpcoming, "", u.Zone, in, upcomingAlert(u))
	case step <= c.told[i].step || v.Lies == Imminent: // which repeats by itself
		return
	default:
		out.alerts = append(out.alerts, upcomingAlert(u))
	}
	copy(c.told[1:], c.told[:i])
	c.told[0] = notice{u.Zone, step, in.Now}
}
