package cache

import (
	"context"
	"errors"
	"fmt"
	"time"

	"skyagent/internal/chain/solana"
)

// A snapshot is the fallback, and a safety net against a program upgrade or a
// faulty history. What it costs decides how often it is taken.
const (
	tinyRegistry  = 6   // zones whose snapshot is no bigger than a look at history
	zonesPerPoll  = 3   // a small registry's safety net comes to this many a poll
	smallRegistry = 400 // zones, or 260 kB uncompressed
	largeSafety   = 7 * 24 * time.Hour
	// fallbackGap for each zone spaces out a large registry's fallbacks: 17 minutes at 100,000.
	fallbackGap = 10 * time.Millisecond
)

// sync chooses between reading changes and a snapshot. waiting is whether a person asked.
func (c *Cache) sync(ctx context.Context, waiting bool) error {
	previous := c.Set()
	if c.polls++; c.unsaved != nil {
		_ = c.save(c.unsaved) // reported as a health problem
	}
	small := previous.size() <= smallRegistry
	if !previous.Synced || c.doubted != nil || c.safetyNetDue(previous) || c.lost {
		return c.snapshot(ctx, previous)
	}
	err := c.catchUp(ctx, previous, waiting)
	unclear := errors.Is(err, errUnclear) || errors.Is(err, solana.ErrNoHistory) || errors.Is(err, solana.ErrUnknownCursor)
	if err == nil || errors.Is(err, ErrUnconfirmed) || ctx.Err() != nil {
		return err
	}
	if !unclear && !small {
		return err // an outage, which a snapshot would meet too
	}
	wait := time.Duration(previous.size())*fallbackGap - time.Since(c.fellBackAt)
	if !small && !waiting && wait > 0 {
		return fmt.Errorf("%w; the next full snapshot is in %s", err, wait.Round(time.Second))
	}
	if err = c.snapshot(ctx, c.Set()); err == nil {
		c.fellBackAt = time.Now()
	}
	return err
}

// gainRules comes after a sync that worked, so that an endpoint that refuses snapshots still brings changes.
func (c *Cache) gainRules(ctx context.Context, waiting bool) error {
	if waiting || time.Since(c.fellBackAt) >= time.Duration(c.Set().size())*fallbackGap {
		c.fellBackAt = time.Now()
		if c.rulesErr = c.snapshot(ctx, c.Set()); c.rulesErr == nil {
			return nil
		}
	}
	return fmt.Errorf("the cache of an earlier version lacks the zones' rules, so they always hold until a snapshot succeeds: %w", c.rulesErr)
}

func (c *Cache) safetyNetDue(set *Set) bool {
	if size := set.size(); size <= smallRegistry {
		return size <= tinyRegistry || c.polls*zonesPerPoll >= size
	}
	if c.snapshotAt.IsZero() {
		now, trusted := c.Clock.UTC(time.Now())
		return (trusted && now.Sub(c.snapshotDate).Abs() > largeSafety) || time.Since(c.startedAt) > largeSafety
	}
	return time.Since(c.snapshotAt) > largeSafety
}
