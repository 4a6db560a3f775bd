package solana

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"skyagent/internal/platform/words"
)

// ErrScanRefused means that an endpoint which answers other calls failed a scan.
var ErrScanRefused = errors.New("the scan was refused")

// mishapsToSplit is more in a row than a bad link gives. Over one, hundreds of parts would fare worse than the whole.
const mishapsToSplit = 8

// Collector gathers a scan. Reset is called before each attempt at the whole, since one may
// fail half-way. An error from Add ends the scan for good.
type Collector interface {
	Reset()
	Add(*Account) error
}

// Scan streams every finalized account of the program whose data starts with prefix, each once, as of
// minSlot or later, and returns the oldest slot that it read. See Scanning for what a split changes.
func (c *Client) Scan(ctx context.Context, program PublicKey, prefix []byte, minSlot uint64, into Collector) (uint64, error) {
	return c.NewScan(program, prefix, minSlot, into).Finish(ctx, func(string, int, int) {})
}

// Scanning is a scan that is made one call at a time. What an endpoint refuses is split into parts. Those
// are read at different slots, so an account that changes after Slot may be missed.
type Scanning struct {
	Slot    uint64 // the oldest that was read
	Refusal error  // why it was split; nil if it is whole

	client  *Client
	program PublicKey
	prefix  []byte
	minSlot uint64
	into    Collector

	read     int
	mishaps  int // of the next part
	todo     []part
	seen     map[PublicKey]bool
	hopeless map[*endpoint]error // those that refuse even the smallest part
}

// NewScan prepares a scan without touching the network.
func (c *Client) NewScan(program PublicKey, prefix []byte, minSlot uint64, into Collector) *Scanning {
	return &Scanning{
		client: c, program: program, prefix: prefix, minSlot: minSlot, into: into,
		todo: []part{{}}, seen: map[PublicKey]bool{}, hopeless: map[*endpoint]error{},
	}
}

// Done reports whether every part was read.
func (s *Scanning) Done() bool { return len(s.todo) == 0 }

// Parts counts those that were read, and all that are known so far.
func (s *Scanning) Parts() (read, total int) { return s.read, s.read + len(s.todo) }

// Next reads or splits one part. After an error it can be called again, and nothing is lost.
func (s *Scanning) Next(ctx context.Context) error {
	next, into := s.todo[0], s.into
	var held accountList
	if s.Refusal != nil {
		into = &held // until the answer is known to be whole and recent
	}
	refused, byRule := false, false // by an endpoint that may serve less; and not by a mishap
	slot, err := ask(ctx, s.client, func(e *endpoint) (uint64, error) {
		if err := s.hopeless[e]; err != nil {
			return 0, err
		}
		slot, err := s.readPart(ctx, e, next, into)
		if lack, ok := errors.AsType[*unserved](err); ok && errors.Is(err, ErrScanRefused) {
			refused, byRule, s.mishaps = true, byRule || !lack.mayPass, s.mishaps+1
		}
		return slot, err
	})
	if refused && errors.Is(err, ErrScanRefused) && ctx.Err() == nil {
		if !byRule && s.mishaps < mishapsToSplit {
			return s.Next(ctx)
		}
		s.mishaps = 0
		return s.split(err)
	} else if err != nil {
		return err
	}
	s.mishaps = 0
	for _, account := range held {
		if !s.seen[account.Address] {
			if err := s.into.Add(account); err != nil {
				return err
			}
			s.seen[account.Address] = true
		}
	}
	s.Slot, s.read, s.todo = min(cmp.Or(s.Slot, slot), slot), s.read+1, s.todo[1:]
	return nil
}

func (s *Scanning) split(refusal error) error {
	smaller := s.todo[0].split(s.prefix)
	if smaller == nil {
		clear(s.hopeless)
		return refusal
	}
	if s.todo = append(smaller, s.todo[1:]...); s.Refusal == nil {
		s.Refusal = refusal
		s.into.Reset()
	}
	if s.client.waiting != nil {
		s.client.waiting(fmt.Errorf("%w; %s left to read", refusal, words.Count(len(s.todo), "smaller part is", "smaller parts are")), 0)
	}
	return nil
}

// readPart checks the cluster afresh before the whole: an empty answer from another chain looks like a real one.
func (s *Scanning) readPart(ctx context.Context, e *endpoint, p part, into Collector) (uint64, error) {
	if s.Refusal == nil {
		if err := s.client.verify(ctx, e, 0); err != nil {
			return 0, err
		}
	}
	minSlot := e.recent(s.minSlot)
	options := readOptions(minSlot)
	options["withContext"], options["filters"] = true, p.filters(s.prefix)
	into.Reset()
	slot, err := e.scan(ctx, []any{s.program, options}, into)
	if err == nil {
		return slot, checkSlot(slot, minSlot)
	}
	_, ours := errors.AsType[*refusal](err)
	if e.slowDown(scanMethod, err); ours || errors.Is(err, ErrLimited) || hasCode(err, codeNotReached, codeUnhealthy) {
		return 0, err
	}
	if outage := s.client.verify(ctx, e, 0); outage != nil {
		return 0, outage
	}
	if !mayPass(err) { // its code is left out, since -32602 would pass for a verdict and spare the other endpoints
		if err = (&unserved{fmt.Errorf("%w: %s", ErrScanRefused, err.Error()), false}); p.size > 0 {
			s.hopeless[e] = err
		}
		return 0, err
	}
	return 0, &unserved{fmt.Errorf("%w: %w", ErrScanRefused, err), true}
}

// mayPass tells a mishap, which is worth a few more tries, from a rule or a time-out.
func mayPass(err error) bool {
	if status, ok := errors.AsType[*statusError](err); ok {
		return status.status >= http.StatusInternalServerError && status.status < http.StatusGatewayTimeout
	}
	if _, ok := errors.AsType[*RPCError](err); ok {
		return hasCode(err, codeScanFailed, codeInternal)
	}
	return !isTimeout(err) && !errors.Is(err, errTooLarge)
}

type accountList []*Account

func (l *accountList) Reset() { *l = nil }

func (l *accountList) Add(account *Account) error {
	*l = append(*l, account)
	return nil
}
