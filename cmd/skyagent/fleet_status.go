package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/solana"
	"skyagent/internal/fleet"
	"skyagent/internal/platform/words"
)

func newFleetStatusCommand() *cobra.Command {
	var check bool
	short := "Show each drone's flights, breaches, funds and problems; exits 1 if the chain could not be read for one"
	cmd := fleetCommand("status", short, func(cmd *cobra.Command, access *fleetAccess) error {
		start, err := sinceOf(cmd)
		if err != nil {
			return err
		}
		reader := fleetReader(cmd, access)
		reader.Since = start
		s, err := readFleet(cmd, reader)
		if err != nil {
			return err
		}
		if err := printResult(cmd, s, "%s", describeFleet(s)); err != nil {
			return err
		}
		if unread := s.Unread(); unread > 0 {
			return fmt.Errorf("the chain could not be read in full for %s: run again to ask for the rest", words.Count(unread, "drone"))
		}
		if check && withProblems(s) > 0 {
			return errSilent
		}
		return nil
	})
	cmd.Flags().BoolVar(&check, "check", false, "exit 1 if any drone has a problem")
	addSinceFlag(cmd)
	addCacheFlag(cmd)
	return cmd
}

func addSinceFlag(cmd *cobra.Command) {
	cmd.Flags().String("since", "", "make a note of a missing flight, a clone or a moved card from before `DATE`, and no problem")
}

func sinceOf(cmd *cobra.Command) (time.Time, error) {
	since := cmd.Flag("since").Value.String()
	start, err := fleet.ParseMoment("since", since, 0)
	if err != nil {
		return start, usageErrorf("--%w", err)
	}
	if start.After(time.Now()) {
		return start, usageErrorf("--since %s is in the future, and would hide every problem until then: give today's date or an earlier one, in UTC", since)
	}
	return start, nil
}

// addCacheFlag gives --cache to a command that calls fleetReader.
func addCacheFlag(cmd *cobra.Command) {
	cmd.Flags().String("cache", "", "keep what was read in `DIR` (default: skyagent/fleet in your cache folder)")
}

func fleetReader(cmd *cobra.Command, access *fleetAccess) *fleet.Reader {
	reader := &fleet.Reader{Client: access.Client, Program: access.Program, Roster: access.Roster, CacheDir: cmd.Flag("cache").Value.String()}
	if reader.CacheDir != "" {
		return reader
	}
	if dir, err := os.UserCacheDir(); err == nil {
		reader.CacheDir = filepath.Join(dir, "skyagent", "fleet")
	} else {
		cmd.PrintErrf("Warning: nothing is kept for the next run (%s): name a folder with --cache DIR\n", printable(err.Error()))
	}
	return reader
}

// readFleet reads once, with its progress and warnings on standard error.
func readFleet(cmd *cobra.Command, reader *fleet.Reader) (*fleet.Status, error) {
	drones := newStageMeter(cmd.ErrOrStderr(), "drones")
	ctx := history.WithProgress(cmd.Context(), chainProgress(cmd.ErrOrStderr()))
	s, err := reader.Read(ctx, func(done, total int) { drones.show("Reading the fleet", done, total) })
	if err != nil {
		return nil, err
	}
	for _, warning := range s.Warnings {
		cmd.PrintErrln("Warning:", printable(warning))
	}
	return s, nil
}

func withProblems(s *fleet.Status) (drones int) {
	for _, d := range s.Drones {
		drones += min(len(d.Problems), 1)
	}
	return drones
}

func describeFleet(s *fleet.Status) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	anyLive := slices.ContainsFunc(s.Drones, func(d fleet.Drone) bool { return d.Live != nil })
	row := func(live, problems string, cells ...string) {
		if anyLive {
			cells = append(cells, printable(live))
		}
		fmt.Fprintf(table, "%s\t%s\n", strings.Join(cells, "\t"), problems)
	}
	row("NOW", "PROBLEMS", "DRONE", "LAST FLIGHT (UTC)", "FLIGHTS", "BREACHES", "SOL", "HOURS LEFT")
	for _, d := range s.Drones {
		balance, hours := describeFunds(d)
		var codes []string
		for _, p := range d.Problems {
			codes = append(codes, string(p.Code))
		}
		row(describeLive(d.Live), cmp.Or(strings.Join(slices.Compact(codes), ", "), "-"),
			printable(d.Serial), describeLastFlight(d), describeCount(d, d.Flights), describeBreaches(d), balance, hours)
	}
	_ = table.Flush() // into memory
	text.WriteString(fleetLegend(s))
	for _, d := range s.Drones {
		if len(d.Problems)+len(d.Notes) > 0 {
			fmt.Fprintf(&text, "\n%s\n", printable(d.Serial))
		}
		for _, p := range d.Problems {
			fmt.Fprintf(&text, "  %s: %s\n", p.Code, printable(p.Message))
		}
		for _, p := range d.Notes {
			fmt.Fprintf(&text, "  note: %s\n", printable(p.Message))
		}
	}
	fmt.Fprintf(&text, "\n%s on %s, %d with problems.\n", words.Count(len(s.Drones), "drone"), s.Cluster, withProblems(s))
	return text.String()
}

// fleetLegend explains the marks that the table uses.
func fleetLegend(s *fleet.Status) (legend string) {
	explain := func(words string, applies func(fleet.Drone) bool) {
		if slices.ContainsFunc(s.Drones, applies) {
			legend = cmp.Or(legend, "\n") + words + "\n"
		}
	}
	explain("+  at least: not all of this drone's flying can be read", func(d fleet.Drone) bool { return d.Partial && d.Flights != nil })
	explain("*  a flight has a gap or a doubt in which a breach could have gone unrecorded", func(d fleet.Drone) bool { return d.Unwatched > 0 && d.Breaches != nil })
	explain("~  at the default settings' rate, as this drone's own is not yet measured", func(d fleet.Drone) bool { return d.RateAssumed && d.HoursLeft != nil })
	return legend
}

func describeLastFlight(d fleet.Drone) string {
	const minute = "2006-01-02 15:04"
	switch {
	case !d.LastFlight.IsZero():
		return d.LastFlight.UTC().Format(minute)
	case len(d.Log) > 0:
		return "undated"
	case d.Publishes == fleet.Digests && !d.LastPublished.IsZero():
		return d.LastPublished.UTC().Format(minute) + " (sent)"
	case d.Partial:
		return "unknown"
	}
	return "never"
}

func describeCount(d fleet.Drone, count *int) string {
	switch {
	case count == nil && (d.Publishes == fleet.Digests || d.Publishes == fleet.Both):
		return "digests"
	case count == nil:
		return "unknown"
	case d.Partial:
		return fmt.Sprint(*count, "+")
	}
	return fmt.Sprint(*count)
}

func describeBreaches(d fleet.Drone) string {
	if d.Unwatched > 0 && d.Breaches != nil {
		return describeCount(d, d.Breaches) + "*"
	}
	return describeCount(d, d.Breaches)
}

func describeFunds(d fleet.Drone) (balance, hours string) {
	if d.Lamports == nil {
		return "unknown", "unknown"
	}
	if hours = fmt.Sprintf("%.1f", math.Floor(*d.HoursLeft*10)/10); d.RateAssumed {
		hours = "~" + hours
	}
	return fmt.Sprintf("%.4f", float64(*d.Lamports)/solana.LamportsPerSOL), hours
}

func describeLive(live *fleet.Live) string {
	switch {
	case live == nil:
		return "-"
	case live.Contact != fleet.Answered:
		return "no status"
	}
	text := strings.TrimSpace(strings.ToUpper(string(live.State)) + " " + live.Zone)
	if live.Flying != nil && *live.Flying {
		text += ", flying"
	}
	if len(live.Health) > 0 {
		text += ", " + words.Count(len(live.Health), "alert")
	}
	return text
}
