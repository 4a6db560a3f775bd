package cache

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
)

const (
	maxOwners = 4
	// maxChanges is the most transactions that are ever read in place of a snapshot.
	maxChanges = 1000
	pageSize   = 25
	// advanceEvery is how often the slot is moved up when there is no history at all.
	advanceEvery = 10 * time.Minute
	// indexLag is how many slots a node's history may trail its state by.
	indexLag = 300
)

// errUnclear means that history cannot say what changed.
var errUnclear = errors.New("history does not show what changed")

// catchUp applies what changed since the set's slot, by reading the accounts
// that new transactions name. Each create and edit lists the Authority account,
// and each delete is signed by the zone's owner.
func (c *Cache) catchUp(ctx context.Context, previous *Set, waiting bool) error {
	started := time.Now()
	authority, err := skychain.Program{ID: c.Program}.AuthorityAddress()
	if err != nil || len(previous.owners) > maxOwners {
		return errUnclear
	}
	watched := append([]solana.PublicKey{authority}, previous.owners...)
	newest, anyEmpty, err := c.newestSlot(ctx, watched, previous.Slot)
	switch {
	case err != nil:
		return err
	case newest > previous.Slot:
		return c.applyChanges(ctx, previous, watched, newest, started)
	case anyEmpty && waiting && previous.size() <= smallRegistry:
		return errUnclear // someone is waiting, and to be sure costs little
	}
	next := *previous
	if next.checkedAt = started; anyEmpty {
		if next.Slot, err = c.quietUntil(ctx, previous.Slot); err != nil {
			return err
		}
	}
	c.set.Store(&next)
	return nil
}

func (c *Cache) newestSlot(ctx context.Context, watched []solana.PublicKey, floor uint64) (newest uint64, anyEmpty bool, err error) {
	for _, address := range watched {
		entries, err := c.Client.Signatures(ctx, address, solana.Page{Limit: 1, MinSlot: floor})
		if err != nil {
			return 0, false, err
		}
		if len(entries) == 0 {
			anyEmpty = true
		} else {
			newest = max(newest, entries[0].Slot)
		}
	}
	return newest, anyEmpty, nil
}

// requireHistory tells "nothing happened" from "the node has forgotten".
func (c *Cache) requireHistory(ctx context.Context, since uint64) error {
	first, err := c.Client.FirstAvailableBlock(ctx)
	if err == nil && first > since+1 {
		return fmt.Errorf("%w: it starts at slot %d, after %d", errUnclear, first, since)
	}
	return err
}

// quietUntil accepts an empty history, and moves the slot up so that it stays
// within what the node remembers.
func (c *Cache) quietUntil(ctx context.Context, since uint64) (uint64, error) {
	if err := c.requireHistory(ctx, since); err != nil || time.Since(c.advancedAt) < advanceEvery {
		return since, err
	}
	// The slot is used only next time, once a listing made after it has come back empty.
	quiet := max(since, c.seenSlot-min(c.seenSlot, indexLag))
	slot, err := c.Client.Slot(ctx, since)
	if err == nil {
		c.seenSlot, c.advancedAt = slot, time.Now()
	}
	return quiet, err
}

func (c *Cache) applyChanges(ctx context.Context, previous *Set, watched []solana.PublicKey, newest uint64, started time.Time) error {
	signatures := map[solana.Signature]bool{}
	for _, address := range watched {
		if err := c.listSince(ctx, address, previous, newest, signatures); err != nil {
			return err
		}
	}
	named := map[solana.PublicKey]bool{}
	for signature := range signatures {
		addresses, err := c.Client.Named(ctx, signature, c.Program)
		if err != nil {
			return err
		}
		for _, address := range addresses {
			named[address] = true
		}
	}
	if len(named) == 0 {
		next := *previous
		next.Slot, next.checkedAt = newest, started
		c.set.Store(&next)
		return nil
	}
	accounts, _, err := c.Client.Accounts(ctx, newest, slices.Collect(maps.Keys(named))...)
	if err != nil {
		return err
	}
	stored := c.copyOfRecords(previous)
	if stored == nil {
		c.lost = true
		return errUnclear
	}
	stored.remove(named)
	for _, account := range accounts {
		if account != nil && account.Owner == c.Program {
			if err := stored.Add(account); err != nil {
				return err
			}
		}
	}
	return c.adopt(previous, stored, false, newest, started)
}

func (c *Cache) copyOfRecords(set *Set) *records {
	if c.unsaved != nil {
		r := &records{program: c.Program}
		for i, s := range c.unsaved.shards {
			r.shards[i] = slices.Clone(s)
		}
		return r
	}
	h, r, err := readFile(c.path)
	if err != nil || h.Digest != set.Digest {
		return nil
	}
	return r
}

// listSince adds the address's successful transactions after the set's slot, up to newest.
func (c *Cache) listSince(ctx context.Context, address solana.PublicKey, previous *Set, newest uint64, into map[solana.Signature]bool) error {
	// Past this many, a snapshot is the smaller download.
	most := min(10+previous.size()/20, maxChanges)
	page := solana.Page{Limit: pageSize, MinSlot: newest}
	for listed := 0; listed <= most; {
		entries, err := c.Client.Signatures(ctx, address, page)
		if err != nil {
			return err
		}
		if len(entries) == 0 {
			return c.requireHistory(ctx, previous.Slot)
		}
		for _, entry := range entries {
			if entry.Slot <= previous.Slot {
				return nil
			}
			if listed++; !entry.Failed && entry.Slot <= newest {
				into[entry.Signature] = true
			}
			page.Before = entry.Signature
		}
	}
	return fmt.Errorf("%w: there are over %d new transactions", errUnclear, most)
}
