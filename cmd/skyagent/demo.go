package main

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/demo"
)

func newDemoCommand() *cobra.Command {
	var serve bool
	var listen string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Fly the whole job in simulation, with no hardware or network",
		RunE: func(cmd *cobra.Command, _ []string) error {
			if serve {
				return serveDemo(cmd, listen)
			}
			if cmd.Flags().Changed("listen") {
				return usageErrorf("--listen needs --serve")
			}
			narration := cmd.OutOrStdout()
			if wantsJSON(cmd) {
				narration = cmd.ErrOrStderr()
			}
			result, err := demo.Run(cmd.Context(), narration)
			if err != nil {
				return fmt.Errorf("the demo failed: %w", err)
			}
			if wantsJSON(cmd) {
				return printJSON(cmd, result)
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&serve, "serve", false, "keep flying, and serve the status page until interrupted")
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:8787", "the loopback `address` of the page; port 0 picks a free one")
	addJSONFlag(cmd)
	return cmd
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
