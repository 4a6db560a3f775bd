package main

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/publish"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
)

type importFlags struct {
	zonefile.ImportOptions
	changeFlags
	out   outFlags
	write zoneWriter
}

func newZonesImportCommand() *cobra.Command {
	f := importFlags{out: zonesOutput()}
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Publish the zones of a GeoJSON, KML, ED-269, ED-318, OpenAir, AIXM or Esri file",
		Example: "  skyagent zones import airspace.geojson --dry-run --out pieces.geojson\n" +
			"  skyagent zones import airspace.geojson --where TYPE_CODE=P --keypair authority.json",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.All, "all", false, "also take zones that are too high, have expired or restrict nothing")
	f.out.add(cmd, "write the pieces to `FILE`")
	addShowSkippedFlag(cmd)
	addWhereFlag(cmd, &f.Where)
	flags.StringVar(&f.NameProperty, "name-property", "", "name each zone after this `PROPERTY`")
	flags.Float64Var(&f.ToleranceM, "tolerance", zonefile.DefaultToleranceM, "how many `METRES` a piece may reach beyond the outline")
	flags.Float64Var(&f.MaxFloorM, "max-floor", 120, "skip zones whose floor is above this many `METRES`")
	f.add(cmd)
	flags.Lookup("dry-run").Usage = "send nothing; use the network only with --config, to show the plan"
	return cmd
}

func (f *importFlags) check(cmd *cobra.Command, path string) (err error) {
	if !(f.ToleranceM > 0) || math.IsInf(f.ToleranceM, 0) {
		return usageErrorf("--tolerance is %v: give a number of metres above 0", f.ToleranceM)
	}
	if !(f.MaxFloorM >= 0) {
		return usageErrorf("--max-floor is %v: give a number of metres, 0 or more", f.MaxFloorM)
	}
	if f.out.format != "" && f.out.path == "" {
		return usageErrorf("--format is that of --out: name the file for the pieces")
	}
	if f.write, err = chooseZoneWriter(cmd, &f.out); err != nil {
		return err
	}
	return f.out.spare(path, f.keypair, f.history, cmd.Flag("config").Value.String())
}

// read cuts the file into pieces, and writes them out if asked to.
func (f *importFlags) read(cmd *cobra.Command, path string) (*zonefile.Import, []geofence.Zone, error) {
	f.Now, f.Progress = time.Now(), readingProgress(cmd)
	if isTerminalStream(cmd.ErrOrStderr()) {
		meter := newStageMeter(cmd.ErrOrStderr(), "zones")
		f.Cutting = func(done, total int) { meter.show("Cutting", done, total) }
	}
	imported, err := zonefile.ImportFile(cmd.Context(), path, f.ImportOptions)
	if errors.Is(err, zonefile.ErrBadSelector) {
		return nil, nil, usageError{err}
	}
	if err != nil {
		return nil, nil, err
	}
	var pieces []geofence.Zone
	for _, zone := range imported.Zones {
		pieces = append(pieces, zone.Pieces...)
	}
	if f.out.path == "" {
		return imported, pieces, nil
	}
	return imported, pieces, saveZones(f.out.path, f.write, slices.Values(pieces))
}

func (f *importFlags) run(cmd *cobra.Command, path string) (err error) {
	if err := f.check(cmd, path); err != nil {
		return err
	}
	var c *change
	if !f.dryRun || cmd.Flags().Changed("config") {
		if c, err = f.prepare(cmd); err != nil {
			return err
		}
	}
	imported, pieces, err := f.read(cmd, path)
	if err != nil {
		return err
	}
	report := newImportReport(imported)
	if c == nil {
		report.changeReport = &changeReport{DryRun: true}
		if wantsJSON(cmd) {
			return printJSON(cmd, report)
		}
		return report.print(cmd, cmd.OutOrStdout())
	}
	report.changeReport = &c.report
	if err := report.print(cmd, c.textOutput()); err != nil {
		return err
	}
	return c.run(report, func(ctx context.Context) (*publish.Plan, error) {
		return c.PlanImport(ctx, pieces, imported.Superseded)
	})
}
