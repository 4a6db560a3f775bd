package upload

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/logger/store"
)

const resendEvery = 2 * time.Second

// presence is what a log's address holds.
type presence int

const (
	absent presence = iota
	ours
	other
)

// followUp closes the batches whose fate is known, sends the unseen ones again,
// and returns those still open. Their logs are never signed anew meanwhile.
func (u *Uploader) followUp(ctx context.Context, s *store.Store, open []*store.Batch) ([]*store.Batch, error) {
	if u.watches.untilPoll(open) > 0 {
		return open, nil
	}
	signed := make([]*solana.Signed, len(open))
	for i, b := range open {
		signed[i] = &b.Signed
	}
	outcomes, err := u.Client.Outcomes(ctx, signed)
	if err != nil {
		return open, err
	}
	var still []*store.Batch
	var failure error
	for i, b := range open {
		u.watches.polled(b, outcomes[i].Fate)
		switch outcome := outcomes[i]; outcome.Fate {
		case solana.Unseen, solana.Seen:
			still = append(still, b)
			if outcome.Fate == solana.Unseen && time.Since(u.watches.of(b).sentAt) >= resendEvery {
				err = u.send(ctx, b)
			}
		case solana.Failed:
			failure = fmt.Errorf("a transaction failed on chain: %w", outcome.Err)
			fallthrough
		default:
			err = u.close(ctx, s, b, outcome)
		}
		if err != nil {
			return open, err
		}
	}
	return still, failure
}

// send returns only faults of the network. A refusal may be a lagging node's,
// so the batch stays open until it expires.
func (u *Uploader) send(ctx context.Context, b *store.Batch) error {
	err := u.Client.Send(ctx, &b.Signed)
	if _, refused := errors.AsType[*solana.TxError](err); err != nil && !refused {
		return err
	}
	u.watches.of(b).sentAt = time.Now()
	return nil
}

// close records a batch's end. Logs that did not land stay in the outbox.
func (u *Uploader) close(ctx context.Context, s *store.Store, b *store.Batch, outcome solana.Outcome) error {
	found, cost := make([]presence, len(b.Items)), uint64(0)
	allOurs := slices.Repeat([]presence{ours}, len(b.Items))
	switch outcome.Fate {
	case solana.Finalized:
		found, cost = allOurs, b.Cost()
	case solana.Failed:
		cost = b.Fee
	default: // after a long outage no status is left, but the accounts tell
		var err error
		if found, err = u.lookUp(ctx, b.Items, outcome.Slot); err != nil {
			return err
		}
		// A batch lands whole or not at all. One of memos alone leaves no trace to
		// check, and goes again: readers drop the duplicates.
		if slices.Contains(found, ours) {
			found, cost = allOurs, b.Cost()
		}
	}
	err := s.Update(func(c store.Change) error {
		c.Spend(u.dayClock(), cost)
		if cost > 0 {
			if err := c.Charge(b, outcome.Fate != solana.Failed); err != nil {
				return err
			}
		}
		return errors.Join(c.Delete(store.BatchBucket, b.Signature[:]), u.resolve(c, b.Items, found, b.Signature.String()))
	})
	if err == nil {
		delete(u.watches.batches, b.Signature)
		u.spentAt, u.balanceAt = time.Now(), time.Time{}
		u.draining = u.draining || slices.Contains(found, absent)
	}
	return err
}

// lookUp reads the logs' addresses. One that merely holds lamports is still free.
func (u *Uploader) lookUp(ctx context.Context, items []store.Item, minSlot uint64) (found []presence, err error) {
	addresses := make([]solana.PublicKey, len(items))
	for i, item := range items {
		if addresses[i], err = u.Program.LogAddress(u.Serial, u.owner, item.TimeUnix); err != nil {
			return nil, err
		}
	}
	accounts, _, err := u.Client.Accounts(ctx, minSlot, addresses...)
	if err != nil {
		return nil, err
	}
	found = make([]presence, len(items))
	for i, account := range accounts {
		if items[i].IsSegment || account == nil || account.Owner != u.Program.ID {
			continue
		}
		found[i] = other
		if log, err := skychain.DecodeLog(account.Data); err == nil && log == u.log(items[i]) {
			found[i] = ours
		}
	}
	return found, nil
}

// resolve takes out of the outbox each log whose address is in use.
func (u *Uploader) resolve(c store.Change, items []store.Item, found []presence, signature string) (err error) {
	for i, item := range items {
		switch found[i] {
		case absent:
			continue
		case ours:
			err = c.Settle(item, signature)
		case other:
			err = c.Refuse(item, "another log has its second")
		}
		if err != nil {
			return err
		}
		delete(u.postponed, item.Seq)
	}
	return nil
}
