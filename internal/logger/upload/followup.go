package upload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/logger/store"
	"skyagent/internal/platform/boltfile"
)

const (
	resendEvery = 2 * time.Second
	// archivePatience is how long a batch of memos alone waits for an archive that says to try again.
	archivePatience = 5 * time.Minute
)

// presence is what a log's address holds.
type presence int

const (
	absent presence = iota
	ours
	twin // this drone's log of the same second
	other
)

// followUp closes the batches whose fate is known, sends the unseen ones again,
// and returns those still open. Their logs are never signed anew meanwhile.
func (u *Uploader) followUp(ctx context.Context, s *store.Store, open []*store.Batch) ([]*store.Batch, error) {
	signed := make([]*solana.Signed, len(open))
	for i, b := range open {
		if u.watches.batches[b.Signature] == nil {
			u.bid.AtLeast(b.Price) // what an earlier run had learnt
		}
		signed[i], u.watches.of(b).held = &b.Signed, u.holds(b)
	}
	if u.noteWaits(); u.watches.untilPoll(open) > 0 {
		return open, nil
	}
	outcomes, undecided := u.Client.Outcomes(ctx, signed)
	if outcomes == nil {
		return open, u.watches.unanswered(open, undecided)
	}
	var still []*store.Batch
	var failure error
	callFailed := false // then the next batch's call waits for a round of its own
	for i, b := range open {
		w, outcome := u.watches.of(b), outcomes[i]
		u.watches.polled(b, outcome.Fate)
		mayCall := !callFailed && !time.Now().Before(w.retryAt)
		var found []presence
		switch {
		case outcome.Fate == solana.Finalized:
			found = slices.Repeat([]presence{ours}, len(b.Items))
		case outcome.Fate == solana.Failed:
			found, failure = make([]presence, len(b.Items)), fmt.Errorf("a transaction failed on chain: %w", outcome.Err)
		case outcome.Fate == solana.Seen:
			w.tried(nil)
		case !mayCall:
		case outcome.Fate == solana.Expired:
			var err error
			found, err = u.afterExpiry(ctx, s, b, outcome)
			if errors.Is(err, boltfile.ErrDamaged) {
				return open, err
			}
			w.tried(err)
			callFailed = err != nil
		case time.Since(w.sentAt) >= resendEvery:
			err := u.send(ctx, b)
			w.tried(cmp.Or(err, undecided))
			callFailed = err != nil
		}
		if found == nil {
			still = append(still, b)
		} else if err := u.close(s, b, outcome, found); err != nil {
			return open, err
		}
	}
	return still, failure
}

// send returns only faults of the network. A refusal may be a lagging node's,
// so the batch stays open until it expires.
func (u *Uploader) send(ctx context.Context, b *store.Batch) error {
	w := u.watches.of(b)
	if w.held = u.holds(b); w.held {
		return nil
	}
	if time.Since(w.relayedAt) >= solana.RelayEvery {
		w.relayedAt = time.Now()
		u.Client.Relay(ctx, &b.Signed)
	}
	err := u.Client.Send(ctx, &b.Signed)
	_, refused := errors.AsType[*solana.TxError](err)
	if w.reachedNode = err == nil || refused; !w.reachedNode {
		return err
	}
	w.sentAt, w.refusal = time.Now(), err
	return nil
}

// afterExpiry finds out what landed unseen: after a long outage no status is left, but the accounts tell.
// It returns nil while that cannot be told. Memos alone leave no such trace, so they go again once
// no history has them, and readers drop any duplicates.
func (u *Uploader) afterExpiry(ctx context.Context, s *store.Store, b *store.Batch, outcome solana.Outcome) ([]presence, error) {
	found, err := u.lookUp(ctx, s, b.Items, outcome.Slot)
	if err != nil {
		return nil, err
	}
	witnesses, landed := 0, true
	for i, item := range b.Items {
		if !item.IsSegment {
			witnesses, landed = witnesses+1, landed && found[i] == ours
		}
	}
	if witnesses > 0 && landed { // a batch lands whole or not at all
		return slices.Repeat([]presence{ours}, len(b.Items)), nil
	}
	if w := u.watches.of(b); witnesses == 0 && outcome.Unsure {
		if w.unsureSince = earliest(w.unsureSince, time.Now()); time.Since(w.unsureSince) < archivePatience {
			return nil, nil
		}
	}
	return found, nil
}

// close records a batch's end. Logs that did not land stay in the outbox.
func (u *Uploader) close(s *store.Store, b *store.Batch, outcome solana.Outcome, found []presence) error {
	landed := !slices.ContainsFunc(found, func(p presence) bool { return p != ours })
	cost, signature := uint64(0), ""
	if landed {
		cost, signature = b.Cost(), b.Signature.String()
	} else if outcome.Fate == solana.Failed {
		cost = b.Fee
	}
	update := s.Update
	if len(u.watches.batches) > 1 { // another write is near, and a power cut before it only has the batch closed again
		update = s.UpdateLazily
	}
	err := update(func(c store.Change) error {
		c.Spend(u.dayClock(), cost)
		if cost > 0 {
			if err := c.Charge(b, landed); err != nil {
				return err
			}
		}
		return errors.Join(c.Delete(store.BatchBucket, b.Signature[:]), resolve(c, b.Items, found, signature))
	})
	if err != nil {
		return err
	}
	switch w := u.watches.of(b); {
	case w.held:
		u.held.surveyed = false
	case outcome.Fate == solana.Expired && !landed:
		u.noteExpiry(b, w)
	case outcome.Fate == solana.Failed && outcome.Err.Instruction >= 0 && outcome.Err.Instruction < len(b.Items):
		u.postpone(b.Items[outcome.Err.Instruction], outcome.Err) // or it would sink every batch that it joins
	}
	u.forget(b.Items, found)
	delete(u.watches.batches, b.Signature)
	u.spentAt, u.balanceAt = time.Now(), time.Time{}
	u.draining = u.draining || slices.Contains(found, absent)
	return nil
}

// lookUp reads the logs' addresses. One that merely holds lamports is still free.
func (u *Uploader) lookUp(ctx context.Context, s *store.Store, items []store.Item, minSlot uint64) ([]presence, error) {
	var addresses []solana.PublicKey
	var indexes []int
	for i, item := range items {
		if item.IsSegment {
			continue
		}
		address, err := u.Program.LogAddress(cmp.Or(item.Serial, u.Serial), u.owner, item.TimeUnix)
		if err != nil {
			return nil, err
		}
		addresses, indexes = append(addresses, address), append(indexes, i)
	}
	accounts, _, err := u.Client.Accounts(ctx, minSlot, addresses...)
	if err != nil {
		return nil, err
	}
	found := make([]presence, len(items))
	var logged map[uint64]bool
	for k, account := range accounts {
		if account == nil || account.Owner != u.Program.ID {
			continue
		}
		if logged == nil {
			if logged, err = loggedSeconds(s, items); err != nil {
				return nil, err
			}
		}
		i := indexes[k]
		switch log, err := skychain.DecodeLog(account.Data); {
		case logged[items[i].TimeUnix]:
			found[i] = twin
		case err == nil && log == u.log(items[i]):
			found[i] = ours
		default:
			found[i] = other
		}
	}
	return found, nil
}

// resolve takes out of the outbox each log whose address is in use.
func resolve(c store.Change, items []store.Item, found []presence, signature string) (err error) {
	for i, item := range items {
		switch found[i] {
		case ours:
			err = c.Settle(item, signature)
		case twin:
			err = settleTwin(c, item, store.OutboxBucket, &c.Pending)
		case other:
			err = c.Refuse(item, "another log has its second")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// forget drops what is remembered of the logs that resolve took out.
func (u *Uploader) forget(items []store.Item, found []presence) {
	for i, item := range items {
		if found[i] != absent {
			delete(u.postponed, item.Seq)
			delete(u.expiring, item.Seq)
			u.held.forget(item.Seq)
		}
	}
}
