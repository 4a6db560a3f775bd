package main

import (
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/files/trackfile"
	"skyagent/internal/local"
	"skyagent/internal/platform/durable"
	"skyagent/internal/status"
)

func newFlightsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "flights", Short: "List, export, report and recover flights"}
	cmd.AddCommand(
		newFlightsListCommand(),
		newFlightsExportCommand(),
		newFlightsReportCommand(),
		newFlightsRecoverCommand(),
	)
	return cmd
}

func newFlightsListCommand() *cobra.Command {
	return droneCommand("list", "Show the logbook", func(cmd *cobra.Command, from local.Drone, _ []string) error {
		flights, err := from.Flights(cmd.Context())
		if err != nil {
			return err
		}
		if wantsJSON(cmd) {
			return printJSON(cmd, status.FlightList{Flights: flights})
		}
		if len(flights) == 0 {
			cmd.PrintErrln("The logbook is empty. The daemon records a flight from arming to disarming.")
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "ID\tSTART (UTC)\tDURATION\tDISTANCE\tTOP HEIGHT\tBREACHES\tUPLOAD\tCOST")
		for _, f := range flights {
			start, duration := "undated", (time.Duration(f.DurationS) * time.Second).String()
			if !f.Start.IsZero() {
				start = f.Start.UTC().Format(time.DateTime)
			}
			if f.CutShort {
				duration += ", cut short"
			}
			breaches := fmt.Sprint(f.Breaches)
			if f.Doubtful > 0 {
				breaches += fmt.Sprintf(" (%d doubtful)", f.Doubtful)
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%.0f m\t%.0f m\t%s\t%s\t%s\n", f.ID, start, duration, f.DistanceM, f.TopHeightM, breaches, f.Upload, sol(f.CostLamports))
		}
		return table.Flush()
	})
}

func newFlightsExportCommand() *cobra.Command {
	out := outFlags{choices: trackfile.Formats}
	cmd := droneCommand("export ID", `Write a flight to a file; ID may be its first digits, or "last"`, func(cmd *cobra.Command, from local.Drone, args []string) error {
		format, err := out.choose(cmd)
		if err != nil {
			return err
		}
		if out.path == "" && (format == "record" || wantsJSON(cmd)) {
			return usageErrorf("say where to write the flight with --out FILE, such as flight.skyrec to verify or flight.kml to view")
		}
		flight, err := loggedFlight(cmd, from, args[0])
		if err != nil {
			return err
		}
		file, err := trackfile.Render(flight.Record, format)
		if err != nil {
			return err
		}
		return deliverFlight(cmd, flight, file, out.path)
	})
	cmd.Args = cobra.ExactArgs(1)
	out.add(cmd, "write to `FILE`, not standard output")
	cmd.Flag("format").Usage += "; only a record can be verified"
	return cmd
}

func loggedFlight(cmd *cobra.Command, from local.Drone, id string) (status.Flight, error) {
	flight, err := from.Flight(cmd.Context(), id)
	if err == nil && !flight.Ended {
		fmt.Fprintln(cmd.ErrOrStderr(), "This flight is still open, so its end is not in the export. The daemon seals it on disarming, or when it next starts.")
	}
	return flight, err
}

func deliverFlight(cmd *cobra.Command, flight status.Flight, file []byte, out string) error {
	if out == "" {
		_, err := cmd.OutOrStdout().Write(file)
		return err
	}
	if err := durable.WriteFile(out, file, 0o644); err != nil {
		return err
	}
	flight.Record = nil
	return printResult(cmd, struct {
		status.Flight
		File string `json:"file"`
	}{flight, out}, "Wrote flight %s to %s\n", flight.ID, printable(out))
}
