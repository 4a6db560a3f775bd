package logger

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"skyagent/internal/backoff"
	"skyagent/internal/boltfile"
	"skyagent/internal/health"
	"skyagent/internal/record"
	"skyagent/internal/skychain"
	"skyagent/internal/solana"
)

const (
	maxBacklogBatches = 16
	maxOpenBatches    = 32 // the rest are kept for logs newer than all that are in flight
	maxCandidates     = 40 // more than any transaction holds
	fewestInFullBatch = 9
	refusalsPerRound  = 5
	firstPostponement = 5 * time.Second
	// accountOverhead is what rent counts on top of an account's data.
	accountOverhead = 128
)

// postponement holds back a log that the chain refused, so that the rest can go.
type postponement struct {
	until    time.Time
	refusals int
	reason   string
}

func (u *uploader) postponedReason() string {
	if len(u.postponed) == 0 {
		return ": their addresses hold other logs"
	}
	return ": " + u.postponed[slices.Min(slices.Collect(maps.Keys(u.postponed)))].reason
}

// funds is what one round may spend, in lamports.
type funds struct {
	rent    uint64 // of one log
	wallet  uint64 // above the payer's own rent floor
	allowed uint64 // under the daily cap
}

func (f *funds) take(lamports uint64) {
	f.wallet -= min(f.wallet, lamports)
	f.allowed -= min(f.allowed, lamports)
}

// submit starts batches while there are logs due, and returns all that are open.
func (u *uploader) submit(ctx context.Context, s *store, open []*batch) ([]*batch, error) {
	var money *funds
	limit := maxCandidates
	for refusals := 0; len(open) < maxOpenBatches; {
		items, terms, err := u.nextBatch(ctx, s, open)
		if err != nil || len(items) == 0 {
			return open, err
		}
		if money == nil {
			if money, err = u.funds(ctx, s, open); err != nil {
				return open, err
			}
		}
		if items, err = u.affordable(items[:min(limit, len(items))], terms, money); err != nil {
			if len(open) > 0 && !u.Health.Has(health.WalletEmpty) && !u.Health.Has(health.DailyCap) {
				return open, nil // the balance may already show what the open ones cost
			}
			return open, err
		}
		slices.Reverse(items) // oldest first on chain
		b, err := u.start(ctx, s, items, terms, money.rent)
		refused, isRefusal := errors.AsType[*solana.TxError](err)
		switch {
		case err == nil:
			open = append(open, b)
			money.take(b.cost())
		case errors.Is(err, solana.ErrTermsChanged):
		case !isRefusal || refusals == refusalsPerRound:
			return open, err
		case refused.TooBig() && len(items) > 1:
			limit = len(items) / 2
		default:
			refusals++
			if err := u.handleRefusal(ctx, s, items, refused); err != nil {
				return open, err
			}
		}
	}
	return open, nil
}

// nextBatch returns the items of one transaction, if it is full or has waited enough.
func (u *uploader) nextBatch(ctx context.Context, s *store, open []*batch) (items []Item, terms solana.Terms, err error) {
	u.draining = u.flush.Swap(false) || u.draining
	if items, err = u.candidates(s, open); err != nil {
		return nil, terms, err
	}
	u.keepBuilt(items)
	if len(items) == 0 {
		u.waitingSince, u.draining = time.Time{}, false
		return nil, terms, nil
	}
	if len(open) >= maxBacklogBatches && !newerThanAll(items[0], open) {
		return nil, terms, nil
	}
	if u.waitingSince.IsZero() {
		u.waitingSince = time.Now()
	}
	u.draining = u.draining || time.Since(u.waitingSince) >= u.FlushInterval
	if !u.draining && len(items) < u.fullAt {
		return nil, terms, nil
	}
	if terms, err = u.Client.Terms(ctx, u.MaxPriorityFee); err != nil {
		return nil, terms, err
	}
	instructions, err := u.instructions(items)
	if err != nil {
		return nil, terms, err
	}
	n := terms.Fit(u.owner, instructions)
	if n < len(items) {
		u.fullAt = n
	} else if !u.draining {
		n = 0
	}
	return items[:n], terms, nil
}

func newerThanAll(item Item, open []*batch) bool {
	return !slices.ContainsFunc(open, func(b *batch) bool { return b.Items[len(b.Items)-1].Seq > item.Seq })
}

// candidates lists the newest logs that can go now, so that a fresh event never
// waits behind a backlog. Of logs that share a second, one goes at a time.
func (u *uploader) candidates(s *store, open []*batch) (items []Item, err error) {
	inBatch, seconds := map[string]bool{}, map[uint64]bool{}
	for _, b := range open {
		for _, item := range b.Items {
			inBatch[string(boltfile.Key(item.Seq))], seconds[item.TimeUnix] = true, true
		}
	}
	now := time.Now()
	consider := boltfile.Decoded(func(item Item) error {
		if (item.IsSegment || !seconds[item.TimeUnix]) && !now.Before(u.postponed[item.Seq].until) {
			seconds[item.TimeUnix] = true
			items = append(items, item)
		}
		if len(items) == maxCandidates {
			return boltfile.Stop
		}
		return nil
	})
	err = s.file.View(func(tx boltfile.Tx) error {
		return tx.EachNewestFirst(outboxBucket, func(key, value []byte) error {
			if inBatch[string(key)] { // hundreds may be, so they are not decoded
				return nil
			}
			return consider(key, value)
		})
	})
	return items, err
}

// instructions reuses what it can, since deriving a log's address is slow.
func (u *uploader) instructions(items []Item) (instructions []solana.Instruction, err error) {
	instructions = make([]solana.Instruction, len(items))
	for i, item := range items {
		if item.IsSegment {
			instructions[i] = u.memo(item)
			continue
		}
		log := u.log(item)
		if u.built[log] == nil {
			if u.built[log], err = u.Program.CreateLog(u.owner, log); err != nil {
				return nil, err
			}
		}
		instructions[i] = u.built[log]
	}
	return instructions, nil
}

// keepBuilt forgets the instructions of all other logs.
func (u *uploader) keepBuilt(items []Item) {
	kept := map[skychain.Log]solana.Instruction{}
	for _, item := range items {
		kept[u.log(item)] = u.built[u.log(item)]
	}
	u.built = kept
}

// memo lists no signer: that costs compute, and the fee payer has signed anyway.
// The more private of the settings then and now decides its form.
func (u *uploader) memo(item Item) solana.Instruction {
	text := record.TrackMemo(item.Segment)
	if item.Private || u.Private {
		text = record.DigestMemo(item.Segment)
	}
	return solana.Memo(text)
}

func (u *uploader) funds(ctx context.Context, s *store, open []*batch) (*funds, error) {
	rent, err := u.Client.Rent(ctx, skychain.LogSize)
	if err != nil {
		return nil, err
	}
	balance, err := u.recentBalance(ctx, 2*maxCandidates*rent)
	if err != nil {
		return nil, err
	}
	stored := s.totals.Load().Spending
	recent := stored.recent(u.dayClock())
	if !maps.Equal(stored, recent) { // or what was just given a date would never lapse
		if err := s.update(func(c change) error { c.Spending = recent; return nil }); err != nil {
			return nil, err
		}
	}
	floor := rent * accountOverhead / (accountOverhead + skychain.LogSize)
	f := &funds{rent: rent, wallet: balance - min(balance, floor), allowed: u.MaxLamportsPerDay - min(u.MaxLamportsPerDay, recent.total())}
	for _, b := range open {
		f.take(b.cost())
	}
	return f, nil
}

// affordable trims the items to what the wallet and the cap allow.
func (u *uploader) affordable(items []Item, terms solana.Terms, money *funds) ([]Item, error) {
	cost := terms.MaxFee()
	items = slices.DeleteFunc(items, func(item Item) bool { // a segment may still go when an account cannot
		if cost+item.rentAt(money.rent) > min(money.wallet, money.allowed) {
			return true
		}
		cost += item.rentAt(money.rent)
		return false
	})
	switch {
	case len(items) > 0:
		return items, nil
	case money.allowed < money.wallet:
		return nil, pausef(health.DailyCap, "the next log would pass the cap of %g SOL a day", float64(u.MaxLamportsPerDay)/solana.LamportsPerSOL)
	}
	return nil, u.walletEmpty()
}

func (u *uploader) walletEmpty() error {
	return pausef(health.WalletEmpty, "%s has too little SOL for the next log", u.owner)
}

// start signs a batch, stores it, and only then sends it.
func (u *uploader) start(ctx context.Context, s *store, items []Item, terms solana.Terms, rent uint64) (*batch, error) {
	instructions, err := u.instructions(items)
	if err != nil {
		return nil, err
	}
	signed, err := u.Client.Prepare(ctx, u.key, terms, instructions)
	if err != nil {
		return nil, err
	}
	for i := range items {
		items[i].Private = items[i].IsSegment && (items[i].Private || u.Private)
	}
	b := &batch{Signed: *signed, Items: items, Rent: rent}
	if err := s.update(func(c change) error { return c.PutJSON(batchBucket, b.Signature[:], b) }); err != nil {
		return nil, err
	}
	if u.send(ctx, b) == nil { // or followUp sends it again, and reports if that fails
		u.watches.started(b)
	}
	return b, nil
}

// handleRefusal acts on a failed simulation: it pauses if no log could pass,
// and otherwise gets the one to blame out of the way.
func (u *uploader) handleRefusal(ctx context.Context, s *store, items []Item, refused *solana.TxError) error {
	switch {
	case refused.LacksFunds():
		return u.walletEmpty()
	case refused.WrongProgram():
		return pausef(health.ProgramMismatch, "program %s does not take our logs: %v", u.Program.ID, refused)
	case refused.Instruction < 0 || refused.Instruction >= len(items):
		return refused
	}
	item := items[refused.Instruction]
	if refused.IsCustom(skychain.CodeAlreadyInUse) {
		found, err := u.lookUp(ctx, items, 0)
		if err != nil {
			return err
		}
		if found[refused.Instruction] != absent {
			return s.update(func(c change) error { return u.resolve(c, items, found, "") })
		}
	}
	refusals := u.postponed[item.Seq].refusals + 1
	u.postponed[item.Seq] = postponement{time.Now().Add(backoff.Delay(refusals, firstPostponement, time.Hour)), refusals, refused.Error()}
	return nil
}
