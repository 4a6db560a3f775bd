// Package preflight judges a route or a point before a flight. It uses no link and no network.
package preflight

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/config"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/platform/clock"
	"skyagent/internal/route"
	"skyagent/internal/status"
)

// Report is the result of zones check.
type Report struct {
	State  guard.Level `json:"state"`
	Reason string      `json:"reason,omitempty"`
	Error  string      `json:"error,omitempty"` // of a zone file that gave no zone
	Legs   int         `json:"legs"`
	// When and Until are the span that was checked. They are left out if the time is not known.
	When      time.Time `json:"when,omitzero"`
	Until     time.Time `json:"until,omitzero"`
	DurationS float64   `json:"duration_s"`
	route.Findings
	Nearest *status.Nearest    `json:"nearest,omitempty"`
	Permits []Permit           `json:"permits"`
	Cache   *status.Zones      `json:"cache,omitempty"`
	Sources []status.Source    `json:"sources,omitempty"`
	Stale   bool               `json:"stale"`
	Notes   []string           `json:"notes"`
	Skipped []zonefile.Skipped `json:"skipped,omitzero"` // of files that were given for this check
}

// Permit is a permit for a zone that the check lists.
type Permit struct {
	Zone      string    `json:"zone"`
	Reference string    `json:"reference"`
	Start     time.Time `json:"start"`
	End       time.Time `json:"end"`
	Valid     bool      `json:"valid"`
}

func (p *Report) note(format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
}

// Flight is what is checked.
type Flight struct {
	route.Route
	When    time.Time        // of the start; zero if it is not known
	Terrain geofence.Terrain // or nil
}

func newReport(way Flight) *Report {
	return &Report{
		State: guard.Unknown, Legs: len(way.Legs), DurationS: way.Duration.Seconds(), Notes: append([]string{}, way.Notes...), Permits: []Permit{},
		Findings: route.Findings{Zones: []route.Nearby{}, Conflicts: []route.Conflict{}},
	}
}

// Failed is the report when the zones could not be had.
func Failed(way Flight, err error) *Report {
	p := newReport(way)
	p.Reason, p.Error = err.Error(), err.Error()
	return p
}

// AgainstFiles checks a route against the zones of files, of which some features may have been skipped.
func AgainstFiles(ctx context.Context, way Flight, space *cache.Airspace, skipped int, settings config.Geofence) (*Report, error) {
	p := newReport(way)
	if skipped > 0 {
		p.note("Features of the zone file that were skipped, and so not checked: %d.", skipped)
	}
	if err := space.Problems(); err != nil {
		p.Error = err.Error()
		p.note("No zone was taken from %s.", strings.ReplaceAll(p.Error, "\n", "; "))
	}
	err := p.Check(ctx, way, space.Guard(), settings)
	if gap := route.FirstGap(ctx, way.Legs, space.Gaps); space.Index.Len() == 0 && (gap == nil || space.Gaps.IsUncovered(gap)) {
		p.State, p.Reason = guard.Unknown, p.Error
	}
	onRoute := func(gaps *geofence.Gaps) bool { return route.FirstGap(ctx, way.Legs, gaps) != nil }
	for _, line := range space.UnreadOn(onRoute, append([]string{p.Reason}, p.Notes...)...) {
		p.note("Zones may be missing here: %s.", line)
	}
	return p, err
}

// AgainstCache checks a route against the cached zones. Without any, the state is unknown.
func AgainstCache(ctx context.Context, way Flight, list status.ZoneList, cfg *config.Config) (*Report, error) {
	p := newReport(way)
	p.Sources = list.Sources
	if !list.Summary.Synced && len(list.Zones) == 0 && len(cfg.Zones.Files) == 0 {
		p.Reason = cfg.Shell().Complete("there is no readable zone cache for this config: run 'skyagent zones sync', or pass --zones FILE")
		return p, nil
	}
	p.Cache = &list.Summary
	if age := list.Summary.AgeS; cfg.Zones.Chain && (age == nil || float64(*age) >= cfg.Chain.StaleAfter.Seconds()) {
		p.Stale = true
		p.note("The zone cache is stale: run `%s`.", cfg.Shell().Command("zones sync"))
	}
	if len(list.Zones) == 0 && len(cfg.Zones.Files) == 0 {
		p.note("The registry holds no usable zone, so nothing could conflict.")
	}
	for _, source := range list.Sources {
		if source.Problem != "" && source.Zones > 0 {
			p.note("%s is not as it should be, and the zones last read from it were used: %s", source.Name, source.Problem)
		}
	}
	if len(list.Rejected) > 0 {
		p.note("Unusable zone accounts were not checked: see `%s`.", cfg.Shell().Command("zones list"))
	}
	index, err := geofence.NewIndex(list.Outlines())
	if err != nil {
		return nil, err
	}
	return p, p.Check(ctx, way, guard.Zones{Index: index, Gaps: geofence.NewGaps(list.Lacks(), index, cfg.Zones.CoverageKM)}, cfg.Geofence)
}

// Now is the zero time unless the system's clock is known to be right.
func Now() time.Time {
	dates := clock.New(clock.Host())
	dates.Poll()
	if now, trusted := dates.UTC(time.Now()); trusted {
		return now
	}
	return time.Time{}
}

// Check fills in the verdict.
func (p *Report) Check(ctx context.Context, way Flight, zones guard.Zones, settings config.Geofence) error {
	return p.check(ctx, way, zones, settings.Guard())
}

// Judge checks a route against the zones that a guard holds.
func Judge(ctx context.Context, way Flight, zones guard.Zones, settings guard.Settings) (*Report, error) {
	p := newReport(way)
	return p, p.check(ctx, way, zones, settings)
}

func (p *Report) check(ctx context.Context, way Flight, zones guard.Zones, settings guard.Settings) (err error) {
	index, utc := zones.Index, way.When
	if !utc.IsZero() {
		p.When, p.Until = utc.UTC(), utc.Add(way.Duration).UTC()
	}
	p.Findings, err = route.Check(ctx, way.Route, index, route.Conditions{
		WarnM: settings.WarnDistanceM, HeightMarginM: settings.HeightMarginM, Advisory: settings.Advisory, When: utc, Terrain: way.Terrain,
		Permitted: func(piece int) bool { return p.permitted(settings.Permits, index, piece) },
	})
	if err != nil {
		return err
	}
	p.Notes = append(p.Notes, p.Doubts...)
	p.noteRules(way)
	for _, permit := range settings.Permits {
		if !coversAny(permit, index) {
			p.note("Permit %s matches no zone: %s.", permit.Reference, whyNoMatch(permit, index))
		}
		for _, piece := range p.Pieces {
			entry := Permit{geofence.Name(index.ID(piece)), permit.Reference, permit.Start, permit.End, permit.ValidAt(utc)}
			if permit.Covers(index.ID(piece), index.ZoneID(piece)) && !slices.Contains(p.Permits, entry) {
				if p.Permits = append(p.Permits, entry); entry.Valid && !p.permitted(settings.Permits, index, piece) {
					p.note("Permit %s may end before the flight does, so it does not lift %s.", permit.Reference, entry.Zone)
				}
			}
		}
	}
	if len(p.Permits) > 0 && utc.IsZero() {
		p.note("No permit counts, because this computer's clock is not known to be synchronised: give --when.")
	}
	if len(p.Zones) > 0 {
		p.Nearest = &status.Nearest{Zone: p.Zones[0].Name, DistanceM: p.Zones[0].DistanceM}
	}
	switch gap := route.FirstGap(ctx, way.Legs, zones.Gaps); {
	case len(p.Conflicts) > 0:
		if p.State = guard.Breach; gap != nil {
			p.note("There may be more conflicts: %s.", gap.Message)
		}
	case gap != nil: // before a warning, which passes
		p.Reason = gap.Message
	case p.Near:
		p.State = guard.Warning
	default:
		p.State = guard.Clear
	}
	return ctx.Err()
}

// permitted reports whether permits cover the whole flight, one after another if need be.
func (p *Report) permitted(permits []guard.Permit, index *geofence.Index, piece int) bool {
	return guard.Permitted(permits, p.When, index, piece) && !slices.ContainsFunc(permits, func(permit guard.Permit) bool {
		return permit.End.After(p.When) && !permit.End.After(p.Until) && !guard.Permitted(permits, permit.End, index, piece)
	})
}

func whyNoMatch(permit guard.Permit, index *geofence.Index) string {
	for i := 0; i < index.Len() && permit.Zone != ""; i++ {
		if name := geofence.Name(index.ID(i)); strings.HasPrefix(name, permit.Zone+"@") {
			return fmt.Sprintf("separate sites share that name, so give the whole name of one, such as %q", name)
		}
	}
	return "its name must be spelled exactly as the zone's is"
}

func coversAny(permit guard.Permit, index *geofence.Index) bool {
	for i := range index.Len() {
		if permit.Covers(index.ID(i), index.ZoneID(i)) {
			return true
		}
	}
	return false
}
