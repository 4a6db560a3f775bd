package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/solana"
	"skyagent/internal/guard"
	"skyagent/internal/local"
	"skyagent/internal/status"
)

func newStatusCommand() *cobra.Command {
	return droneCommand("status", "Show the state, zones, logs and problems; exits 1 if no daemon runs", func(cmd *cobra.Command, from local.Drone, _ []string) error {
		s, err := from.Status(cmd.Context())
		if err != nil {
			return err
		}
		if err := printResult(cmd, s, "%s", describeStatus(s)); err != nil || s.Running {
			return err
		}
		return fmt.Errorf("no daemon is running for %s: start the service, or 'skyagent run'", s.Serial)
	})
}

func describeStatus(s status.Status) string {
	var text strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&text, "%-9s %s\n", label, printable(fmt.Sprintf(format, args...)))
	}
	detail := s.Reason + s.Zone
	if s.State == guard.Warning {
		detail += fmt.Sprintf(" at %.0f m", s.DistanceM)
	}
	if s.Doubtful {
		detail += ", doubtful: the position jumped"
	}
	line("Drone", "%s on %s", s.Serial, s.Cluster)
	line("State", "%s", strings.TrimSuffix(strings.ToUpper(string(s.State))+": "+detail, ": "))
	if p := s.Protection; p.State != "" {
		line("Protects", "%s", strings.TrimSuffix(fmt.Sprintf("%s: %s", p.State, p.Reason), ": "))
	}
	if p := s.Position; p != nil {
		line("Position", "%.7f, %.7f, %.0f m above home", p.Lat, p.Lng, p.HeightM)
	}
	line("Zones", "%s", describeZones(s.Zones))
	if f := s.Fence; f.State != status.FenceOff && f.State != "" {
		line("Fence", "%s", strings.TrimSuffix(fmt.Sprintf("%s, %d zones, margin %g m: %s", f.State, f.Zones, f.MarginM, f.Reason), ": "))
		for _, left := range f.LeftOut {
			line("", "left out %s: %s", left.Zone, left.Reason)
		}
	}
	line("Logs", "%d pending, %d confirmed, %s spent", s.Logs.Pending, s.Logs.Confirmed, sol(s.Logs.Spent))
	if s.Wallet != nil && s.Wallet.Lamports != nil {
		line("Wallet", "%s at %s", sol(*s.Wallet.Lamports), s.Wallet.Address)
	}
	for _, problem := range s.Health {
		line(string(problem.Severity), "%s: %s", problem.Code, problem.Message)
		line("", "%s", problem.Fix)
	}
	return text.String()
}

func describeZones(z status.Zones) string {
	if !z.Synced {
		return "never synced"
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
