package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/route"
	"skyagent/internal/web"
)

// preflight is the result of zones check.
type preflight struct {
	State  guard.Level `json:"state"`
	Reason string      `json:"reason,omitempty"`
	Legs   int         `json:"legs"`
	route.Findings
	Permits []preflightPermit `json:"permits"`
	Cache   *web.Zones        `json:"cache,omitempty"`
	Stale   bool              `json:"stale"`
	Notes   []string          `json:"notes"`
}

// preflightPermit is a permit for a zone that the check lists.
type preflightPermit struct {
	Zone      string    `json:"zone"`
	Reference string    `json:"reference"`
	Start     time.Time `json:"start"`
	End       time.Time `json:"end"`
	Valid     bool      `json:"valid"`
}

func (p *preflight) note(format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
}

// check fills in the verdict. utc is the zero time when the date is not trusted.
func (p *preflight) check(ctx context.Context, way route.Route, index *geofence.Index, settings config.Geofence, utc time.Time) (err error) {
	covers := func(permit guard.Permit, polygon int) bool {
		return permit.Covers(index.ID(polygon), index.ZoneID(polygon))
	}
	permitted := func(polygon int) bool {
		return slices.ContainsFunc(settings.Permits, func(permit guard.Permit) bool { return permit.ValidAt(utc) && covers(permit, polygon) })
	}
	if p.Findings, err = route.Check(ctx, way.Legs, index, settings.WarnDistanceM, permitted); err != nil {
		return err
	}
	slices.Sort(p.Polygons)
	for _, permit := range settings.Permits {
		if !coversAny(permit, index) {
			p.note("Permit %s matches no zone: its name must be spelled exactly as the zone's is.", permit.Reference)
		}
		for _, polygon := range p.Polygons {
			entry := preflightPermit{geofence.Name(index.ID(polygon)), permit.Reference, permit.Start, permit.End, permit.ValidAt(utc)}
			if covers(permit, polygon) && !slices.Contains(p.Permits, entry) {
				p.Permits = append(p.Permits, entry)
			}
		}
	}
	if len(p.Permits) > 0 && utc.IsZero() {
		p.note("No permit counts, because this computer's clock is not known to be synchronised.")
	}
	switch {
	case len(p.Conflicts) > 0:
		p.State = guard.Breach
	case p.Near:
		p.State = guard.Warning
	default:
		p.State = guard.Clear
	}
	return nil
}

func coversAny(permit guard.Permit, index *geofence.Index) bool {
	for i := range index.Len() {
		if permit.Covers(index.ID(i), index.ZoneID(i)) {
			return true
		}
	}
	return false
}

func (p *preflight) text() string {
	var text strings.Builder
	line := func(format string, args ...any) { text.WriteString(printable(fmt.Sprintf(format, args...)) + "\n") }
	if p.State == guard.Unknown {
		line("State: unknown: %s", p.Reason)
		return text.String()
	}
	line("State: %s. Legs: %d. Conflicts: %d.", p.State, p.Legs, len(p.Conflicts))
	for _, c := range p.Conflicts {
		switch c.Kind {
		case "point":
			line("Conflict: %s is inside %s", c.To, c.Zone)
		case "orbit":
			line("Conflict: leg %d, the orbit at %s, meets %s at %.6f, %.6f", c.Leg, c.To, c.Zone, c.Lat, c.Lng)
		default:
			line("Conflict: leg %d, the %s from %s to %s, meets %s at %.6f, %.6f", c.Leg, c.Kind, c.From, c.To, c.Zone, c.Lat, c.Lng)
		}
	}
	for _, z := range p.Zones {
		line("Zone: %s, %.0f m", z.Name, z.DistanceM)
	}
	for _, permit := range p.Permits {
		verdict := "not counted"
		if permit.Valid {
			verdict = "valid now"
		}
		line("Permit: %s for %s, %s to %s, %s", permit.Reference, permit.Zone, permit.Start.Format(time.RFC3339), permit.End.Format(time.RFC3339), verdict)
	}
	if p.Cache != nil {
		line("Cache: %s", describeZones(*p.Cache))
	}
	for _, note := range p.Notes {
		line("Note: %s", note)
	}
	return text.String()
}
