package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/solana"
	"skyagent/internal/guard"
	"skyagent/internal/local"
	"skyagent/internal/platform/words"
	"skyagent/internal/status"
)

func newStatusCommand() *cobra.Command {
	cmd := droneCommand("status", "Show the state, zones, logs and problems; exits 1 if no daemon runs", func(cmd *cobra.Command, from local.Drone, _ []string) error {
		s, err := from.Status(cmd.Context())
		if err != nil {
			return err
		}
		if err := printResult(cmd, s, "%s", describeWatched(s)); err != nil || s.Running {
			return err
		}
		return fmt.Errorf("no daemon is running for %s: start it with 'skyagent run'", s.Serial)
	})
	addWatchFlag(cmd)
	return cmd
}

// statusSheet is lines under labels. All that goes in is made safe for a terminal.
type statusSheet struct{ strings.Builder }

const statusLabelWidth = 9

func (s *statusSheet) line(label, format string, args ...any) {
	fmt.Fprintf(s, "%-*s %s\n", statusLabelWidth, printable(label), printable(fmt.Sprintf(format, args...)))
}

func describeStatus(s status.Status) string {
	return describeState(s) + describeDetails(s) + describeProblems(s)
}

func describeState(s status.Status) string {
	var text statusSheet
	line := text.line
	detail := s.Reason + s.Zone
	if s.State == guard.Warning {
		detail += describeWarning(&s)
	}
	if s.WayOut != nil {
		detail += fmt.Sprint(", way out ", s.WayOut)
	}
	if s.Doubtful {
		detail += ", doubtful: the position jumped"
	}
	if s.Publish == "off" && len(files(s.Sources)) == len(s.Sources) {
		line("Drone", "%s, with the chain off", s.Serial)
	} else {
		line("Drone", "%s on %s", s.Serial, s.Cluster)
	}
	line("State", "%s", strings.TrimSuffix(strings.ToUpper(string(s.State))+": "+detail, ": "))
	if s.Doubt != "" {
		line("Doubt", "%s", s.Doubt)
	}
	if s.Upcoming != nil {
		line("Upcoming", "%s", describeUpcoming(s.Upcoming))
	}
	if p := s.Protection; p.State != "" {
		line("Protects", "%s", strings.TrimSuffix(fmt.Sprintf("%s: %s", p.State, p.Reason), ": "))
	}
	if s.NotHeld {
		line("", "NOT HELD: stop or turn")
	}
	return text.String()
}

func describeDetails(s status.Status) string {
	var text statusSheet
	line := text.line
	if s.Running && s.Mission.State != "" { // an older daemon says nothing of these
		line("Mission", "%s", &s.Mission)
		for _, c := range s.Mission.Conflicts {
			line("", "leg %d, %s to %s: %s at %.7f, %.7f", c.Leg, c.From, c.To, c.Zone, c.Lat, c.Lng)
		}
		line("Way home", "%s", &s.WayHome)
	}
	if p := s.Position; p != nil {
		line("Position", "%.7f, %.7f, %.0f m above home", p.Lat, p.Lng, p.HeightM)
	}
	if s.Height != nil {
		line("Height", "%s", s.Height)
	}
	if s.HeadroomM != nil {
		line("Headroom", "%.0f m to the floor overhead", math.Floor(*s.HeadroomM))
	}
	if s.OverCeilingM != nil {
		line("Ceiling", "%.0f m below", math.Floor(*s.OverCeilingM))
	}
	if s.Nearest != nil {
		line("Nearest", "%s", s.Nearest)
	}
	line("Zones", "%s", describeZones(s.Zones, s.Sources))
	if s.Zones.Progress != nil {
		line("Sync", "%s", s.Zones.Progress)
	}
	for _, source := range files(s.Sources) {
		line("File", "%s", describeSource(source))
	}
	if f := s.Fence; f.State != status.FenceOff && f.State != "" {
		line("Fence", "%s", strings.TrimSuffix(fmt.Sprintf("%s, %s, margin %g m: %s", f.State, words.Count(f.Zones, "zone"), f.MarginM, f.Reason), ": "))
		for _, left := range f.LeftOut {
			line("", "left out %s: %s", left.Zone, left.Reason)
		}
		for _, held := range f.Stricter {
			line("", "stricter than %s: %s", held.Zone, held.Reason)
		}
	}
	line("Logs", "%d pending, %d confirmed, %s spent", s.Logs.Pending, s.Logs.Confirmed, sol(s.Logs.Spent))
	if s.Logs.Held > 0 {
		line("", "%s held back by log.publish", words.Count(s.Logs.Held, "of the pending is", "of the pending are"))
	}
	if s.Wallet != nil && s.Wallet.Lamports != nil {
		line("Wallet", "%s at %s", sol(*s.Wallet.Lamports), s.Wallet.Address)
	}
	return text.String()
}

func describeProblems(s status.Status) string {
	var text statusSheet
	if s.LastFailure != nil {
		text.line("Failure", "the last was at %s", s.LastFailure)
	}
	for _, problem := range s.Health {
		text.line(string(problem.Severity), "%s: %s", problem.Code, problem.Message)
		text.line("", "%s", problem.Fix)
	}
	return text.String()
}

func describeWarning(s *status.Status) string {
	text := fmt.Sprintf(" at %.0f m", s.DistanceM)
	switch s.Lies {
	case guard.Imminent:
		text = " is about to begin"
	case guard.Above, guard.Below:
		text = " is " + string(s.Lies)
	case guard.Advised:
		text += ", advisory"
	}
	if s.Seconds > 0 {
		text += fmt.Sprintf(", reached in %.0f s", math.Ceil(s.Seconds))
	}
	return text
}

func describeUpcoming(u *status.Upcoming) string {
	text := fmt.Sprintf("%s begins in %s", u.Zone, time.Duration(u.Seconds)*time.Second)
	switch {
	case u.DistanceM > 0:
		return fmt.Sprintf("%s, %.0f m away", text, u.DistanceM)
	case u.WayOut != nil:
		return fmt.Sprintf("%s, here: way out %s", text, u.WayOut)
	}
	return text + ", here"
}

func files(sources []status.Source) []status.Source {
	return slices.DeleteFunc(slices.Clone(sources), func(s status.Source) bool { return s.Path == "" })
}

func describeSource(s status.Source) string {
	text := fmt.Sprintf("%s: %s", s.Path, words.Count(s.Zones, "polygon"))
	if s.Unread > 0 {
		text += fmt.Sprintf(", and %s", words.Count(s.Unread, "unread part"))
	}
	if s.AgeS != nil {
		text += fmt.Sprintf(", %s old", words.Count(int(*s.AgeS/(24*60*60)), "day"))
	}
	if !s.OK {
		text += ". NOT OK: " + cmp.Or(s.Problem, "it is being read")
	}
	return text
}

func describeZones(z status.Zones, sources []status.Source) string {
	switch fromFiles := len(files(sources)); {
	case !z.Synced && fromFiles == 0:
		return "never synced"
	case !z.Synced:
		return fmt.Sprintf("%d usable, but not every source is loaded", z.Count)
	case fromFiles == len(sources) && fromFiles > 0:
		return fmt.Sprintf("%d usable, from files alone", z.Count)
	}
	age := "age unknown"
	if z.AgeS != nil {
		age = fmt.Sprint("checked ", time.Duration(*z.AgeS)*time.Second, " ago")
	}
	return fmt.Sprintf("%d usable, %d rejected, slot %d, %s", z.Count, z.Rejected, z.Slot, age)
}

func sol(lamports uint64) string {
	return fmt.Sprintf("%.6f SOL", float64(lamports)/solana.LamportsPerSOL)
}
