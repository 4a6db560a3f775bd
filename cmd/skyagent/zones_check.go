package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"skyagent/internal/airspace"
	"skyagent/internal/clock"
	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/route"
)

func newZonesCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check {PLAN | --at=LAT,LNG}",
		Short: "Check a point or a flight plan against the zones",
		Long: "Check a point, or every leg of a QGroundControl .plan or a .waypoints file, the way home\n" +
			"included. Exits 1 on a conflict, or when there are no synced zones to check against.",
		Example: "  skyagent zones check survey.plan\n  skyagent zones check --at=45.5,-73.56 --zones zones.geojson",
		Args:    cobra.MaximumNArgs(1),
		RunE:    runZonesCheck,
	}
	cmd.Flags().String("at", "", "check one point, `LAT,LNG` in degrees")
	cmd.Flags().String("zones", "", "check against this `FILE`, not the cache; needs no config")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func runZonesCheck(cmd *cobra.Command, args []string) error {
	if cmd.Flags().Changed("at") == (len(args) == 1) {
		return usageErrorf("give either a plan file or --at=LAT,LNG, with no space after the comma")
	}
	cfg, err := preflightConfig(cmd)
	if err != nil {
		return err
	}
	way, err := preflightRoute(cmd, args, cfg)
	if err != nil {
		return err
	}
	report := preflight{
		State: guard.Unknown, Legs: len(way.Legs), Notes: append([]string{}, way.Notes...), Permits: []preflightPermit{},
		Findings: route.Findings{Zones: []route.Nearby{}, Conflicts: []route.Conflict{}},
	}
	index, err := report.loadZones(cmd, cfg)
	if err == nil && report.Reason == "" {
		err = report.check(cmd.Context(), way, index, cfg.Geofence, trustedNow())
	}
	if err != nil {
		return err
	}
	if wantsJSON(cmd) {
		err = printJSON(cmd, report)
	} else {
		_, err = io.WriteString(cmd.OutOrStdout(), report.text())
	}
	if err == nil && (report.State == guard.Unknown || report.State == guard.Breach) {
		return errSilent
	}
	return err
}

func preflightConfig(cmd *cobra.Command) (*config.Config, error) {
	zones := cmd.Flag("zones")
	switch {
	case zones.Changed && zones.Value.String() == "":
		return nil, usageErrorf("--zones is empty: give it a file name")
	case zones.Changed && !cmd.Flags().Changed("config"):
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
	mission, err := airspace.ReadPlan(args[0])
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

// trustedNow is the zero time unless the system's clock is known to be right.
func trustedNow() time.Time {
	dates := clock.New(clock.Host())
	dates.Poll()
	if now, trusted := dates.UTC(time.Now()); trusted {
		return now
	}
	return time.Time{}
}

// loadZones sets Reason when there is nothing to check against.
func (p *preflight) loadZones(cmd *cobra.Command, cfg *config.Config) (*geofence.Index, error) {
	if path := cmd.Flag("zones").Value.String(); path != "" {
		index, skipped, err := indexZoneFile(cmd.ErrOrStderr(), path)
		if len(skipped) > 0 {
			p.note("Features of the zone file that were skipped, and so not checked: %d.", len(skipped))
		}
		return index, err
	}
	from, err := sourceFor(cmd.Context(), cfg)
	if err != nil {
		return nil, err
	}
	list, err := from.Zones(cmd.Context())
	if err != nil {
		return nil, err
	}
	if !list.Summary.Synced {
		p.Reason = "there is no readable zone cache for this config: run 'skyagent zones sync', or pass --zones FILE"
		return nil, nil
	}
	p.Cache = &list.Summary
	if age := list.Summary.AgeS; age == nil || float64(*age) >= cfg.Chain.StaleAfter.Seconds() {
		p.Stale = true
		p.note("The zone cache is stale: run 'skyagent zones sync'.")
	}
	if len(list.Zones) == 0 {
		p.note("The registry holds no usable zone, so nothing could conflict.")
	}
	if len(list.Rejected) > 0 {
		p.note("Unusable zone accounts were not checked: see 'skyagent zones list'.")
	}
	builder := geofence.NewBuilder(len(list.Zones), 0)
	for _, polygon := range list.Zones {
		if err := builder.Add(polygon.Zone()); err != nil {
			return nil, fmt.Errorf("zone %q: %w", polygon.PolygonID, err)
		}
	}
	return builder.Build(), nil
}
