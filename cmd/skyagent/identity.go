package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"skyagent/internal/platform/words"
	"skyagent/internal/setup"
)

func newIdentityCommand() *cobra.Command {
	accept := identityCommand("accept", "Settle card_moved: this is the same aircraft, with a new board",
		"The next machine on which its daemon runs is its own; a running daemon takes note by itself. If another aircraft still flies with this key, give that one a new key.\n",
		func(_ *cobra.Command, drone *setup.Drone, _ []string) (setup.Identity, error) { return drone.Accept() })

	rename := identityCommand("rename SERIAL", "Give this aircraft another serial, and keep its key, funds, settings and flights",
		"Change the serial in your roster and, if the daemon runs, {reload}. Earlier flights keep the serial that they were signed with.\n",
		func(_ *cobra.Command, drone *setup.Drone, args []string) (setup.Identity, error) {
			return drone.Rename(args[0])
		})
	rename.Args = cobra.ExactArgs(1)

	newKey := identityCommand("new-key", "Make a copied card into an aircraft of its own; the old key and its flights are kept",
		"Back up the new key, fund its address if it publishes, put it in your roster, and start the daemon with `skyagent run`.\n",
		func(cmd *cobra.Command, drone *setup.Drone, _ []string) (setup.Identity, error) {
			return drone.NewKey(cmd.Context(), cmd.Flag("serial").Value.String())
		})
	newKey.Flags().String("serial", "", "this aircraft's own `SERIAL` (default: the config's)")

	cmd := &cobra.Command{Use: "identity", Short: "Say which aircraft this is, after a card was moved or copied, or to rename it"}
	cmd.AddCommand(accept, rename, newKey)
	return cmd
}

func identityCommand(use, short, next string, change func(*cobra.Command, *setup.Drone, []string) (setup.Identity, error)) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, RunE: func(cmd *cobra.Command, args []string) error {
		path, err := configPath(cmd)
		if err != nil {
			return err
		}
		drone, err := setup.Open(path)
		if err != nil {
			return err
		}
		result, err := change(cmd, drone, args)
		if err != nil {
			return err
		}
		return printResult(cmd, result, "This is %s, with the address %s.\n%s%s", printable(result.Serial), result.Address, printable(drone.Fix(strings.TrimSpace(next)))+"\n", describeRetired(result.Retired))
	}}
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func describeRetired(old *setup.Retired) string {
	if old == nil {
		return ""
	}
	text := fmt.Sprintf("\nThe old key, %s, keeps its funds. It and its flights are kept, with this config:\n  %s\n", old.Address, printable(old.Config))
	if old.Pending > 0 {
		text += fmt.Sprintf("%s, run this:\n  %s\nStop it once this shows none pending:\n  %s\n",
			words.Count(old.Pending, "of its logs is not on chain yet. To upload it", "of its logs are not on chain yet. To upload them"), printable(old.Upload), printable(old.Status))
	}
	return text + "Delete that folder once you need neither: whoever holds this card can sign with the old key.\n"
}
