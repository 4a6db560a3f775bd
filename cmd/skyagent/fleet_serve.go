package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/fleet/board"
	"skyagent/internal/platform/durable"
	"skyagent/internal/web"
)

const (
	tokenVariable = "SKYAGENT_TOKEN"
	fleetListen   = "127.0.0.1:8786" // drones take 8787 and up
)

func newFleetServeCommand() *cobra.Command {
	var listen string
	var options board.Options
	cmd := fleetCommand("serve", "Show the fleet as a page, with a map of the zones and the flights", func(cmd *cobra.Command, access *fleetAccess) error {
		if cmd.Flags().Changed("refresh") && options.Pause < time.Second {
			return usageErrorf("--refresh must be 1s or more")
		}
		page, err := pageAccess(cmd, listen, access.Config)
		if err != nil {
			return err
		}
		if options.Reader = fleetReader(cmd, access); options.Reader.CacheDir == "" {
			return usageErrorf("the zones need a folder: name one with --cache DIR")
		}
		if options.Reader.Since, err = sinceOf(cmd); err != nil {
			return err
		}
		if access.Config != nil {
			options.Advisory = access.Config.Geofence.Guard().Advisory
		}
		options.Changed = func(failure error) {
			if failure != nil {
				cmd.PrintErrln("The chain cannot be read, and will be tried again:", printable(failure.Error()))
			} else {
				cmd.PrintErrln("The chain has been read.")
			}
		}
		return serveFleet(cmd, board.New(options), page)
	})
	cmd.Flags().StringVar(&listen, "listen", fleetListen, "the `address` of the page; any but loopback needs a token, and port 0 picks a free one")
	cmd.Flags().String("token-file", "", "read the page's token from `FILE` (default: $"+tokenVariable+", or the config's http.token)")
	cmd.Flags().DurationVar(&options.Pause, "refresh", 0, "the pause between readings of the chain (default: 1.5s for each drone, and at least 15s)")
	addSinceFlag(cmd)
	addCacheFlag(cmd)
	return cmd
}

// pageAccess holds the listener and its token to the rules of a drone's page.
func pageAccess(cmd *cobra.Command, listen string, cfg *config.Config) (config.HTTP, error) {
	page, source := config.HTTP{Listen: listen, Token: os.Getenv(tokenVariable)}, "$"+tokenVariable
	if cfg != nil {
		page.Token = cmp.Or(page.Token, cfg.HTTP.Token)
	}
	if flag := cmd.Flag("token-file"); flag.Changed {
		text, err := durable.ReadUpTo(flag.Value.String(), 4096)
		if err != nil { // which would quote the name, and that may be the token itself
			return page, usageErrorf("--token-file cannot be read: name a file that holds the token, or set $%s", tokenVariable)
		}
		if page.Token, source = strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff")), "--token-file"; page.Token == "" {
			return page, usageErrorf("--token-file is empty: put a token in it, such as from: openssl rand -hex 16")
		}
	}
	if err := page.CheckToken(); err != nil {
		return page, usageErrorf("the token in %s will not do: %w", source, err)
	}
	_, port, _ := net.SplitHostPort(listen)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return page, usageErrorf("--listen %q: write HOST:PORT, such as %s", listen, fleetListen)
	}
	if page.LacksToken() {
		return page, usageErrorf("--listen %q: any address but loopback needs a token: give --token-file FILE or $%s, or use 127.0.0.1:%s", listen, tokenVariable, port)
	}
	return page, nil
}

func serveFleet(cmd *cobra.Command, b *board.Board, page config.HTTP) error {
	listener, err := net.Listen("tcp", page.Listen)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	defer listener.Close()
	url := "http://" + listener.Addr().String() + "/"
	if err := printResult(cmd, map[string]any{"url": url, "needs_token": page.Token != ""}, "Fleet page: %s\n", url); err != nil {
		return err
	}
	if page.Token != "" {
		cmd.PrintErrln("It needs the token: open /?token=TOKEN once.")
	}
	ctx, stop := context.WithCancel(cmd.Context())
	var running sync.WaitGroup
	running.Go(func() { b.Run(ctx) })
	web.Serve(ctx, listener, web.Guarded(b.Routes(), page.Token))
	stop()
	running.Wait()
	return nil
}
