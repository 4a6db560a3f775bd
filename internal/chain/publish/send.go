package publish

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/backoff"
)

const (
	maxInFlight    = 8
	pollInterval   = 500 * time.Millisecond
	resendInterval = 3 * time.Second
)

func (r *Registry) stall() error {
	list := "chain.rpc"
	if r.ByRPC {
		list = "--rpc"
	}
	return fmt.Errorf("for %.0f s no transaction has become final or expired, so the endpoint or the cluster has stalled: put another endpoint first in %s",
		solana.SettleWithin.Seconds(), list)
}

type flight struct {
	batch
	tx                *solana.Signed
	sentAt, relayedAt time.Time
}

// sender takes one phase to its end.
type sender struct {
	*Registry
	stage   string
	result  *Result
	flights []*flight
	done    int
	movedAt time.Time // when one was last launched or settled
	halt    error     // stops new transactions; those in flight are still settled
}

// run returns nil or a staleError only when nothing is left in flight.
func (s *sender) run(ctx context.Context, terms solana.Terms, queue []batch) error {
	total := len(queue) + len(s.flights)
	if total == 0 {
		return nil
	}
	s.report(s.stage, 0, total)
	s.movedAt = time.Now()
	for {
		for ; s.halt == nil && len(queue) > 0 && len(s.flights) < maxInFlight; queue = queue[1:] {
			if err := s.launch(ctx, terms, queue[0]); err != nil {
				return err
			}
		}
		if len(s.flights) == 0 {
			return s.halt
		}
		before := s.done
		if err := s.poll(ctx); err != nil {
			return err
		}
		if s.done > before {
			s.report(s.stage, s.done, total)
			s.movedAt = time.Now()
		} else if time.Since(s.movedAt) > solana.SettleWithin {
			return s.stall()
		}
	}
}

func (s *sender) launch(ctx context.Context, terms solana.Terms, b batch) error {
	tx, err := solana.Persist(ctx, func() (*solana.Signed, error) { return s.Client.Prepare(ctx, s.Key, s.raised(terms), b.instructions) })
	if err != nil {
		s.halt = s.setback(err, b)
		return s.History.append(entry{Event: eventError, Steps: b.steps, Error: s.halt.Error()})
	}
	sent := entry{Event: eventSent, Signature: tx.Signature, Genesis: tx.Genesis, V1: tx.V1, LastValidHeight: tx.LastValidHeight, Steps: b.steps}
	if err := s.History.append(sent); err != nil {
		return err
	}
	f := &flight{batch: b, tx: tx, relayedAt: time.Now()}
	s.flights, s.movedAt = append(s.flights, f), time.Now()
	return s.offer(ctx, f)
}

// offer only records a node's refusal: another node may have taken the transaction.
func (s *sender) offer(ctx context.Context, f *flight) error {
	if f.sentAt = time.Now(); time.Since(f.relayedAt) >= solana.RelayEvery {
		f.relayedAt = f.sentAt
		s.Client.Relay(ctx, f.tx)
	}
	err := s.Client.Send(ctx, f.tx)
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	if _, refused := errors.AsType[*solana.TxError](err); refused && s.halt == nil {
		s.halt = staleError{f.blame(err)}
	}
	return s.History.append(entry{Event: eventError, Signature: f.tx.Signature, Error: f.blame(err).Error()})
}

func (s *sender) poll(ctx context.Context) error {
	if err := backoff.Sleep(ctx, pollInterval); err != nil {
		return err
	}
	polled := s.flights[:min(len(s.flights), maxInFlight)]
	txs := make([]*solana.Signed, len(polled))
	for i, f := range polled {
		txs[i] = f.tx
	}
	outcomes, err := solana.Persist(ctx, func() ([]solana.Outcome, error) { return s.Client.Outcomes(ctx, txs) })
	if err != nil {
		return err
	}
	for i, f := range slices.Clone(polled) {
		switch fate := outcomes[i].Fate; {
		case fate == solana.Unseen && f.tx.Raw != nil && time.Since(f.sentAt) >= resendInterval:
			err = s.offer(ctx, f)
		case fate != solana.Unseen && fate != solana.Seen:
			err = s.settle(f, outcomes[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *sender) settle(f *flight, outcome solana.Outcome) error {
	s.flights = slices.DeleteFunc(s.flights, func(other *flight) bool { return other == f })
	s.slot, s.done = max(s.slot, outcome.Slot), s.done+1
	e := entry{Event: eventFinalized, Signature: f.tx.Signature, Genesis: f.tx.Genesis, Slot: outcome.Slot}
	for _, step := range f.steps {
		s.fates[step] = outcome.Fate
	}
	if outcome.Fate != solana.Expired {
		s.result.Fees, s.fees = s.result.Fees+f.tx.Fee, s.fees+f.tx.Fee
	}
	var err error
	switch outcome.Fate {
	case solana.Finalized:
		s.result.Signatures = append(s.result.Signatures, f.tx.Signature)
	case solana.Failed:
		err = s.setback(outcome.Err, f.batch)
		e.Event, e.Error = eventFailed, err.Error()
	default:
		e.Event, err = eventExpired, staleError{s.expiry()}
		if f.tx.Raw != nil { // an earlier run's may never have left
			s.bid.Expired(f.tx.Price)
		}
	}
	if s.halt == nil {
		s.halt = err
	}
	return s.History.append(e)
}

// settleEarlier waits out what an interrupted run left in flight. Landing
// later, it could overwrite or delete a piece that the new plan relies on.
func (r *Registry) settleEarlier(ctx context.Context) error {
	if r.History == nil {
		return nil
	}
	if err := r.Client.Reach(ctx); err != nil {
		return err
	}
	genesis := r.Client.Genesis()
	r.slot = max(r.slot, r.History.lastSlot[genesis])
	s := sender{Registry: r, stage: "Settling an earlier run", result: &Result{}}
	for _, tx := range r.History.unsettled {
		if tx.Genesis == genesis {
			s.flights = append(s.flights, &flight{tx: tx})
		}
	}
	if err := s.run(ctx, solana.Terms{}, nil); !errors.Is(err, s.halt) {
		return err
	}
	return nil // How they ended does not matter: the plan reads the chain.
}
