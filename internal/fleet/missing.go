package fleet

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"skyagent/internal/chain/history"
	"skyagent/internal/record"
)

const (
	// stillBusy is how long after its last memo a drone may be taken to be flying.
	stillBusy = 15 * time.Minute
	// stillFlying is the same for the last date in a flight, which an outage leaves further behind.
	stillFlying = time.Hour
	// stillSending is the same for a backlog, which goes without a pause but for a transaction that expires.
	stillSending = 3 * time.Minute
)

// holes are the places where a key's chain of hashes is broken, in words, by what explains each.
type holes struct {
	flights, segments, restarts, unfinished, pruned, uploading []string
	earlier                                                    []string // of any kind, from before Reader.Since
	inAir                                                      *Flight
}

// holeSearch goes through a key's flights in order.
type holeSearch struct {
	*key
	found        holes
	since        time.Time
	flying       bool // by the drone's own word
	cloned       bool // so the flight before a hole may be the other aircraft's
	digests      map[record.Hash]bool
	newestDigest *history.Transaction
}

func (k *key) findHoles(since time.Time, flying, cloned bool) holes {
	h := &holeSearch{key: k, since: since, flying: flying, cloned: cloned}
	h.digests, h.newestDigest = k.ownDigests()
	var before *segment // the nearest that is known
	for i, f := range k.flights {
		if f.first().startsChain() && before != nil {
			h.restart(f, before.flight)
		}
		open := i == len(k.flights)-1 && h.mayBeInAir(f)
		for _, s := range f.segments {
			if k.byHash[s.Previous] == nil && !h.digests[s.Previous] && !s.startsChain() {
				h.before(s, before, open)
			}
			before = s
		}
		switch {
		case f.last().Last:
		case open:
			h.found.inAir = f
		default:
			h.after(f, k.flights[i+1:])
		}
	}
	return h.found
}

func (h *holeSearch) restart(f, before *Flight) {
	// A first flight with a wrong date may only be sorted late.
	if before.root.first().startsChain() || before.landed.order < f.landed.order {
		if f.endedBefore(h.since) {
			h.found.earlier = append(h.found.earlier, fmt.Sprintf("any flight before the new chain at %s", f))
		} else {
			h.found.restarts = append(h.found.restarts, f.String())
		}
	}
}

// within holds for a time a little ahead too, but not for one so far ahead that it would hold for good.
func (h *holeSearch) within(span time.Duration, t time.Time) bool {
	return h.listedAt.Sub(t).Abs() < span
}

func (h *holeSearch) mayBeInAir(f *Flight) bool {
	landed := f.last().tx.Time
	if landed.IsZero() {
		landed = f.End.Time
	}
	recent := h.within(stillBusy, landed) && (f.End.IsZero() || h.within(stillFlying, f.End.Time))
	return !f.last().Last && (recent || h.flying)
}

// before explains why the segment that s follows is not on chain.
func (h *holeSearch) before(s, known *segment, open bool) {
	list, what, from := &h.found.segments, fmt.Sprintf("the start of flight %s", s.flight), uint64(0)
	if known != nil && (!h.cloned || known.flight == s.flight) {
		from = known.tx.Slot
	}
	switch {
	case known != nil && known.flight == s.flight:
		what = fmt.Sprintf("the middle of flight %s", s.flight)
	case s.Index > 0:
	case known == nil:
		list, what = &h.found.flights, fmt.Sprintf("a flight before %s", s.flight)
	case !known.Last && !h.endsAsDigests(known.flight):
		return // it may be that flight's end, which is told already
	default:
		list, what = &h.found.flights, fmt.Sprintf("a flight between %s and %s", known.flight, s.flight)
	}
	switch {
	case s.flight.endedBefore(h.since):
		list = &h.found.earlier
	case h.unseen(min(from, s.tx.Slot), max(from, s.tx.Slot)):
		list = &h.found.pruned
	case open && s.Index > 0, h.backlogAt(s):
		list = &h.found.uploading
	}
	*list = append(*list, what)
}

// after explains why a flight's end is not on chain.
func (h *holeSearch) after(f *Flight, later []*Flight) {
	list, what, until := &h.found.unfinished, fmt.Sprintf("the end of flight %s", f), uint64(math.MaxUint64)
	if len(later) > 0 {
		list, what, until = &h.found.segments, fmt.Sprintf("%s, with any flight between it and %s", what, later[0]), later[0].landed.tx.Slot
	}
	switch from := f.last().tx.Slot; {
	case h.endsAsDigests(f):
		return
	case f.endedBefore(h.since) && (len(later) == 0 || later[0].endedBefore(h.since)):
		list = &h.found.earlier
	case h.unseen(min(from, until), max(from, until)):
		list = &h.found.pruned
	case len(later) > 0 && h.backlogAt(later[0].first()):
		list = &h.found.uploading
	}
	*list = append(*list, what)
}

// endsAsDigests reports whether the key went over to digests, which cannot be matched to a flight, after this one began.
func (h *holeSearch) endsAsDigests(f *Flight) bool {
	i := slices.Index(h.flights, f)
	if i+1 < len(h.flights) {
		return h.digests[h.flights[i+1].first().Previous]
	}
	return h.newestDigest != nil && h.newestDigest.Slot >= f.landed.tx.Slot
}

func (k *key) unseen(from, until uint64) bool {
	return slices.ContainsFunc(k.Unseen, func(span history.Slots) bool { return span.From <= until && span.To > from })
}

// backlogAt reports whether an upload is working back through older logs, and has just reached s.
func (h *holeSearch) backlogAt(s *segment) (backwards bool) {
	if !h.within(stillSending, s.tx.Time) {
		return false
	}
	passed := false
	for _, f := range h.flights {
		for _, other := range f.segments {
			switch passed = passed || other == s; {
			case !passed && other.order > s.order: // the upload has gone on beyond the hole
				return false
			case passed && other.tx.Slot < s.tx.Slot:
				backwards = true
			}
		}
	}
	return backwards
}

// some lists the latest few of many.
func some(all []string) string {
	const most = 3
	if len(all) <= most {
		return strings.Join(all, "; ")
	}
	return fmt.Sprintf("%s; and %d more", strings.Join(all[len(all)-most:], "; "), len(all)-most)
}
