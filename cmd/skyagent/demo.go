package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink"
	"skyagent/internal/sim/demo"
)

func newDemoCommand() *cobra.Command {
	var serve bool
	var listen, endpoint, zones, action string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Fly the whole job on a simulated ledger, with a simulated autopilot or your own",
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch given := cmd.Flags().Changed; {
			case given("listen") && !serve:
				return usageErrorf("--listen needs --serve")
			case given("endpoint") && serve:
				return usageErrorf("--serve flies the simulated autopilot, so it cannot go with --endpoint")
			case (given("zones") || given("action")) && !given("endpoint"):
				return usageErrorf("--zones and --action need --endpoint, such as --endpoint tcp:127.0.0.1:5762")
			case serve:
				return serveDemo(cmd, listen)
			case !given("endpoint"):
				return runDemo(cmd, new(importReport), demo.Run)
			}
			own, imported, err := ownDemo(cmd, endpoint, zones, action)
			if err != nil {
				return err
			}
			return runDemo(cmd, imported, func(ctx context.Context, out io.Writer) (*demo.Result, error) { return demo.RunOwn(ctx, out, own) })
		},
	}
	cmd.Flags().BoolVar(&serve, "serve", false, "keep flying, and serve the status page until interrupted")
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:8787", "the loopback `address` of the page; port 0 picks a free one")
	cmd.Flags().StringVar(&endpoint, "endpoint", "", "watch a flight of your own autopilot or simulator at this `ENDPOINT`, as in mavlink.endpoint")
	cmd.Flags().StringVar(&zones, "zones", "", "publish the zones of this `FILE`, in place of one north of the aircraft")
	cmd.Flags().StringVar(&action, "action", "warn", "what to do at a zone: warn, hold, rtl or land")
	addShowSkippedFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func runDemo(cmd *cobra.Command, zones *importReport, run func(context.Context, io.Writer) (*demo.Result, error)) error {
	narration := cmd.OutOrStdout()
	if wantsJSON(cmd) {
		narration = cmd.ErrOrStderr()
	}
	result, err := run(cmd.Context(), narration)
	if err != nil {
		return fmt.Errorf("the demo failed: %w", err)
	}
	if wantsJSON(cmd) {
		return printJSON(cmd, struct {
			*demo.Result
			Skipped []zonefile.Skipped `json:"skipped,omitzero"`
			Notes   []zonefile.Skipped `json:"notes,omitzero"`
		}{result, zones.Skipped, zones.Notes})
	}
	return nil
}

func ownDemo(cmd *cobra.Command, endpoint, zonesPath, action string) (demo.Own, *importReport, error) {
	own := demo.Own{Endpoint: endpoint, Action: guard.Action(action)}
	if _, err := mavlink.ParseEndpoint(endpoint); err != nil {
		return own, nil, usageError{err}
	}
	if !slices.Contains([]guard.Action{guard.Warn, guard.Hold, guard.Return, guard.Land}, own.Action) {
		return own, nil, usageErrorf("--action %q is not a choice: use warn, hold, rtl or land", action)
	}
	if !cmd.Flags().Changed("zones") {
		return own, new(importReport), nil
	}
	// As 'zones import' would publish them, but closer to their outlines, and whatever their floors.
	importer := importFlags{ImportOptions: zonefile.ImportOptions{ToleranceM: 5, MaxFloorM: math.Inf(1)}}
	imported, pieces, err := importer.read(cmd, zonesPath)
	if err != nil {
		return own, nil, err
	}
	report := newImportReport(imported)
	tellOfSkipped(cmd, report.Skipped)
	printByReason(cmd, cmd.ErrOrStderr(), "note: ", "note", report.Notes)
	cmd.PrintErrln(report.totals())
	if own.Pieces = pieces; len(pieces) == 0 {
		return own, nil, fmt.Errorf("%s holds no usable zone: give another file, or leave out --zones", zonesPath)
	}
	return own, report, nil
}

func serveDemo(cmd *cobra.Command, listen string) error {
	if address, err := netip.ParseAddrPort(strings.Replace(listen, "localhost:", "127.0.0.1:", 1)); err != nil || !address.Addr().IsLoopback() {
		return usageErrorf("--listen %q: the demo has no token, so give a loopback address such as 127.0.0.1:8787", listen)
	}
	err := demo.Serve(cmd.Context(), cmd.ErrOrStderr(), listen, func(url string) {
		if wantsJSON(cmd) {
			_ = printJSON(cmd, map[string]any{"simulated": true, "url": url}) // the page works without it
			return
		}
		fmt.Fprintln(cmd.OutOrStdout(), "Status page:", url)
	})
	if err != nil {
		return fmt.Errorf("the demo failed: %w", err)
	}
	return nil
}
