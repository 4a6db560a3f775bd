package upload

import (
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/logger/store"
)

const (
	shortestPollGap, longestPollGap = 200 * time.Millisecond, 4 * time.Second
	// longestFinality leaves time to send a dropped transaction again before it expires.
	longestFinality = 15 * time.Second
)

// watch is what this process knows of one open batch.
type watch struct {
	startedAt time.Time // zero if its age says nothing about the cluster
	sentAt    time.Time
	pollAt    time.Time
	misses    int // polls that were due, and found it not final
}

// watchList times the status polls. A metered modem pays for each, so the first
// waits about as long as the cluster last took to finalize a batch.
type watchList struct {
	batches  map[solana.Signature]*watch
	finality time.Duration
}

// of gives a batch that it has not met a poll at once.
func (l *watchList) of(b *store.Batch) *watch {
	if l.batches[b.Signature] == nil {
		l.batches[b.Signature] = &watch{}
	}
	return l.batches[b.Signature]
}

func (l *watchList) started(b *store.Batch) {
	w := l.of(b)
	w.startedAt = time.Now()
	w.pollAt = w.startedAt.Add(max(l.finality, shortestPollGap))
}

func (l *watchList) untilPoll(open []*store.Batch) time.Duration {
	wait := longestFinality
	for _, b := range open {
		wait = min(wait, max(time.Until(l.of(b).pollAt), 0))
	}
	return wait
}

// polled learns from an answer, and sets the batch's next poll.
func (l *watchList) polled(b *store.Batch, fate solana.Fate) {
	w, now := l.of(b), time.Now()
	age := now.Sub(w.startedAt)
	switch {
	case fate != solana.Finalized:
		gap := min(max(l.finality/8, shortestPollGap)<<min(w.misses, 5), longestPollGap)
		if !now.Before(w.pollAt) {
			w.misses++
		}
		if next := now.Add(gap); next.After(w.pollAt) {
			w.pollAt = next
		}
	case w.startedAt.IsZero():
	case w.misses == 0: // it may have been final sooner
		l.finality = min(l.finality, age-age/32)
	default:
		l.finality = min(age, longestFinality)
	}
}

// hurry polls as if nothing had been learnt, for when little time is left.
func (l *watchList) hurry() {
	l.finality = 0
	for _, w := range l.batches {
		*w = watch{sentAt: w.sentAt}
	}
}
