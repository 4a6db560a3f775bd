package demo

import (
	"context"
	"fmt"
	"slices"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/words"
	"skyagent/internal/record"
	"skyagent/internal/status"
)

func (s *stage) uploaded(ctx context.Context, flightsFlown int) bool {
	flights, err := s.agent.Flights(ctx)
	waiting := slices.ContainsFunc(flights, func(f status.Flight) bool { return f.Upload != "anchored" })
	return err == nil && len(flights) == flightsFlown && !waiting && s.agent.Status().Logs.Pending == 0
}

// readBack asks the ledger, over RPC, what the flights left there.
func (s *stage) readBack(ctx context.Context, flightsFlown int) (*Result, error) {
	client, err := solana.New(solana.Options{Cluster: s.config.Chain.Cluster, URLs: s.config.Chain.RPC})
	if err != nil {
		return nil, err
	}
	defer client.Close()
	found, err := history.Recover(ctx, client, history.Drone{Program: skychain.Program{ID: s.config.Chain.ProgramID}, Owner: s.owner, Serial: serial})
	if err != nil {
		return nil, err
	}
	if counts := s.agent.Status().Logs; found.Accounts != counts.Confirmed-counts.Segments || len(found.Flights) != flightsFlown {
		return nil, fmt.Errorf("the ledger holds %s and %s, but the agent counts %+v", words.Count(found.Accounts, "log"), words.Count(len(found.Flights), "flight"), counts)
	}
	balance, err := client.Balance(ctx, s.owner)
	if err != nil {
		return nil, err
	}
	result := &Result{
		Simulated: s.drone != nil, Commands: s.agent.Status().Commands, Logs: found.Accounts, Flights: len(found.Flights), Transactions: len(s.ledger.Transactions()),
		CostLamports: funding - balance, StoppedShortM: s.shortM,
	}
	s.say("Read back from the ledger: %s and %s in %s, cost %.6f SOL.",
		words.Count(result.Flights, "flight"), words.Count(result.Logs, "log"), words.Count(result.Transactions, "transaction"), float64(result.CostLamports)/solana.LamportsPerSOL)
	for _, flight := range found.Flights {
		if err := s.verify(ctx, client, flight); err != nil {
			return nil, fmt.Errorf("flight %s: %w", flight.ID, err)
		}
		result.Points, result.Breaches = result.Points+flight.Points, result.Breaches+flight.Breaches
	}
	return result, nil
}

// verify checks the drone's own export of a flight as 'skyagent verify' does.
func (s *stage) verify(ctx context.Context, client *solana.Client, recovered *history.Flight) error {
	exported, err := s.agent.Flight(ctx, recovered.ID)
	if err != nil {
		return err
	}
	r := record.VerifyFile(exported.Record)
	if r.Verdict != record.Whole {
		return fmt.Errorf("its record is %s: %s", r.Verdict, r.Reason)
	}
	if found := history.Anchors(ctx, client, r, history.Hints(exported.Transactions)); found.State != history.Anchored {
		return fmt.Errorf("%s: %s", found.State, found.Reason)
	}
	summary := r.Summary()
	s.say("Verified flight %s: whole, %s, breaches: %d; signed by the drone and anchored.", summary.ID, words.Count(summary.Points, "point"), summary.Breaches)
	return nil
}
