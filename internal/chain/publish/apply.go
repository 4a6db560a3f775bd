package publish

import (
	"context"
	"errors"
	"fmt"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/words"
)

// maxStalls is how many plans in a row may bring the chain no nearer.
const maxStalls = 4

var errExpired = errors.New("transactions expire before they land")

// expiry is errExpired with its cure.
func (r *Registry) expiry() error {
	if r.ByRPC {
		return fmt.Errorf("%w: add another --rpc, or pass a --config with a higher chain.max_priority_fee", errExpired)
	}
	return fmt.Errorf("%w: raise chain.max_priority_fee, or add another endpoint to chain.rpc", errExpired)
}

// staleError is a setback that a fresh plan may get past.
type staleError struct{ error }

func (e staleError) Unwrap() error { return e.error }

// Result is what a run did, whether or not it finished.
type Result struct {
	Signatures []solana.Signature `json:"signatures"` // of the transactions seen to take effect
	Fees       uint64             `json:"fees_lamports"`
	Spared     int                `json:"spared,omitzero"`           // planned deletions that no longer applied
	Verified   bool               `json:"verified"`                  // read back, and nothing is left to do
	Balance    *uint64            `json:"balance_lamports,omitzero"` // once verified
	// NotReadBack says why the chain could not be read, after every transaction was seen to be final.
	NotReadBack string `json:"not_read_back,omitzero"`
}

// Apply carries out a plan, and plans again until the chain reads back as wanted.
func (r *Registry) Apply(ctx context.Context, plan *Plan) (*Result, error) {
	result := &Result{Signatures: []solana.Signature{}}
	if r.Key == nil || r.History == nil {
		return result, errors.New("changing the chain takes a key and a history file")
	}
	again := plan.again
	r.fates, r.fees = map[string]solana.Fate{}, 0
	if plan.Obstacle == nil && (plan.Delete > 0 || plan.Sent > 0) { // the need may have changed while the user made up their mind
		fresh, err := again(ctx)
		if err != nil {
			return result, fmt.Errorf("plan again: %w", err)
		}
		result.Spared, plan = max(plan.Delete-fresh.Delete, 0), fresh
	}
	fewest, stalls := plan.steps(), 0
	for plan.Obstacle == nil && plan.Transactions > 0 {
		offered := r.raised(plan.terms).Price
		setback := r.sendPhases(ctx, plan, result)
		if _, stale := errors.AsType[staleError](setback); setback != nil && !stale {
			return result, setback
		}
		next, err := solana.Persist(ctx, func() (*Plan, error) { return again(ctx) })
		if err != nil && setback == nil {
			result.NotReadBack = err.Error()
			return result, nil
		} else if err != nil {
			return result, fmt.Errorf("%w; then reading the chain failed: %w", setback, err)
		}
		price := r.raised(next.terms).Price
		if next.steps() < fewest {
			fewest, stalls = next.steps(), 0
		} else if stalls++; stalls >= maxStalls && price <= offered {
			if setback == nil {
				setback = errors.New("the chain does not read back as written; check that nothing else is changing these zones")
			}
			return result, setback
		}
		if plan = next; errors.Is(setback, errExpired) && plan.Transactions > 0 && plan.Obstacle == nil {
			r.tellOfExpiry(offered, price)
		}
	}
	if plan.Obstacle != nil {
		return result, plan.Obstacle
	}
	result.Verified, result.Balance = true, &plan.Balance
	return result, nil
}

func (r *Registry) tellOfExpiry(offered, price uint64) {
	if price > offered {
		r.noticef("A transaction expired before it landed. Raising the priority fee to %s a unit; chain.max_priority_fee allows %d.", words.Count(price, "micro-lamport"), r.MaxPriorityFee)
	} else {
		r.noticef("Trying again at a priority fee of %s a unit, though %v.", words.Count(price, "micro-lamport"), r.expiry())
	}
}

func (p *Plan) steps() int {
	return p.Create + p.Update + p.Delete + 2*p.Scaffold + len(p.phases[funding])
}

func (r *Registry) sendPhases(ctx context.Context, plan *Plan, result *Result) error {
	for phase, batches := range plan.phases {
		sender := sender{Registry: r, stage: phaseNames[phase], result: result}
		if err := sender.run(ctx, plan.terms, batches); err != nil {
			return err
		}
	}
	return nil
}

// repack reports whether the error calls for other transactions, and makes the next plan give them.
func (r *Registry) repack(err error, b batch) bool {
	if refused, ok := errors.AsType[*solana.TxError](err); ok && refused.TooBig() && b.changes > 1 {
		r.maxChanges = b.changes / 2
		return true
	}
	return errors.Is(err, solana.ErrTermsChanged)
}

// setback explains a batch's error, and marks it if planning again may help.
func (r *Registry) setback(err error, b batch) error {
	refused, ok := errors.AsType[*solana.TxError](err)
	if r.repack(err, b) || ok && (refused.IsCustom(skychain.CodeNotInitialized) || refused.IsCustom(skychain.CodeRentExempt)) {
		return staleError{b.blame(err)}
	}
	return b.blame(err)
}

// blame names the step that the runtime refused.
func (b batch) blame(err error) error {
	if refused, ok := errors.AsType[*solana.TxError](err); ok && refused.Instruction >= 0 && refused.Instruction < len(b.steps) {
		return fmt.Errorf("%s: %w", b.steps[refused.Instruction], err)
	}
	return err
}
