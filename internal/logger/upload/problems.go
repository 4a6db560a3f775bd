package upload

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/logger/store"
	"skyagent/internal/platform/words"
	"skyagent/internal/status/health"
)

// lastingRefusals tells a log that the chain will not take from one that met a lagging node.
const lastingRefusals = 4

var uploadProblems = []health.Code{health.UploadFailed, health.WalletEmpty, health.DailyCap, health.ProgramMismatch}

// pause is a reason to stop uploading that time or the operator will mend.
type pause struct {
	code    health.Code
	message string
}

func (p *pause) Error() string { return p.message }

func pausef(code health.Code, format string, args ...any) error {
	return &pause{code, fmt.Sprintf(format, args...)}
}

// waits is what Check needs of the last round. A zero time is no wait.
type waits struct {
	open, expired time.Time // since the oldest open batch was signed, and the oldest log that expired
	price         uint64    // of the last batch that expired
	refusal       error     // of a node, to take that batch
}

// report names the problems that a round has met.
func (u *Uploader) report(err error) {
	for _, w := range u.watches.batches {
		if !w.held {
			err = cmp.Or(err, w.err)
		}
	}
	if u.holdAll.Load() {
		err = nil // nothing is meant to be sent
	}
	code := health.UploadFailed
	if p, ok := errors.AsType[*pause](err); ok {
		code = p.code
	}
	for _, problem := range uploadProblems {
		u.Health.SetIf(err != nil && problem == code, problem, "uploads are paused: %v", err)
	}
	refused, reason := u.Store.Load().Counts().Refused, "their addresses hold other logs"
	for _, seq := range slices.Sorted(maps.Keys(u.postponed)) {
		if p := u.postponed[seq]; p.refusals >= lastingRefusals {
			refused, reason = refused+1, p.reason
		}
	}
	u.Health.SetIf(refused > 0 && !u.holdAll.Load(), health.LogsRefused, "the chain refuses %s kept: %s", words.Count(refused, "log, which is", "logs, which are"), reason)
	u.noteWaits()
	u.Check()
}

// noteExpiry raises the price, and keeps the time for as long as any of the batch's logs is unsent.
func (u *Uploader) noteExpiry(b *store.Batch, w *watch) {
	u.bid.Expired(b.Price)
	u.lastExpiry = waits{price: b.Price, refusal: w.refusal}
	if w.reachedNode { // or it expired in an outage, which has its own name
		for _, item := range b.Items {
			u.expiring[item.Seq] = earliest(u.expiring[item.Seq], w.since)
		}
	}
}

func earliest(a, b time.Time) time.Time {
	if a.IsZero() || b.Before(a) {
		return b
	}
	return a
}

func (u *Uploader) noteWaits() {
	now := u.lastExpiry
	for _, w := range u.watches.batches {
		if !w.held {
			now.open = earliest(now.open, w.since)
		}
	}
	for _, since := range u.expiring {
		now.expired = earliest(now.expired, since)
	}
	u.waits.Store(&now)
}

// Check raises the problems that come with time, even while a slow endpoint holds up the round.
func (u *Uploader) Check() {
	w := u.waits.Load()
	if w == nil || u.holdAll.Load() {
		w = &waits{}
	}
	overdue := func(since time.Time) bool { return !since.IsZero() && time.Since(since) > solana.SettleWithin }
	u.Health.SetIf(overdue(w.open), health.UploadStalled, "a transaction has neither become final nor expired in %.0f s", solana.SettleWithin.Seconds())
	cause := fmt.Sprintf("the last offered %s a unit, and chain.max_priority_fee allows %d", words.Count(w.price, "micro-lamport"), u.MaxPriorityFee)
	if w.refusal != nil {
		cause = "the endpoint refused the last: " + w.refusal.Error()
	}
	u.Health.SetIf(overdue(w.expired), health.UploadExpiring, "transactions expire before they land; %s", cause)
}
