package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/files/missionfile"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/local"
	"skyagent/internal/preflight"
	"skyagent/internal/route"
)

func newZonesCheckCommand() *cobra.Command {
	var zones zoneFlags
	cmd := &cobra.Command{
		Use:   "check {PLAN | --at=LAT,LNG}",
		Short: "Check a point or a flight plan against the zones",
		Long: "Check a point, or every leg of a QGroundControl .plan, a .waypoints file, or a GPX, KML or KMZ\n" +
			"path, the way home included. Exits 1 on a conflict, or where the zones are not known.",
		Example: "  skyagent zones check survey.plan\n  skyagent zones check --at=45.5,-73.56 --zones zones.geojson",
		Args:    cobra.MaximumNArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return runZonesCheck(cmd, args, &zones) },
	}
	cmd.Flags().String("at", "", "check one point, `LAT,LNG` in degrees")
	zones.add(cmd, "check against this `FILE`, not the cache, with no need of a config")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func runZonesCheck(cmd *cobra.Command, args []string, zones *zoneFlags) error {
	if cmd.Flags().Changed("at") == (len(args) == 1) {
		return usageErrorf("give either a plan file or --at=LAT,LNG, with no space after the comma")
	}
	cfg, err := preflightConfig(cmd, zones)
	if err != nil {
		return err
	}
	way, err := preflightRoute(cmd, args, cfg)
	if err != nil {
		return err
	}
	report, err := checkRoute(cmd, way, cfg, zones)
	if err != nil {
		return err
	}
	if report.Error != "" {
		fmt.Fprintln(cmd.ErrOrStderr(), "skyagent:", printable(report.Error))
	}
	return printVerdict(cmd, report, describePreflight(report), report.State != guard.Unknown && report.State != guard.Breach)
}

func preflightConfig(cmd *cobra.Command, zones *zoneFlags) (*config.Config, error) {
	if err := zones.check(); err != nil {
		return nil, err
	}
	if len(zones.paths) > 0 && !cmd.Flags().Changed("config") {
		return config.Default("check"), nil
	}
	return loadConfig(cmd)
}

func preflightRoute(cmd *cobra.Command, args []string, cfg *config.Config) (route.Route, error) {
	if len(args) == 0 {
		point, err := parseLatLng(cmd.Flag("at").Value.String())
		if err != nil {
			return route.Route{}, usageErrorf("--at: %w", err)
		}
		return route.At(point), nil
	}
	mission, err := missionfile.Read(args[0])
	if err != nil {
		return route.Route{}, err
	}
	way, err := mission.Route(cfg.Geofence.LoiterRadiusM)
	if err != nil {
		return way, fmt.Errorf("%s: %w", args[0], err)
	}
	return way, nil
}

func parseLatLng(text string) (geofence.Point, error) {
	fields := strings.FieldsFunc(strings.ReplaceAll(text, "\u2212", "-"), func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
	if len(fields) > 2 && strings.Count(text, ",") > 1 && !strings.Contains(text, ".") {
		return geofence.Point{}, fmt.Errorf("%q seems to have decimal commas: write points, as in 45.5,-73.56", text)
	}
	if len(fields) == 2 {
		lat, latErr := strconv.ParseFloat(fields[0], 64)
		lng, lngErr := strconv.ParseFloat(fields[1], 64)
		if point := (geofence.Point{Lat: lat, Lng: lng}); latErr == nil && lngErr == nil {
			return point, route.CheckPoint(point)
		}
	}
	return geofence.Point{}, fmt.Errorf("%q is not a latitude and a longitude in decimal degrees, as in 45.5,-73.56", text)
}

// checkRoute checks against --zones, or else the cache.
func checkRoute(cmd *cobra.Command, way route.Route, cfg *config.Config, zones *zoneFlags) (*preflight.Report, error) {
	if len(zones.paths) > 0 {
		space, skipped, err := zones.read(cmd, cfg)
		if errors.Is(err, zonefile.ErrCutShort) {
			return preflight.Failed(way, err), nil
		} else if err != nil {
			return nil, err
		}
		return preflight.AgainstFiles(cmd.Context(), way, space, len(skipped), cfg.Geofence)
	}
	list, err := local.Open(cmd.Context(), cfg, buildVersion(), readingProgress(cmd)).Zones(cmd.Context())
	if err != nil {
		return nil, err
	}
	return preflight.AgainstCache(cmd.Context(), way, list, cfg)
}

func describePreflight(p *preflight.Report) string {
	var text strings.Builder
	line := func(format string, args ...any) { text.WriteString(printable(fmt.Sprintf(format, args...)) + "\n") }
	if p.State == guard.Unknown {
		line("State: unknown: %s", p.Reason)
	} else {
		line("State: %s. Legs: %d. Conflicts: %d.", p.State, p.Legs, len(p.Conflicts))
	}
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
		line("Cache: %s", describeZones(*p.Cache, p.Sources))
	}
	for _, note := range p.Notes {
		line("Note: %s", note)
	}
	return text.String()
}
