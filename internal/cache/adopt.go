package cache

import (
	"errors"
	"fmt"

	"skyagent/internal/platform/words"
)

// ErrUnconfirmed means that a snapshot would remove many zones, and that none
// at a later slot has agreed yet.
var ErrUnconfirmed = errors.New("waiting for a later snapshot to agree")

// reading is every zone, as a snapshot or a catch-up found them.
type reading struct {
	records *records
	trail   *trail
	slot    uint64
	scanned bool // none of the records came from the file
}

// removal is a large loss of zones that one reading reported.
type removal struct {
	slot    uint64
	missing map[string]bool
	scanned bool
}

// adopt gives next the zones that were read, and publishes and saves it.
func (c *Cache) adopt(previous, next *Set, r reading) error {
	next.Digest = r.records.seal()
	changed := !previous.Synced || next.Digest != previous.Digest
	if next.Index, next.Rejected, next.owners = previous.Index, previous.Rejected, previous.owners; changed {
		r.records.index(next)
		if err := c.confirmRemovals(previous, next, r); err != nil {
			return err
		}
	}
	if c.doubted != nil && (r.scanned || !c.doubted.scanned) {
		c.doubted = nil
	}
	gained := r.scanned && c.lacksRules
	c.trail, c.lacksRules = r.trail, c.lacksRules && !gained
	clear(c.trail.Named)
	c.publish(next)
	if changed || gained || c.unsaved != nil || c.lost {
		_ = c.save(r.records) // reported as a health problem; the zones hold from memory
	}
	return nil
}

// confirmRemovals lets at most a fifth of the zones go on one reading's word.
func (c *Cache) confirmRemovals(previous, next *Set, r reading) error {
	if !previous.Synced {
		return nil
	}
	missing := previous.missingFrom(next)
	later := c.doubted != nil && r.slot > c.doubted.slot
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
		c.doubted = &removal{r.slot, missing, r.scanned}
	}
	return fmt.Errorf("slot %d lacks %d of %s: %w", r.slot, len(missing), words.Count(previous.Index.Len(), "zone"), ErrUnconfirmed)
}
