package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/history"
	"skyagent/internal/config"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/local"
	"skyagent/internal/platform/durable"
	"skyagent/internal/record"
	"skyagent/internal/report"
)

func newFlightsReportCommand() *cobra.Command {
	var zones zoneFlags
	var out string
	cmd := &cobra.Command{
		Use:   "report {RECORD | ID} --out FILE.html",
		Short: "Write a flight as one page that opens offline and checks its own record",
		Long: "Write a flight as one HTML file, with the verdict, a map, a height profile and the timeline. It holds the\n" +
			"signed record, and the reader's browser checks it. A RECORD file needs no config and no network. An ID, its\n" +
			"first digits or \"last\" is looked up in the drone's logbook.\n" +
			"Exits 1 if the record is not whole; the page is still written, and says so.",
		Example: "  skyagent flights report last --out flight.html\n  skyagent flights report flight.skyrec --zones zones.geojson --out flight.html",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return runFlightsReport(cmd, args[0], out, &zones) },
	}
	cmd.Flags().StringVar(&out, "out", "", "write the page to `FILE`")
	zones.add(cmd, "draw the zones of this `FILE` (default: the drone's, given an ID or --config)")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func runFlightsReport(cmd *cobra.Command, flight, out string, zones *zoneFlags) error {
	if out == "" {
		return usageErrorf("say where to write the page with --out FILE.html")
	}
	if err := zones.check(); err != nil {
		return err
	}
	checked, cfg, err := recordToReport(cmd, flight)
	if err != nil {
		return err
	}
	if err := checkReportPath(out, append([]string{flight}, zones.paths...)); err != nil {
		return err
	}
	if format := formatNamedBy(out); format != "" && format != "html" {
		return usageErrorf("--out %s: a report is a web page, so end its name in .html; 'skyagent flights export' writes tracks and records", out)
	}
	drawn, skipped, err := zonesToReport(cmd, checked.Record(), cfg, zones)
	if err != nil {
		return err
	}
	page, err := report.Render(checked.File(), drawn)
	if err != nil {
		return err
	}
	if err := durable.WriteFile(out, page, 0o644); err != nil {
		return fmt.Errorf("cannot write %s: %w", out, err)
	}
	result := struct {
		File     string             `json:"file"`
		Flight   string             `json:"flight,omitempty"`
		Verdict  record.Verdict     `json:"verdict"`
		Reason   string             `json:"reason,omitempty"`
		HasZones bool               `json:"has_zones"`
		Skipped  []zonefile.Skipped `json:"skipped,omitzero"`
	}{out, checked.Flight, checked.Verdict, checked.Reason, drawn != nil, skipped}
	text := "Wrote the report to " + printable(out) + "\n"
	if checked.Verdict != record.Whole {
		text = fmt.Sprintf("The record is %s: %s\nWrote the report, which says so, to %s\n", checked.Verdict, printable(checked.Reason), printable(out))
	}
	if drawn == nil {
		cmd.PrintErrln("The map has no zones, since a record holds none: pass --zones FILE to draw some.")
	}
	return printVerdict(cmd, result, text, checked.Verdict == record.Whole)
}

var flightIDPattern = regexp.MustCompile(`^(last|[0-9a-fA-F]{1,12})$`)

// recordToReport reads a file, or else the logbook. The config is nil for a file without --config.
func recordToReport(cmd *cobra.Command, flight string) (*history.Verification, *config.Config, error) {
	if info, err := os.Stat(flight); flightIDPattern.MatchString(flight) && (err != nil || info.IsDir()) {
		drone, cfg, err := openDrone(cmd)
		if err != nil {
			return nil, nil, fmt.Errorf("%q is no file, and a flight's ID needs the drone's config: %w", flight, err)
		}
		logged, err := loggedFlight(cmd, drone, flight)
		return history.VerifyFile(logged.Record, nil), cfg, err
	}
	checked, _, err := readRecord(flight, nil)
	if err != nil {
		return nil, nil, err
	}
	if checked.Verdict == history.NoRecord || len(checked.File()) == 0 {
		return nil, nil, fmt.Errorf("%s: %s", flight, checked.Reason)
	}
	cfg, err := loadOptionalConfig(cmd)
	return checked, cfg, err
}

// checkReportPath lets a report replace only a page, since a slip could name a record, a config or a key.
func checkReportPath(out string, inputs []string) error {
	target, err := os.Stat(out)
	isTarget := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && os.SameFile(info, target)
	}
	switch {
	case err != nil: // the writing tells of any but a new name
		return nil
	case !target.Mode().IsRegular():
		return usageErrorf("--out %s is not a plain file: name one, such as flight.html", out)
	case slices.ContainsFunc(inputs, isTarget):
		return usageErrorf("--out %s is one of the inputs, and would be lost: name another file", out)
	case target.Size() == 0 || strings.EqualFold(filepath.Ext(out), ".html"):
		return nil
	}
	old, _ := durable.ReadUpTo(out, record.MaxFileBytes) // what cannot be read is no report
	if _, err := report.Extract(old); err != nil {
		return usageErrorf("--out %s exists and is no report, so it is left alone: name another file, such as flight.html", out)
	}
	return nil
}

// zonesToReport gives those of --zones, or else the drone's, or with no config nil.
func zonesToReport(cmd *cobra.Command, flight *record.Record, cfg *config.Config, zones *zoneFlags) (*report.Zones, []zonefile.Skipped, error) {
	if len(zones.paths) > 0 {
		space, skipped, err := zones.read(cmd, config.Default("report"))
		if err != nil {
			return nil, nil, err
		}
		for _, line := range space.UnreadOn(flownIn(flight)) {
			cmd.PrintErrf("The map may lack a zone where it flew: %s.\n", printable(line))
		}
		return report.ZonesOfFiles(space, zones.where), skipped, nil
	}
	if cfg == nil {
		return nil, nil, nil
	}
	list, err := local.Open(cmd.Context(), cfg, buildVersion(), readingProgress(cmd)).Zones(cmd.Context())
	if err != nil {
		return nil, nil, err
	}
	drawn, err := report.ZonesOfDrone(cfg.Serial, list)
	return drawn, nil, err
}
