package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"skyagent/internal/fleet"
	"skyagent/internal/platform/words"
)

func newFleetExportCommand() *cobra.Command {
	var out, from, to string
	cmd := fleetCommand("export", "Write a logbook of all flights in a period, as CSV and as records", func(cmd *cobra.Command, access *fleetAccess) error {
		period, err := fleet.ParsePeriod(from, to)
		if err != nil {
			return usageErrorf("--%w", err)
		}
		var destination *fleet.Destination
		if cmd.Flags().Changed("out") && out != "-" {
			if out == "" {
				return usageErrorf("--out is empty: name a folder")
			}
			if err := checkOutFolder(out, "name one, or a logbook that ends in .csv"); err != nil && formatNamedBy(out) != "csv" {
				return err
			}
			found, err := fleet.NewDestination(out)
			if destination = &found; err != nil {
				return err
			}
		}
		reader := fleetReader(cmd, access)
		reader.FlightsOnly = true
		s, err := readFleet(cmd, reader)
		if err != nil {
			return err
		}
		return exportFleet(cmd, s, period, destination)
	})
	cmd.Flags().StringVar(&out, "out", "", "write logbook.csv and the records in `DIR`; a name that ends in .csv gets the logbook alone (default: print the logbook)")
	cmd.Flags().StringVar(&from, "from", "", "the first `DATE`, as 2026-05-01 in UTC, or an RFC 3339 time")
	cmd.Flags().StringVar(&to, "to", "", "the last `DATE`, whose whole day is included, or an RFC 3339 time")
	addCacheFlag(cmd)
	return cmd
}

func exportFleet(cmd *cobra.Command, s *fleet.Status, period fleet.Period, destination *fleet.Destination) (failed error) {
	export := s.Export(period)
	switch {
	case destination != nil:
		if failed = export.Write(*destination); export.Logbook == "" {
			return failed
		}
		failed = errors.Join(failed, printResult(cmd, export, "Wrote %s, with %s, and %s.\n",
			printable(export.Logbook), words.Count(len(export.Flights), "flight"), words.Count(export.Records, "record")))
	case wantsJSON(cmd):
		failed = printJSON(cmd, export)
	default:
		failed = fleet.WriteLogbook(cmd.OutOrStdout(), export.Flights)
	}
	if export.Records == 0 && len(export.Flights) > 0 && failed == nil {
		cmd.PrintErrln("For the signed records too, name a folder with --out DIR.")
	}
	if export.Undated > 0 && period != (fleet.Period{}) {
		cmd.PrintErrf("The logbook ends with %s, which may lie outside the period.\n", words.Count(export.Undated, "undated flight"))
	}
	unread := 0
	for _, caveat := range export.Caveats {
		if cmd.PrintErrln(printable(caveat.Serial + ": " + caveat.Message)); caveat.Code == fleet.HistoryUnreadable {
			unread++
		}
	}
	if unread > 0 {
		failed = errors.Join(failed, fmt.Errorf("the logbook may lack flights of %s whose history could not be read: run again", words.Count(unread, "drone")))
	}
	return failed
}
