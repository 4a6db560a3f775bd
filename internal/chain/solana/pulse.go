package solana

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gagliardetto/solana-go/rpc"

	"skyagent/internal/platform/backoff"
)

const (
	frozenAfter  = 30 * time.Second
	healthEvery  = time.Minute
	healthTries  = 3
	shortestSlot = 200 * time.Millisecond
	// backendSpread is how many slots the healthy nodes behind one URL may differ by.
	backendSpread = 150
)

var (
	// ErrFrozen means that an endpoint has stopped following the chain. It still answers, from its old state.
	ErrFrozen = errors.New("the node has stopped following the chain")

	errStill = errors.New("waiting for a sign that the node follows the chain")
)

// pulse is what an endpoint's finalized slot was seen to do.
type pulse struct {
	slot          uint64    // the highest, since a balancer's nodes differ
	since, seenAt time.Time // when it was first and last seen
	movedAt       time.Time // it cannot have stopped before this
	leapt         bool      // the last reading rose faster than a chain does

	healthyAt  time.Time
	behind     bool // by its own last word
	unanswered int  // health checks in a row
}

func (p *pulse) take(slot uint64, asked time.Time) {
	leaptBefore := p.leapt
	p.leapt = false
	switch now := time.Now(); {
	case p.since.IsZero():
		p.slot, p.since, p.seenAt = slot, now, asked
	case slot > p.slot:
		between, gap := time.Duration(min(slot-p.slot-1, 1<<30))*shortestSlot, now.Sub(p.seenAt)
		// One leap may be from a balancer's stopped node to another.
		if p.leapt = between > gap+backendSpread*shortestSlot; !p.leapt || leaptBefore {
			p.movedAt = p.seenAt.Add(min(between, gap))
		}
		p.slot, p.since, p.seenAt = slot, now, asked
	case slot == p.slot, now.Sub(p.seenAt) > verifyEvery: // one wild answer must not count for good
		p.slot, p.seenAt = slot, asked
	}
}

func (p pulse) live() bool { return !p.movedAt.IsZero() && time.Since(p.movedAt) < frozenAfter }

// vet passes an endpoint that serves our chain, moves with it and does not call itself behind.
func (c *Client) vet(ctx context.Context, e *endpoint) error {
	if err := c.verify(ctx, e, verifyEvery); err != nil {
		return err
	}
	if err := e.checkHealth(ctx); err != nil {
		return err
	}
	return e.awaitSlot(ctx, time.Duration(c.leastPause.Load()))
}

// SparePolls has the client wait out a whole slot before it looks for the next: a little slower, for fewer requests.
func (c *Client) SparePolls() { c.leastPause.Store(int64(500 * time.Millisecond)) }

func (e *endpoint) withPulse(change func(*pulse)) pulse {
	e.mu.Lock()
	defer e.mu.Unlock()
	change(&e.pulse)
	return e.pulse
}

func (e *endpoint) lastPulse() pulse { return e.withPulse(func(*pulse) {}) }

// checkHealth finds the node that advances far behind the tip. Not every provider offers getHealth, so one
// that keeps failing it is judged by its slot alone, unless it has called itself behind.
func (e *endpoint) checkHealth(ctx context.Context) error {
	if at := e.lastPulse().healthyAt; !at.IsZero() && time.Since(at) < healthEvery {
		return nil
	}
	err := e.CallForInto(ctx, new(any), "getHealth", nil)
	if callsItselfBehind(err) {
		e.withPulse(func(p *pulse) { p.behind = true })
		return fmt.Errorf("%w: %w", ErrFrozen, err)
	}
	if err == nil || hasCode(err, codeNoSuchMethod) {
		e.withPulse(func(p *pulse) { p.healthyAt, p.behind, p.unanswered = time.Now(), false, 0 })
		return nil
	}
	if ctx.Err() != nil {
		return err
	}
	if p := e.withPulse(func(p *pulse) { p.unanswered++ }); p.behind || p.unanswered < healthTries {
		return fmt.Errorf("getHealth: %w", err)
	}
	e.withPulse(func(p *pulse) { p.healthyAt = time.Now() })
	return nil
}

func callsItselfBehind(err error) bool {
	return hasCode(err, codeUnhealthy) && !errors.Is(err, ErrLimited)
}

// awaitSlot reads the finalized slot until it has moved. It soon gives the other endpoints a turn.
func (e *endpoint) awaitSlot(ctx context.Context, leastPause time.Duration) error {
	started := time.Now()
	for polls, p := 1, e.lastPulse(); !p.live(); polls++ {
		asked := time.Now()
		slot, err := e.rpc.GetSlot(ctx, rpc.CommitmentFinalized)
		if err != nil {
			return err
		}
		p = e.withPulse(func(p *pulse) { p.take(slot, asked) })
		if slot < p.slot { // a test validator that was reset, perhaps
			e.mu.Lock()
			e.verifiedAt = time.Time{}
			e.mu.Unlock()
		}
		stood := time.Since(p.since)
		standing := func(verdict error) error {
			return fmt.Errorf("%w: its finalized slot has not passed %d for %s", verdict, p.slot, stood.Round(time.Second))
		}
		switch {
		case p.live():
		case stood >= frozenAfter && slot == p.slot, stood >= frozenAfter && polls >= attemptsPerEndpoint:
			return standing(ErrFrozen)
		case stood >= longestWait && stood < frozenAfter, time.Since(started) >= frozenAfter,
			backoff.Sleep(ctx, max(leastPause, backoff.Delay(polls, 100*time.Millisecond, time.Second))) != nil:
			return standing(errStill)
		}
	}
	return nil
}

// recent raises a read's lowest slot to near the endpoint's own, against a stopped node behind a balancer.
func (e *endpoint) recent(minSlot uint64) uint64 {
	slot := e.lastPulse().slot
	return max(minSlot, slot-min(slot, backendSpread))
}

// Frozen gives the reason for each endpoint that is passed over because it has stopped.
func (c *Client) Frozen() (frozen []error) {
	for _, e := range c.endpoints {
		e.mu.Lock()
		inUse, reason := e.failures == 0, e.lastErr
		e.mu.Unlock()
		if inUse {
			break
		}
		if errors.Is(reason, ErrFrozen) {
			frozen = append(frozen, reason)
		}
	}
	return frozen
}

// StandsStill reports whether err says that a node is frozen, or did not move for as long as the caller waited.
func StandsStill(err error) bool { return errors.Is(err, ErrFrozen) || errors.Is(err, errStill) }
