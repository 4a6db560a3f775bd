package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/audit"
	"skyagent/internal/cache"
	"skyagent/internal/config"
	"skyagent/internal/files/terrain"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
	"skyagent/internal/record"
)

type auditResult struct {
	*audit.Report
	Zones   int                `json:"zones"`
	Skipped []zonefile.Skipped `json:"skipped"`
}

func checkAuditFlags(cmd *cobra.Command, zones *zoneFlags) error {
	if len(zones.paths) == 0 && (len(zones.where) > 0 || cmd.Flags().Changed("terrain")) {
		return usageErrorf("--where and --terrain go with --zones: name the file of zones to judge the track against")
	}
	return zones.check()
}

// auditTrack fails if the files give no zone at all, since an empty list of breaches would mislead.
func auditTrack(cmd *cobra.Command, r *record.Record, zones *zoneFlags, cfg *config.Config) (*auditResult, error) {
	defaults := config.Default("verify") // a drone's own coverage_km could hide that the zones are of another place
	space, skipped, err := zones.read(cmd, defaults)
	if err == nil && space.Index.Len() == 0 {
		err = space.Problems()
	}
	if err != nil {
		return nil, err
	}
	against := audit.Zones{Index: space.Index, Gaps: space.Gaps}
	var tiles *terrain.Disk
	if dir := cmp.Or(cmd.Flag("terrain").Value.String(), cmp.Or(cfg, defaults).Geofence.TerrainDir); dir != "" {
		if tiles, err = terrain.Open(dir); err != nil {
			return nil, err
		}
		against.Terrain = tiles
	}
	report, err := audit.Judge(cmd.Context(), r, against)
	if err != nil {
		return nil, err
	}
	if !report.Clear {
		for _, line := range space.UnreadOn(flownIn(r), report.Unchecked...) {
			report.Unchecked = append(report.Unchecked, "zones may be missing where it flew: "+line)
		}
	}
	if err := space.Problems(); err != nil {
		report.Notes = append(report.Notes, "no zone was taken from "+strings.ReplaceAll(err.Error(), "\n", "; "))
	}
	if tiles != nil && tiles.Err() != nil {
		report.Notes = append(report.Notes, "some heights are not by the terrain tiles: "+tiles.Err().Error())
	}
	return &auditResult{report, space.Index.Len(), skipped}, nil
}

func flownIn(r *record.Record) cache.Way {
	var track []geofence.Point
	for _, p := range r.Track().Positions {
		track = append(track, geofence.Point{Lat: p.Lat, Lng: p.Lng})
	}
	return cache.Along(track)
}

func (s *sheet) audit(a *auditResult) {
	s.line("Audit", "the track judged afresh against your zones (outlines: %d)", a.Zones)
	switch {
	case len(a.Breaches) > 0:
		sure := slices.DeleteFunc(slices.Clone(a.Breaches), func(b audit.Breach) bool { return b.Doubtful })
		s.line("Breaches", "%d by your zones, %d of them beyond doubt", len(a.Breaches), len(sure))
	case a.Clear:
		s.line("Breaches", "none by your zones")
	default:
		s.line("Breaches", "not known for the whole flight: your zones show 0, but see what could not be judged, below")
	}
	for _, b := range a.Breaches {
		text := fmt.Sprintf(`"%s" %s, from %s`, b.Zone, spanWords(b.Span), placeWords(b.Place))
		if b.Doubtful {
			text += "; doubtful: " + b.Doubt
		} else if b.DurationS-b.CertainS >= 1 {
			text += "; beyond doubt for " + lengthWords(b.CertainS)
		}
		if s.line("Breach", "%s", text); b.Rules != "" {
			s.line("", "its rules: %s", b.Rules)
		}
	}
	switch {
	case len(a.Breaches) > 0 || a.Nearest == nil:
	case a.Nearest.DistanceM == 0:
		s.line("Nearest", `"%s": the track is within its outline, but outside its heights or hours`, a.Nearest.Zone)
	default:
		s.line("Nearest", `"%s", %s away over the ground, whatever its heights and hours`, a.Nearest.Zone, distanceWords(a.Nearest.DistanceM))
	}
	for _, b := range a.Blind {
		const named = 3
		zones := `"` + strings.Join(b.Zones[:min(len(b.Zones), named)], `", "`) + `"`
		if len(b.Zones) > named {
			zones += " and others"
		}
		s.line("Unjudged", "a gap %s could hide a time inside %s", spanWords(b.Span), zones)
	}
	for _, text := range a.Unchecked {
		s.line("Unjudged", "%s", text)
	}
	if len(a.Skipped) > 0 {
		s.line("Note", "your files were read only in part: %s gave no zone, as standard error tells", words.Count(len(a.Skipped), "feature"))
	}
	for _, text := range a.Notes {
		s.line("Note", "%s", text)
	}
	if len(a.Differences) == 0 {
		s.line("Differs", "in nothing from the drone's own account, as far as the two could be compared")
	}
	for _, d := range a.Differences {
		part := ""
		if d.Partial {
			part = " (a part of that breach)"
		}
		s.line("Differs", `"%s" %s%s: %s`, d.Zone, spanWords(d.Span), part, d.Message)
	}
}
