package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/cache"
	"skyagent/internal/config"
	"skyagent/internal/files/terrain"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/guard"
	"skyagent/internal/platform/words"
	"skyagent/internal/replay"
)

type replayResult struct {
	replay.Report
	Zones   int                `json:"zones"`
	Skipped []zonefile.Skipped `json:"skipped"`
}

func newReplayCommand() *cobra.Command {
	var zones zoneFlags
	cmd := &cobra.Command{
		Use:   "replay LOG --zones FILE",
		Short: "Run a recorded flight past a file of zones",
		Long: "Run a .tlog, a raw MAVLink capture, an ArduPilot .bin or .log, or a PX4 .ulg through the same checks\n" +
			"as a live flight, and list each state entered. A replay that completes exits 0, whatever it finds.",
		Example: "  skyagent replay flight.tlog --zones zones.geojson",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return runReplay(cmd, args[0], &zones) },
	}
	zones.add(cmd, "a `FILE` of no-fly zones (required)")
	cmd.Flags().String("action", "", "show what this geofence.action would have commanded: hold, rtl or land")
	addJSONFlag(cmd)
	addOptionalConfigFlag(cmd)
	return cmd
}

func runReplay(cmd *cobra.Command, logPath string, zones *zoneFlags) error {
	if len(zones.paths) == 0 || zones.check() != nil {
		return usageErrorf("no zones to check against: pass --zones FILE, such as one from 'skyagent zones export'")
	}
	cfg, err := loadOptionalConfig(cmd)
	if err != nil {
		return err
	}
	if cfg == nil {
		cfg = config.Default("replay")
	}
	if cmd.Flags().Changed("action") {
		cfg.Geofence.Action = cmd.Flag("action").Value.String()
		if err := cfg.Validate(); err != nil {
			return err
		}
	}
	log, err := os.Open(logPath)
	if err != nil {
		return err
	}
	defer log.Close()
	space, skipped, err := zones.read(cmd, cfg)
	if err == nil && space.Index.Len() == 0 {
		err = space.Problems()
	} else if err == nil && space.Problems() != nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "No zone was taken from", printable(space.Problems().Error()))
	}
	if err != nil {
		return err
	}
	options := replay.Options{Zones: space.Index, Gaps: space.Gaps, Guard: cfg.Geofence.Guard(), SystemID: cfg.MAVLink.SystemID}
	if dir := cfg.Geofence.TerrainDir; dir != "" {
		ground, err := terrain.Open(dir)
		if err != nil {
			return err
		}
		options.Terrain = ground
		defer func() {
			if err := ground.Err(); err != nil {
				fmt.Fprintln(cmd.ErrOrStderr(), "Some heights are not by terrain_dir:", printable(err.Error()))
			}
		}()
	}
	report, err := replay.Run(cmd.Context(), log, options)
	if err != nil {
		return fmt.Errorf("%s: %w", logPath, err)
	}
	report.Unchecked = append(report.Unchecked, space.UnreadOn(cache.Along(report.Track), report.Unchecked...)...)
	result := replayResult{report, space.Index.Len(), skipped}
	return printResult(cmd, result, "%s", result.text())
}

func (r replayResult) text() string {
	var text strings.Builder
	if len(r.Events) > 0 {
		fmt.Fprintf(&text, "%10s  %-10s  %11s  %12s  %s\n", "UPTIME", "STATE", "LATITUDE", "LONGITUDE", "ALERT")
	}
	breaches := 0
	rows := slices.Concat(r.Events, r.Commands, r.Permits, r.Notices)
	slices.SortStableFunc(rows, func(a, b replay.Event) int { return a.Order - b.Order })
	for _, e := range rows {
		fmt.Fprintf(&text, "%8.1f s  %-10s  %11.7f  %12.7f  %s\n", float64(e.BootMs)/1000, e.Kind, e.Lat, e.Lng, printable(e.Text))
		if e.Doubt != "" {
			fmt.Fprintf(&text, "%49s  In doubt: %s\n", "", printable(e.Doubt))
		}
		if e.Kind == string(guard.Breach) {
			breaches++
		}
	}
	fmt.Fprintf(&text, "Positions: %d (%d trusted). Zones: %d. Breaches: %d. Commands: %d.\n", r.Positions, r.Trusted, r.Zones, breaches, len(r.Commands))
	if r.Nearest != nil {
		fmt.Fprintf(&text, "Nearest zone: %s.\n", printable(r.Nearest.String()))
	}
	for _, gap := range r.Unchecked {
		fmt.Fprintf(&text, "Not known to be clear: %s.\n", printable(gap))
	}
	if r.BadBytes > 0 {
		fmt.Fprintf(&text, "Passed over %s.\n", words.Count(r.BadBytes, "damaged byte"))
	}
	if r.Trusted == 0 {
		fmt.Fprintf(&text, "No position could be trusted (%s), so nothing was checked.\n", printable(r.Reason))
	}
	return text.String()
}
