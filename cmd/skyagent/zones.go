package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/local"
	"skyagent/internal/platform/durable"
	"skyagent/internal/status"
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
	)
	return cmd
}

func newZonesSyncCommand() *cobra.Command {
	var reset bool
	cmd := droneCommand("sync", "Bring the cache up to date with the chain", func(cmd *cobra.Command, from local.Drone, _ []string) error {
		if err := from.SyncZones(cmd.Context(), reset); err != nil {
			return fmt.Errorf("the zones were not synced: %w", err)
		}
		status, err := from.Status(cmd.Context())
		if err != nil {
			return err
		}
		return printResult(cmd, status.Zones, "Zones: %s\n", describeZones(status.Zones))
	})
	cmd.Flags().BoolVar(&reset, "reset", false, "believe the chain even if it is older than the cache, as after a cluster reset")
	return cmd
}

// cachedZones refuses an unsynced cache, which would look like an open sky.
func cachedZones(ctx context.Context, from local.Drone) (status.ZoneList, error) {
	list, err := from.Zones(ctx)
	if err == nil && !list.Summary.Synced {
		err = errors.New("there is no readable zone cache for this config: run 'skyagent zones sync'")
	}
	slices.SortFunc(list.Zones, func(a, b status.Piece) int { return cmp.Compare(a.PolygonID, b.PolygonID) })
	return list, err
}

func newZonesListCommand() *cobra.Command {
	return droneCommand("list", "List the cached zones, and those set aside", func(cmd *cobra.Command, from local.Drone, _ []string) error {
		list, err := cachedZones(cmd.Context(), from)
		if err != nil {
			return err
		}
		if wantsJSON(cmd) {
			return printJSON(cmd, list)
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "POLYGON\tZONE ID\tVERTICES\tFIRST VERTEX")
		for _, p := range list.Zones {
			fmt.Fprintf(table, "%s\t%d\t%d\t%.5f, %.5f\n", printable(p.PolygonID), p.ZoneID, len(p.Ring), p.Ring[0][0], p.Ring[0][1])
		}
		for _, r := range list.Rejected {
			fmt.Fprintf(table, "Not enforced: %s %q: %s\n", r.Address, r.Name, printable(r.Reason))
		}
		fmt.Fprintln(table, "Zones:", describeZones(list.Summary))
		return table.Flush()
	})
}

func newZonesExportCommand() *cobra.Command {
	var out string
	cmd := droneCommand("export", "Write the cached zones as GeoJSON", func(cmd *cobra.Command, from local.Drone, _ []string) error {
		list, err := cachedZones(cmd.Context(), from)
		if err != nil {
			return err
		}
		if out == "" {
			return zonefile.WriteGeoJSON(cmd.OutOrStdout(), list.Outlines())
		}
		if err := saveGeoJSON(out, list.Outlines()); err != nil {
			return err
		}
		return printResult(cmd, map[string]any{"file": out, "zones": len(list.Zones)}, "Wrote %d zones to %s\n", len(list.Zones), out)
	})
	cmd.Flags().StringVar(&out, "out", "", "write to `FILE`, not standard output")
	return cmd
}

func saveGeoJSON(path string, zones iter.Seq[geofence.Zone]) error {
	var file bytes.Buffer
	if err := zonefile.WriteGeoJSON(&file, zones); err != nil {
		return err
	}
	return durable.WriteFile(path, file.Bytes(), 0o644)
}
