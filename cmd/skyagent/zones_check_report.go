package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/preflight"
	"skyagent/internal/route"
)

func describePreflight(p *preflight.Report) string {
	var text strings.Builder
	line := func(format string, args ...any) { text.WriteString(printable(fmt.Sprintf(format, args...)) + "\n") }
	if p.State == guard.Unknown {
		line("State: unknown: %s", p.Reason)
	} else {
		line("State: %s. Legs: %d. Conflicts: %d.", p.State, p.Legs, len(p.Conflicts))
	}
	if p.DurationS > 0 && !p.When.IsZero() {
		line("Time: %s to %s, allowing %.0f min", p.When.Format(time.RFC3339), p.Until.Format(time.RFC3339), p.DurationS/60)
	}
	for _, c := range p.Conflicts {
		switch c.Kind {
		case "point":
			line("Conflict: %s is inside %s", c.To, c.Zone)
		case "climb":
			line("Conflict: the climb or descent at %s is inside %s", c.To, c.Zone)
		case "orbit":
			line("Conflict: leg %d, the orbit at %s, meets %s at %.6f, %.6f", c.Leg, c.To, c.Zone, c.Lat, c.Lng)
		default:
			var cause string
			if c.Cause != "" {
				cause = ", in the " + c.Cause
			}
			line("Conflict: leg %d, the %s from %s to %s, meets %s at %.6f, %.6f%s", c.Leg, c.Kind, c.From, c.To, c.Zone, c.Lat, c.Lng, cause)
		}
	}
	for _, z := range p.Zones {
		line("Zone: %s, %.0f m", z.Name, z.DistanceM)
		if rules := z.Rules.String(); rules != "" {
			line("  Rules: %s", rules)
		}
		if verdict := describeStanding(z.Standing); verdict != "" {
			line("  %s", verdict)
		}
	}
	for _, permit := range p.Permits {
		verdict := "not counted"
		if permit.Valid {
			verdict = "valid"
		}
		line("Permit: %s for %s, %s to %s, %s", permit.Reference, permit.Zone, permit.Start.Format(time.RFC3339), permit.End.Format(time.RFC3339), verdict)
	}
	if p.Cache != nil {
		line("Cache: %s", describeZones(*p.Cache, p.Sources))
	}
	for _, note := range p.Notes {
		line("Note: %s", note)
	}
	return text.String()
}

func describeStanding(s route.Standing) string {
	switch {
	case s.WhyNot == route.NoRestriction:
		return "Does not bind: it is for information"
	case s.WhyNot == route.NotInForce:
		return "Does not bind: not in force"
	case s.WhyNot == route.Under:
		return fmt.Sprintf("Does not bind: at least %.0f m under its floor", math.Floor(s.GapM))
	case s.WhyNot == route.Over:
		return fmt.Sprintf("Only warns: at least %.0f m over its ceiling, and the way down is through it", math.Floor(-s.GapM))
	case s.WhyNot == route.UnlessHigh:
		return "Warns: the mission stays under its floor, but a return may climb into it. Give --return-height to settle that"
	case s.WhyNot == route.Advisory:
		return "Only warns: its kind is in zones.advisory"
	case s.GapM > 0:
		return fmt.Sprintf("Binds: %g m under its floor is within zones.height_margin_m", s.GapM)
	case s.GapM < 0:
		return fmt.Sprintf("Binds: %g m over its ceiling is within zones.height_margin_m", -s.GapM)
	case s.Rules != nil && s.Doubt != s.Rules.Doubt: // the rules show their own
		return "Binds, in doubt: " + s.Doubt
	}
	return ""
}
