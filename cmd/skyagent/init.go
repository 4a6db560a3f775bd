package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/setup"
)

type initResult struct {
	setup.Result
	Skipped []zonefile.Skipped `json:"skipped,omitempty"`
}

func newInitCommand() *cobra.Command {
	var o setup.Options
	cmd := &cobra.Command{
		Use:     "init",
		Short:   "Write a config and a key for a drone; never overwrites",
		Example: "  skyagent init --serial SKY-001 --endpoint serial:/dev/ttyACM0:115200\n  skyagent init --serial SKY-001 --zones finland.geojson",
		RunE: func(cmd *cobra.Command, _ []string) error {
			path, cfg, err := o.Plan(os.Geteuid() == 0)
			if err != nil {
				return usageError{err}
			}
			var skipped []zonefile.Skipped
			o.Progress, o.Skipped = readingProgress(cmd), func(ofFile []zonefile.Skipped) { skipped = append(skipped, ofFile...) }
			result, err := o.Write(cmd.Context(), path, cfg, func() ([]setup.Port, error) { return choosePort(cmd, cfg) })
			if errors.Is(err, zonefile.ErrBadSelector) {
				return usageError{err}
			} else if err != nil {
				return err
			}
			tellOfSkipped(cmd, skipped)
			return printInit(cmd, initResult{result, skipped})
		},
	}
	defaults, flags := config.Default(""), cmd.Flags()
	flags.StringVar(&o.Serial, "serial", "", "the drone's `SERIAL`, 1 to 32 bytes (required)")
	flags.StringVar(&o.ConfigPath, "config", "", "`FILE` to write (default: ./"+config.LocalFile+"; as root, "+config.SystemDir+"/SERIAL.toml)")
	flags.StringVar(&o.StateDir, "state-dir", "", "`DIR` for the key, zones and logs (default: beside the config, or in "+config.SystemStateDir+")")
	flags.StringVar(&o.RenameFrom, "rename-from", "", "take over the key and flights of this `SERIAL`, whose config is gone: it is the same aircraft")
	flags.StringVar(&o.Endpoint, "endpoint", defaults.MAVLink.Endpoint, "the autopilot's `ENDPOINT`")
	flags.StringVar(&o.Cluster, "cluster", defaults.Chain.Cluster, "`CLUSTER`: localnet, devnet, testnet or mainnet")
	flags.StringArrayVar(&o.RPC, "rpc", nil, "RPC `URL`; repeat it for fallbacks (default: the cluster's)")
	flags.BoolVar(&o.AllowMainnet, "allow-mainnet", false, "agree to spend real SOL")
	flags.StringArrayVar(&o.Zones, "zones", nil, "take zones from this `FILE`, and turn the chain off; may be repeated")
	addWhereFlag(cmd, &o.Where)
	addShowSkippedFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

// choosePort asks for the serial port on a terminal.
// It returns the serial ports that it found and could not ask about.
func choosePort(cmd *cobra.Command, cfg *config.Config) ([]setup.Port, error) {
	if cmd.Flags().Changed("endpoint") {
		return []setup.Port{}, nil
	}
	offers := setup.OfferPorts("/dev")
	if len(offers) == 0 || wantsJSON(cmd) || !isTerminalStream(cmd.InOrStdin()) || !isTerminalStream(cmd.ErrOrStderr()) {
		return offers, nil
	}
	var err error
	cfg.MAVLink.Endpoint, err = askForPort(cmd.Context(), cmd.InOrStdin(), cmd.ErrOrStderr(), offers, cfg.MAVLink.Endpoint)
	return []setup.Port{}, err
}

// askForPort returns the endpoint chosen by number, or fallback for an empty answer.
func askForPort(ctx context.Context, in io.Reader, out io.Writer, offers []setup.Port, fallback string) (string, error) {
	fmt.Fprintln(out, "Serial ports found:")
	for i, offer := range offers {
		fmt.Fprintf(out, "  %d. %s\n", i+1, printable(offer.String()))
	}
	lines := bufio.NewScanner(in)
	for {
		fmt.Fprintf(out, "Which is the autopilot's? Give its number, or press Enter for %s: ", fallback)
		answer, ok := readAnswer(ctx, lines)
		if !ok {
			if fmt.Fprintln(out); ctx.Err() != nil {
				return "", errors.New("interrupted, so nothing was written")
			}
			return "", errors.New("no port was chosen, and nothing was written: run it again, or pass --endpoint")
		}
		if answer == "" {
			return fallback, nil
		}
		if n, err := strconv.Atoi(answer); err == nil && n >= 1 && n <= len(offers) {
			return offers[n-1].Endpoint, nil
		}
	}
}

func printInit(cmd *cobra.Command, r initResult) error {
	verb := "Kept "
	if r.KeyCreated {
		verb = "Wrote"
	}
	address := fmt.Sprintf("Fund this address with %s SOL, to pay for logs:", r.Cluster)
	if len(r.Sources) > 0 {
		address = ""
		for _, source := range r.Sources {
			address += fmt.Sprintf("Zones:       %s\n", printable(describeSource(source)))
		}
		address += "The drone's address, which signs its flights:"
	}
	return printResult(cmd, r, "Wrote %s\n%s %s (the drone's key: back it up)\n\n%s\n%s\n  %s\n\n%s\n\nThen:\n  %s\n",
		printable(r.Config), verb, printable(r.Keypair), describePorts(r.Result), address, r.Address, r.Notice, printable(r.Next))
}

func describePorts(r setup.Result) string {
	var text strings.Builder
	fmt.Fprintf(&text, "Status page: http://%s\nAutopilot:   %s\n", r.Listen, printable(r.Endpoint))
	if len(r.Ports) > 0 {
		text.WriteString("Serial ports found; to use one, set endpoint under [mavlink]:\n")
	}
	for _, port := range r.Ports {
		fmt.Fprintf(&text, "  %s\n", printable(port.String()))
	}
	return text.String()
}
