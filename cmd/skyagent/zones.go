package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"skyagent/internal/geofence"
	"skyagent/internal/local"
	"skyagent/internal/platform/words"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

func newZonesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "zones", Short: "Work with no-fly zones"}
	cmd.AddCommand(
		newZonesSyncCommand(),
		newZonesListCommand(),
		newZonesExportCommand(),
		newZonesCheckCommand(),
		newZonesImportCommand(),
		newZonesDeleteCommand(),
		newZonesPruneCommand(),
	)
	return cmd
}

func newZonesSyncCommand() *cobra.Command {
	var reset bool
	cmd := droneCommand("sync", "Bring the cache up to date with the chain and the zone files", func(cmd *cobra.Command, from local.Drone, _ []string) error {
		if folder, alone := from.(*local.Folder); alone {
			folder.Waiting = tellOfWaits(cmd)
		}
		if err := local.Sync(cmd.Context(), from, reset, func(p *status.Progress) { cmd.PrintErrln(printable(p.String())) }); err != nil {
			return fmt.Errorf("the zones were not synced: %w", err)
		}
		status, err := from.Status(cmd.Context())
		if err != nil {
			return err
		}
		for _, problem := range status.Health {
			if problem.Code == health.SnapshotFailed || problem.Code == health.EndpointFrozen {
				cmd.PrintErrf("Warning: %s. %s\n", printable(problem.Message), printable(problem.Fix))
			}
		}
		return printResult(cmd, status.Zones, "Zones: %s\n", describeZones(status.Zones, status.Sources))
	})
	cmd.Flags().BoolVar(&reset, "reset", false, "believe the chain even if it is older than the cache, as after a cluster reset, and a file that looks cut short")
	return cmd
}

// cachedZones refuses an unsynced cache, which would look like an open sky. With partly, one loaded source will do.
func cachedZones(ctx context.Context, from local.Drone, partly bool) (status.ZoneList, error) {
	list, err := from.Zones(ctx)
	if err == nil && !list.Summary.Synced && (!partly || len(list.Zones) == 0) {
		err = errors.New("there is no readable zone cache for this config: run 'skyagent zones sync'")
		if i := slices.IndexFunc(list.Sources, func(s status.Source) bool { return s.Problem != "" && s.Zones == 0 }); i >= 0 {
			err = errors.New(list.Sources[i].Problem)
		}
	}
	slices.SortFunc(list.Zones, func(a, b status.Piece) int { return cmp.Compare(a.PolygonID, b.PolygonID) })
	return list, err
}

func newZonesListCommand() *cobra.Command {
	return droneCommand("list", "List the cached zones, and those set aside", func(cmd *cobra.Command, from local.Drone, _ []string) error {
		list, err := cachedZones(cmd.Context(), from, true)
		if err != nil {
			return err
		}
		if wantsJSON(cmd) {
			return printJSON(cmd, list)
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "POLYGON\tZONE ID\tVERTICES\tFIRST VERTEX\tSOURCE\tRULES")
		for _, p := range list.Zones {
			fmt.Fprintf(table, "%s\t%d\t%d\t%.5f, %.5f\t%s\t%s\n", printable(p.PolygonID), p.ZoneID, len(p.Ring), p.Ring[0][0], p.Ring[0][1], printable(p.Source), describeRules(p.Rules))
		}
		for _, r := range list.Rejected {
			fmt.Fprintf(table, "Not enforced: %s %q: %s\n", r.Address, r.Name, printable(r.Reason))
		}
		for _, gap := range list.Gaps {
			fmt.Fprintln(table, "Not enforced:", printable(gap.Message))
		}
		for _, source := range files(list.Sources) {
			fmt.Fprintln(table, "File:", printable(describeSource(source)))
		}
		fmt.Fprintln(table, "Zones:", describeZones(list.Summary, list.Sources))
		return table.Flush()
	})
}

func describeRules(rules *geofence.Rules) string {
	return cmp.Or(printable(rules.String()), "every height, always")
}

func newZonesExportCommand() *cobra.Command {
	out := zonesOutput()
	cmd := droneCommand("export", "Write the cached zones as GeoJSON, as KML, or as KMZ for Mission Planner", func(cmd *cobra.Command, from local.Drone, _ []string) error {
		write, err := chooseZoneWriter(cmd, &out)
		if err != nil {
			return err
		}
		list, err := cachedZones(cmd.Context(), from, false)
		if err != nil {
			return err
		}
		for _, source := range files(list.Sources) {
			if err := out.spare(source.Path); err != nil {
				return err
			}
		}
		if len(list.Gaps) > 0 {
			fmt.Fprintf(cmd.ErrOrStderr(), "The export lacks %s, so a check against it may say clear where the drone would not: see %s.\n", words.Count(len(list.Gaps), "unread part"), printable(pasteable(cmd, "'skyagent zones list'")))
		}
		if out.path == "" {
			return write(cmd.OutOrStdout(), list.Outlines())
		}
		if err := saveZones(out.path, write, list.Outlines()); err != nil {
			return err
		}
		return printResult(cmd, map[string]any{"file": out.path, "zones": len(list.Zones)}, "Wrote %s to %s\n", words.Count(len(list.Zones), "zone"), printable(out.path))
	})
	out.add(cmd, "write to `FILE`, not standard output")
	return cmd
}
