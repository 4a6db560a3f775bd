package lookout

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/preflight"
	"skyagent/internal/route"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
)

const (
	// recheckEvery follows the hours of zones and permits, and refreshEvery terrain as it is loaded.
	recheckEvery, refreshEvery = 15 * time.Second, 5 * time.Minute
	// homeMovedM is more than home wanders on the ground.
	homeMovedM = 3
	// A word on arming waits this long for the plan to be read again: little if there is a conflict to repeat.
	conflictPatience, readPatience = time.Second, 5 * time.Second
)

// MissionCheck is what is known of the mission on board. It is never altered.
type MissionCheck struct {
	status.Mission
	Drawing
	Plan *vehicle.Plan // that it is of

	zones guard.Zones
	timed bool // a zone beside the route keeps hours
}

// Outdated says why a check that passed the mission no longer does, or is "".
func (c *MissionCheck) Outdated(v *vehicle.State, plan *vehicle.Plan, zones guard.Zones) string {
	switch {
	case c.State == guard.Breach || c.State == guard.Unknown:
	case c.Plan != plan || !plan.Fresh(v):
		return Reading
	case c.State != status.None && c.zones != zones:
		return Checking
	}
	return ""
}

// Mission watches the mission on board. It is for one goroutine.
type Mission struct {
	settings guard.Settings

	checked   MissionCheck // of the last copy, current or not
	checkedAt time.Time
	way       route.Route // kept, as a plane's turns are slow to trace
	basis     basis
	home      geofence.Point

	armed, inMission bool
	dueAt            time.Time      // of the arming or change of mode that has yet to be answered
	told             guard.Level    // Breach or Unknown while the pilot believes that
	toldOf           route.Conflict // without its place
	toldZones        []string
	toldAll          *route.Conflict // the start of the list that those came from
}

// basis is what a check depends on, beside home and the time.
type basis struct {
	plan             *vehicle.Plan
	zones            guard.Zones
	params           vehicle.Params
	kinds            vehicle.Kinds
	hasHome, hasTime bool
}

// NewMission returns a watch that has seen nothing yet.
func NewMission(s guard.Settings) *Mission { return &Mission{settings: s} }

// Step checks the mission if the answer may have changed. Call it a few times a second.
func (m *Mission) Step(ctx context.Context, in Input) (MissionCheck, Words) {
	now := m.judge(ctx, &in)
	return now, m.speak(&in, &now.Mission)
}

func (m *Mission) judge(ctx context.Context, in *Input) MissionCheck {
	v := in.Vehicle
	if !v.Linked {
		return MissionCheck{Mission: status.UncheckedMission(string(vehicle.NoLink))}
	} else if in.Plan == nil {
		return MissionCheck{Mission: status.UncheckedMission(in.planDoubt())}
	}
	home := geofence.Point{Lat: v.HomeLat, Lng: v.HomeLng}
	b := basis{in.Plan, in.Zones, v.Params, v.Kinds(), v.HasHome, !in.UTC.IsZero()}
	age, timed := in.Now.Sub(m.checkedAt), len(m.settings.Permits) > 0 || m.checked.timed
	changed := b != m.basis || geofence.Distance(home, m.home) > homeMovedM
	if changed {
		m.way, m.basis, m.home = route.Route{}, b, home
	}
	if changed || timed && age >= recheckEvery || in.Zones.Index.HasRules() && age >= refreshEvery {
		m.checked, m.checkedAt = m.check(ctx, in), in.Now
	}
	now := m.checked
	switch doubt := in.planDoubt(); {
	case doubt == "", now.State == status.None && in.Plan.Fresh(v): // with no mission, unread rally points do not matter
	case now.State == guard.Breach && !in.Plan.Superseded(v): // it is read again only as a precaution
		now.Reason = doubt
	default:
		now.Mission, now.Met = status.UncheckedMission(doubt), nil
	}
	return now
}

func (m *Mission) check(ctx context.Context, in *Input) MissionCheck {
	unknown := func(reason string) MissionCheck {
		return MissionCheck{Mission: status.UncheckedMission(reason), Plan: in.Plan}
	}
	mission, craft := route.OnBoard(in.Vehicle, in.Plan), route.CraftOf(in.Vehicle)
	if len(mission.Items) == 0 {
		return MissionCheck{Mission: status.Mission{State: status.None, Conflicts: []route.Conflict{}}, Plan: in.Plan}
	}
	if reason := in.lacking(); reason != "" {
		return unknown(reason)
	}
	craft.LoiterRadiusM = cmp.Or(m.settings.LoiterRadiusM, craft.LoiterRadiusM)
	if m.way.Legs == nil {
		way, err := mission.Route(craft)
		if err != nil {
			return unknown(err.Error())
		}
		m.way = way
	}
	report, err := preflight.Judge(ctx, preflight.Flight{Route: m.way, When: in.UTC, Terrain: in.Terrain}, in.Zones, m.settings)
	if err != nil {
		return unknown(err.Error())
	}
	found := status.Mission{State: report.State, Reason: report.Reason, Conflicts: report.Conflicts}
	if !in.Vehicle.HasHome && found.State != guard.Breach { // the first leg and the last hang on it
		found = status.UncheckedMission("home is not known")
	}
	timed := slices.ContainsFunc(report.Pieces, func(piece int) bool {
		rules := in.Zones.Index.Rules(piece)
		return rules != nil && len(rules.Times) > 0
	})
	return MissionCheck{found, Drawing{m.way.Legs, report.Conflicts}, in.Plan, in.Zones, timed}
}

func (m *Mission) speak(in *Input, now *status.Mission) (w Words) {
	v := in.Vehicle
	if !v.Linked {
		*m = Mission{settings: m.settings}
		return w
	}
	inMission := v.InMission()
	if v.Armed && !m.armed || inMission && !m.inMission {
		m.dueAt = in.Now
	}
	// A return that enters the mission for its landing has a word of its own, which must stay on the screen.
	if _, landing := in.Plan.LandingAhead(v); landing && v.Airborne {
		m.dueAt = time.Time{}
	}
	m.armed, m.inMission = v.Armed, inMission
	due, fresh, patience := !m.dueAt.IsZero(), in.Plan.Fresh(v), readPatience
	if now.State == guard.Breach {
		patience = conflictPatience
	}
	if in.Inside && v.Airborne || !fresh && (!due || in.Now.Sub(m.dueAt) < patience) {
		return w
	}
	m.dueAt = time.Time{}
	switch now.State {
	case guard.Breach:
		if changed := m.isNews(now.Conflicts); changed || due {
			w.report(KindMission, guard.Breach, now.Conflicts[0].Zone, in, wire.SeverityWarning, conflictText(now.Conflicts))
		}
		m.told = guard.Breach
	case guard.Unknown:
		// A pilot who has stored no mission need not hear of one.
		if due && (inMission || v.CountsMissionItems() || in.Plan.Current(v)) {
			m.told = guard.Unknown
			w.tell(wire.SeverityWarning, guard.Text("Mission not checked: ", now.Reason))
		}
	default:
		text := "Mission meets no zone now"
		if now.State == status.None {
			text = "Mission is removed"
		}
		if m.toldZones != nil {
			w.report(KindMission, now.State, "", in, wire.SeverityNotice, text)
		} else if m.told == guard.Unknown && now.State != status.None {
			w.tell(wire.SeverityNotice, text)
		}
		m.told, m.toldZones = "", nil
	}
	return w
}

// isNews notes the conflicts, and reports whether the first is another or a zone is new.
func (m *Mission) isNews(conflicts []route.Conflict) bool {
	if m.told == guard.Breach && m.toldAll == &conflicts[0] {
		return false
	}
	first := route.Conflict{From: conflicts[0].From, To: conflicts[0].To, Zone: conflicts[0].Zone}
	news := m.told != guard.Breach || first != m.toldOf
	var zones []string
	for _, c := range conflicts {
		if !slices.Contains(zones, c.Zone) {
			zones, news = append(zones, c.Zone), news || !slices.Contains(m.toldZones, c.Zone)
		}
	}
	m.toldOf, m.toldZones, m.toldAll = first, zones, &conflicts[0]
	return news
}

// conflictText names the first leg by its items' numbers, as in "Mission no-fly 2-3: Airport".
func conflictText(conflicts []route.Conflict) string {
	first := conflicts[0]
	leg := shortLabel(first.From) + "-" + shortLabel(first.To)
	if first.From == first.To {
		leg = "at " + shortLabel(first.To)
	}
	return guard.Text(fmt.Sprintf("Mission no-fly %s: ", leg), first.Zone)
}

func shortLabel(label string) string {
	words := strings.Fields(label)
	switch {
	case len(words) == 0 || slices.Contains(words, "home"):
		return "home"
	case slices.Contains(words, "rally"):
		return "rally"
	}
	if i := slices.Index(words, "item"); i >= 0 && i+1 < len(words) {
		return words[i+1]
	}
	return fmt.Sprintf("%.5s", words[len(words)-1])
}
