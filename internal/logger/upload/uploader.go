// Package upload puts every stored log on chain exactly once. It records nothing, and never sees the
// vehicle.
package upload

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/logger/store"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/platform/clock"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

const (
	balanceEvery = 10 * time.Minute
	balanceLife  = 2 * time.Minute
	longestPause = 30 * time.Second
)

// Options configure an Uploader.
type Options struct {
	Serial  string
	Program skychain.Program
	Client  *solana.Client
	Clock   *clock.Clock
	Health  *health.Board

	Private           bool // publish only digests of segments
	HoldAccounts      bool // with Private, publish no account at all
	FlushInterval     time.Duration
	MaxLamportsPerDay uint64
	MaxPriorityFee    uint64 // micro-lamports per compute unit
}

// Uploader drains the outbox. All that it must not forget is in the store, so
// it can be killed between any two lines.
type Uploader struct {
	*Options
	Store *atomic.Pointer[store.Store]

	wake   chan struct{}
	flush  atomic.Bool
	wallet atomic.Pointer[status.Wallet]
	waits  atomic.Pointer[waits]
	key    solana.PrivateKey
	owner  solana.PublicKey

	holdAll      atomic.Bool
	endRound     atomic.Pointer[context.CancelFunc]
	heldAccounts atomic.Int64
	held         heldLogs
	current      *store.Store
	forgiven     bool // its refusals were searched for twins

	bid        solana.Bid
	expiring   map[uint64]time.Time // when each unsent log was first signed, if that expired
	lastExpiry waits

	started, spentAt time.Time
	balanceAt        time.Time
	lackingSince     time.Time // since when a recheck has found history lacking
	waitingSince     time.Time // when a part-full batch began to wait
	draining         bool      // part-full batches go at once
	lastStepIdle     bool      // it met no error and left no batch open
	fullAt           int       // fewer items than this are taken not to fill a batch
	watches          watchList
	built            map[skychain.Log]solana.Instruction // of the latest candidates
	postponed        map[uint64]postponement
}

// New makes an uploader for whichever store is open.
func New(options *Options, open *atomic.Pointer[store.Store]) *Uploader {
	return &Uploader{
		Options: options, Store: open, wake: make(chan struct{}, 1), fullAt: fewestInFullBatch,
		watches: watchList{batches: map[solana.Signature]*watch{}}, postponed: map[uint64]postponement{}, expiring: map[uint64]time.Time{},
	}
}

// Flush asks for part-full batches to be sent now.
func (u *Uploader) Flush() {
	u.flush.Store(true)
	u.Wake()
}

// Wake tells of new work.
func (u *Uploader) Wake() {
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

// Wallet is the drone's account as last seen; nil until the key is loaded.
func (u *Uploader) Wallet() *status.Wallet { return u.wallet.Load() }

// Run uploads until ctx ends or, once last is closed, until there is no more to do.
func (u *Uploader) Run(ctx context.Context, key solana.PrivateKey, last <-chan struct{}) {
	u.key, u.owner, u.started, u.spentAt = key, key.PublicKey(), time.Now(), time.Now()
	u.wallet.Store(&status.Wallet{Address: u.owner.String()})
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func(last <-chan struct{}) { // with nothing to send, a stop waits for no call
		select {
		case <-last:
			if u.holdAll.Load() {
				cancel()
			}
		case <-ctx.Done():
		}
	}(last)
	stopping := false
	for failures := 0; ctx.Err() == nil; {
		open, err := u.step(ctx)
		busy := len(open) > 0
		u.lastStepIdle = !busy && err == nil
		if ctx.Err() != nil {
			return
		}
		u.report(err)
		wake, wait := u.wake, u.idleWait()
		if failures++; err != nil {
			wake, wait = nil, backoff.Delay(failures, 500*time.Millisecond, longestPause)
		} else {
			failures = 0
		}
		if busy {
			wait = min(wait, u.watches.untilPoll(open))
		}
		if _, paused := errors.AsType[*pause](err); stopping && (failures > 1 || (!u.watches.worthWaiting(open) && (err == nil || paused))) {
			return
		}
		timer := time.NewTimer(wait)
		select {
		case <-timer.C:
		case <-wake:
		case <-ctx.Done():
		case <-last:
			stopping, last, failures = true, nil, 0
			u.watches.hurry()
			u.flush.Store(true)
		}
		timer.Stop()
	}
}

func (u *Uploader) idleWait() time.Duration {
	wait := time.Minute
	if len(u.postponed) > 0 {
		wait = firstPostponement
	}
	if left := u.FlushInterval - time.Since(u.waitingSince); !u.waitingSince.IsZero() && left > 0 {
		wait = min(wait, left)
	}
	return wait
}

// step follows up the open batches and starts new ones. It returns those to poll for.
func (u *Uploader) step(ctx context.Context) (open []*store.Batch, err error) {
	s := u.Store.Load()
	if s == nil {
		return nil, nil
	}
	ctx, end := context.WithCancel(ctx)
	defer end()
	u.endRound.Store(&end)
	if s != u.current { // the one before was set aside, with its batches and its numbering
		u.current, u.forgiven, u.held.surveyed = s, false, false
		clear(u.watches.batches)
		clear(u.postponed)
		clear(u.expiring)
	}
	open, err = store.List[*store.Batch](s, store.BatchBucket)
	if err != nil {
		return nil, err
	}
	if err := u.forgiveTwins(s); err != nil {
		return nil, err
	}
	if err := u.surveyHeld(s); err != nil {
		return nil, err
	}
	if open, err = u.followUp(ctx, s, open); err != nil {
		return nil, err
	}
	if err := u.surveyHeld(s); err != nil || u.holdAll.Load() { // again, as held logs may have landed
		return open, err
	}
	if s.Totals().Recheck != nil {
		if len(open) > 0 { // which settle first, so that each is counted once
			return open, nil
		}
		if err := u.recheck(ctx, s); err != nil {
			return nil, err
		}
	}
	open, err = u.submit(ctx, s, open)
	if err == nil && len(open) == 0 && (u.balanceAt.IsZero() || time.Since(u.balanceAt) > balanceEvery) {
		_, _ = u.balance(ctx) // only for the status; a failed sync tells of the outage
	}
	return open, err
}

func (u *Uploader) balance(ctx context.Context) (uint64, error) {
	lamports, err := u.Client.Balance(ctx, u.owner)
	if err == nil {
		u.balanceAt = time.Now()
		u.wallet.Store(&status.Wallet{Address: u.owner.String(), Lamports: &lamports})
	}
	return lamports, err
}

// recentBalance saves a request if the wallet held plenty a moment ago, and no
// batch has closed since. The simulation catches a withdrawal.
func (u *Uploader) recentBalance(ctx context.Context, plenty uint64) (uint64, error) {
	if known := u.wallet.Load().Lamports; known != nil && *known >= plenty && u.lastStepIdle && time.Since(u.balanceAt) < balanceLife {
		return *known, nil
	}
	return u.balance(ctx)
}

func (u *Uploader) dayClock() store.DayClock {
	now := time.Now()
	day := store.DayClock{Running: now.Sub(u.started), Quiet: now.Sub(u.spentAt)}
	if date, ok := u.Clock.UTC(now); ok {
		day.Hour = date.Unix() / 3600
	}
	return day
}

func (u *Uploader) log(item store.Item) skychain.Log {
	return skychain.Log{Serial: cmp.Or(item.Serial, u.Serial), TimeUnix: item.TimeUnix, Lat: item.Lat, Lng: item.Lng}
}
