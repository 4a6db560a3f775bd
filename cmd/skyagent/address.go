package main

import (
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
)

type addressDeriver func(*cobra.Command, skychain.Program, []string) (solana.PublicKey, error)

func newAddressCommand() *cobra.Command {
	authority := addressCommand("authority", "The account that names who may publish zones",
		func(_ *cobra.Command, program skychain.Program, _ []string) (solana.PublicKey, error) {
			return program.AuthorityAddress()
		})
	zone := addressCommand("zone POLYGON_ID", "The account of a zone, or of one piece such as NAME#2",
		func(_ *cobra.Command, program skychain.Program, args []string) (solana.PublicKey, error) {
			return program.ZoneAddress(args[0])
		})
	zone.Args = cobra.ExactArgs(1)
	log := addressCommand("log", "The account of a drone's log for one second", deriveLogAddress)
	log.Flags().String("serial", "", "the drone's `SERIAL` (required)")
	log.Flags().String("owner", "", "the drone's public `KEY` (required)")
	log.Flags().String("time", "", "the log's `TIME`, in Unix seconds or RFC 3339 (required)")

	cmd := &cobra.Command{Use: "address", Short: "Derive the address of a SkyChain account, offline"}
	cmd.AddCommand(authority, zone, log)
	return cmd
}

func addressCommand(use, short string, derive addressDeriver) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, RunE: func(cmd *cobra.Command, args []string) error {
		program, err := addressProgram(cmd)
		if err != nil {
			return err
		}
		address, err := derive(cmd, program, args)
		if err != nil {
			return usageError{err}
		}
		return printResult(cmd, map[string]string{"address": address.String(), "program_id": program.ID.String()}, "%s\n", address)
	}}
	cmd.Flags().String("program", "", "the program's `ID` (default: the one in --config, or else SkyChain's)")
	addOptionalConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func addressProgram(cmd *cobra.Command) (skychain.Program, error) {
	cfg, err := loadOptionalConfig(cmd)
	if err != nil {
		return skychain.Program{}, err
	}
	if cfg == nil {
		cfg = config.Default("address")
	}
	program := skychain.Program{ID: cfg.Chain.ProgramID}
	if flag := cmd.Flag("program"); flag.Changed && program.ID.Set(flag.Value.String()) != nil {
		return program, usageErrorf("--program is not an address: give the program's id, in base58")
	}
	return program, nil
}

func deriveLogAddress(cmd *cobra.Command, program skychain.Program, _ []string) (solana.PublicKey, error) {
	for _, name := range []string{"serial", "owner", "time"} {
		if cmd.Flag(name).Value.String() == "" {
			return solana.PublicKey{}, fmt.Errorf("--%s is missing: a log's address needs --serial, --owner and --time", name)
		}
	}
	owner, err := ownerFlag(cmd)
	if err != nil {
		return solana.PublicKey{}, err
	}
	seconds, err := parseLogTime(cmd.Flag("time").Value.String())
	if err != nil {
		return solana.PublicKey{}, err
	}
	if seconds > skychain.LastDatedSecond {
		fmt.Fprintln(cmd.ErrOrStderr(), "--time is past the year 9999: it counts seconds, not milliseconds")
	}
	return program.LogAddress(cmd.Flag("serial").Value.String(), *owner, seconds)
}

func parseLogTime(text string) (uint64, error) {
	if seconds, err := strconv.ParseUint(text, 10, 64); err == nil {
		return seconds, nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil || at.Unix() < 0 {
		return 0, fmt.Errorf("--time %q is neither Unix seconds nor a time since 1970 with its zone, as in 2026-12-21T00:00:00Z", text)
	}
	return uint64(at.Unix()), nil
}
