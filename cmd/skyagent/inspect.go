package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/inspect"
	"skyagent/internal/chain/solana"
)

func newInspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect ADDRESS",
		Short: "Decode a SkyChain account",
		Long: "Read one account from the chain and decode it. Exits 1 if it is absent, belongs to\n" +
			"another program, cannot be decoded, or is a zone that the agent would not enforce.",
		Args: cobra.ExactArgs(1),
		RunE: runInspect,
	}
	cmd.Flags().String("owner", "", "for a log, the public `KEY` to check its address against")
	addChainFlags(cmd)
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func runInspect(cmd *cobra.Command, args []string) error {
	var address solana.PublicKey
	if address.Set(strings.TrimSpace(args[0])) != nil { // Not echoed: it may be a private key.
		return usageErrorf("that is not an address in base58; 'skyagent address zone NAME' gives a zone's")
	}
	owner, err := ownerFlag(cmd)
	if err != nil {
		return err
	}
	chain, _, err := findChain(cmd)
	if err != nil {
		return err
	}
	defer chain.Client.Close()
	if err := chain.Client.Reach(cmd.Context()); err != nil {
		return fmt.Errorf("reading %s: %w", address, err)
	}
	report, err := inspect.Account(cmd.Context(), chain.Client, chain.Client.Cluster(), chain.Program, address, owner)
	if err != nil {
		return err
	}
	return printVerdict(cmd, report, describeAccount(report), report.Valid)
}

func describeAccount(r *inspect.Report) string {
	var text strings.Builder
	row := func(name string, value any) { fmt.Fprintf(&text, "%-16s %s\n", name, printable(fmt.Sprint(value))) }
	row("Address", r.Address)
	row("Kind", r.Kind)
	if r.OwnedBy != nil {
		row("Program", r.OwnedBy)
		row("Balance", sol(r.Lamports))
	}
	if z := r.Zone; z != nil {
		row("Polygon", z.PolygonID)
		row("Zone id", z.ZoneID)
		row("Owner", z.Owner)
		row("Rules", describeRules(z.Rules))
		if z.StaleRules {
			row("Stale rules", "ignored, as they were written for another ring or zone id; import the zone again")
		}
		for i, vertex := range z.Ring {
			row(fmt.Sprint("Vertex ", i+1), fmt.Sprint(vertex[0], ", ", vertex[1]))
		}
	}
	if c := r.Circle; c != nil {
		row("Zone id", c.ZoneID)
		row("Centre", fmt.Sprint(c.Lat, ", ", c.Lng))
		row("Radius", fmt.Sprint(c.RadiusM, " m"))
		row("Owner", c.Owner)
	}
	if l := r.Log; l != nil {
		row("Serial", l.Serial)
		row("Time", strings.TrimSpace(fmt.Sprint(l.TimeUnix, " ", l.Time)))
		row("Position", fmt.Sprint(l.Lat, ", ", l.Lng))
	}
	if r.Authority != nil {
		row("Authority", r.Authority)
	}
	answers := map[bool]string{true: "yes", false: "no"}
	if r.AddressMatches != nil {
		row("Address matches", answers[*r.AddressMatches])
	} else if r.Log != nil {
		row("Address matches", "unknown: a log stores no key, so pass --owner KEY")
	}
	if r.Enforced != nil {
		row("Enforced", answers[*r.Enforced])
	}
	if r.Reason != "" {
		row("Reason", r.Reason)
	}
	if r.Offset != nil {
		text.WriteString("\n" + markedHexDump(r.Data, *r.Offset))
	}
	return text.String()
}

// markedHexDump points at one offset, which may lie just past the end.
func markedHexDump(data []byte, offset int) string {
	const width = 16
	var text strings.Builder
	for start := 0; start < len(data) || start <= offset; start += width {
		fmt.Fprintf(&text, "%04x  % x\n", start, data[min(start, len(data)):min(start+width, len(data))])
		if column := offset - start; column >= 0 && column < width {
			fmt.Fprintf(&text, "      %s^^ byte %d\n", strings.Repeat("   ", column), offset)
		}
	}
	return text.String()
}
