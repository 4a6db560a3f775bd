package cache

import (
	"context"
	"errors"
	"fmt"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status/health"
)

// ErrUnconfirmed means that a snapshot would remove many zones, and that none
// at a later slot has agreed yet.
var ErrUnconfirmed = errors.New("waiting for a later snapshot to agree")

// removal is a large loss of zones that one snapshot reported.
type removal struct {
	slot    uint64
	missing map[string]bool
}

// Run syncs every interval until ctx ends, and sooner after a failure.
func (c *Cache) Run(ctx context.Context, interval time.Duration) {
	for failures := 0; ; {
		wait := interval
		if err := c.Sync(ctx); err == nil || errors.Is(err, ErrUnconfirmed) {
			failures = 0
		} else {
			failures++
			wait = backoff.Delay(failures, min(time.Second, interval), interval)
		}
		if backoff.Sleep(ctx, wait) != nil {
			return
		}
	}
}

// Sync brings the set up to date. On any error the set stays as it was.
func (c *Cache) Sync(ctx context.Context) error { return c.syncAndReport(ctx, false) }

func (c *Cache) syncAndReport(ctx context.Context, waiting bool) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.returnMemory(c.Set().Digest)
	err := c.sync(ctx, waiting)
	if err == nil && c.lacksRules {
		err = c.gainRules(ctx, waiting)
	}
	return c.report(ctx, err)
}

// SyncNow is Sync for someone who is waiting: it fetches the second snapshot
// that a large removal needs, and fails if the result is not on the disk. With
// reset it believes the chain whatever the cache held.
func (c *Cache) SyncNow(ctx context.Context, reset bool) error {
	var err error
	if reset {
		err = c.reset(ctx)
	} else {
		err = c.syncAndReport(ctx, true)
	}
	for tries := 0; errors.Is(err, ErrUnconfirmed) && tries < 10 && backoff.Sleep(ctx, time.Second) == nil; tries++ {
		err = c.Sync(ctx)
	}
	if err != nil {
		return err
	}
	return c.Checkpoint()
}

func (c *Cache) reset(ctx context.Context) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.returnMemory(c.Set().Digest)
	pinned := c.Client.Genesis()
	c.Client.Pin(solana.Hash{})
	err := c.snapshot(ctx, &Set{})
	if err != nil {
		c.Client.Pin(pinned)
	}
	return c.report(ctx, err)
}

func (c *Cache) report(ctx context.Context, err error) error {
	if ctx.Err() == nil {
		unconfirmed := errors.Is(err, ErrUnconfirmed)
		c.Health.SetIf(unconfirmed, health.ZonesShrinking, "%v", err)
		c.Health.SetIf(errors.Is(err, solana.ErrWrongCluster), health.WrongCluster, "%v", err)
		c.Health.SetIf(err != nil && !unconfirmed, health.SyncFailed, "zones could not be synced: %v", err)
	}
	return err
}

// snapshot fetches every zone, to succeed previous.
func (c *Cache) snapshot(ctx context.Context, previous *Set) error {
	started := time.Now()
	fetched := &records{program: c.Program}
	slot, err := c.Client.Scan(ctx, c.Program, skychain.ZoneDiscriminator, previous.Slot, fetched)
	if err != nil {
		return err
	}
	if fetched.count == 0 {
		if err := c.checkProgramExists(ctx, previous); err != nil {
			return err
		}
	}
	c.polls, c.snapshotAt, c.seenSlot = 0, started, 0
	return c.adopt(previous, fetched, true, slot, started)
}

// checkProgramExists keeps a mistyped program_id from reading as an open sky.
func (c *Cache) checkProgramExists(ctx context.Context, previous *Set) error {
	if previous.Synced {
		return nil
	}
	accounts, _, err := c.Client.Accounts(ctx, 0, c.Program)
	if err == nil && accounts[0] == nil {
		return fmt.Errorf("no program %s is deployed on this cluster; check chain.program_id", c.Program)
	}
	return err
}

// adopt publishes and saves the records, which held at slot. They are fresh if none came from the file.
func (c *Cache) adopt(previous *Set, r *records, fresh bool, slot uint64, at time.Time) error {
	next := &Set{Synced: true, Slot: slot, Digest: r.seal(), checkedAt: at}
	changed := !previous.Synced || next.Digest != previous.Digest
	if next.Index, next.Rejected, next.owners = previous.Index, previous.Rejected, previous.owners; changed {
		r.index(next)
		if err := c.confirmRemovals(previous, next); err != nil {
			return err
		}
	}
	gained := fresh && c.lacksRules
	c.doubted, c.lacksRules = nil, c.lacksRules && !fresh
	c.publish(next)
	if changed || gained || c.unsaved != nil || c.lost {
		_ = c.save(r) // reported as a health problem; the zones hold from memory
	}
	return nil
}

// confirmRemovals lets at most a fifth of the zones go on one snapshot's word.
func (c *Cache) confirmRemovals(previous, next *Set) error {
	if !previous.Synced {
		return nil
	}
	missing := previous.missingFrom(next)
	later := c.doubted != nil && next.Slot > c.doubted.slot
	unconfirmed := 0
	for id := range missing {
		if !later || !c.doubted.missing[id] {
			unconfirmed++
		}
	}
	if unconfirmed*5 <= previous.Index.Len() {
		return nil
	}
	if c.doubted == nil || later {
		c.doubted = &removal{next.Slot, missing}
	}
	return fmt.Errorf("slot %d lacks %d of %d zones: %w", next.Slot, len(missing), previous.Index.Len(), ErrUnconfirmed)
}
