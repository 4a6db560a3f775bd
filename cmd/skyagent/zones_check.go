package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/guard"
	"skyagent/internal/local"
	"skyagent/internal/preflight"
)

func newZonesCheckCommand() *cobra.Command {
	var zones zoneFlags
	cmd := &cobra.Command{
		Use:   "check {PLAN | --at=LAT,LNG}",
		Short: "Check a point or a flight plan against the zones",
		Long: "Check a point, or every leg of a QGroundControl .plan, a .waypoints file, or a GPX, KML or KMZ\n" +
			"path, the way home included. A mission is checked at its own altitudes, and over its likely duration.\n" +
			"Exits 1 on a conflict, or where the zones are not known.",
		Example: "  skyagent zones check survey.plan\n  skyagent zones check --at=45.5,-73.56 --height 30 --when 2027-03-01T12:00:00Z --zones zones.geojson",
		Args:    cobra.MaximumNArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return runZonesCheck(cmd, args, &zones) },
	}
	cmd.Flags().String("at", "", "check one point, `LAT,LNG` in degrees")
	cmd.Flags().String("height", "", "`METRES` above the ground, of a point or a drawn path (default: every height); a mission keeps its own too")
	cmd.Flags().String("return-height", "", "`METRES` above home that a mission's return climbs to (default: the autopilot's default)")
	cmd.Flags().String("vehicle", "", "the `KIND` that flies a mission: copter, plane or vtol (default: what the file says or suggests)")
	cmd.Flags().String("when", "", "the start, as `RFC3339` such as 2027-03-01T12:00:00Z (default: now)")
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
	way, err := preflightFlight(cmd, args, cfg)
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

// checkRoute checks against --zones, or else the cache.
func checkRoute(cmd *cobra.Command, way preflight.Flight, cfg *config.Config, zones *zoneFlags) (*preflight.Report, error) {
	if len(zones.paths) > 0 {
		space, skipped, err := zones.read(cmd, cfg)
		if errors.Is(err, zonefile.ErrCutShort) {
			return preflight.Failed(way, err), nil
		} else if err != nil {
			return nil, err
		}
		report, err := preflight.AgainstFiles(cmd.Context(), way, space, len(skipped), cfg.Geofence)
		report.Skipped = skipped
		return report, err
	}
	list, err := local.Open(cmd.Context(), cfg, buildVersion(), readingProgress(cmd)).Zones(cmd.Context())
	if err != nil {
		return nil, err
	}
	return preflight.AgainstCache(cmd.Context(), way, list, cfg)
}
