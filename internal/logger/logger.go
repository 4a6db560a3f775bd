// Package logger records each flight durably, and reads the logbook. It never makes the flight path
// wait.
package logger

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/guard"
	"skyagent/internal/logger/store"
	"skyagent/internal/logger/upload"
	"skyagent/internal/platform/words"
	"skyagent/internal/record"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// noteQueue is how many notes may wait for a stalled disk: about an hour's worth.
const noteQueue = 4096

// MinFlushInterval spares the card: each batch costs it a block, on top of the one for each second's entry.
const MinFlushInterval = 2 * time.Second

// note is one thing that the flight path hands to the writer.
type note struct {
	flight uint64       // for the record: then entry, or else point and its date
	entry  record.Entry // a Point is not boxed here, as that would allocate
	point  record.Point
	date   record.Date

	flush   bool // the flight is over
	account account
}

// account is a position that becomes a DroneLogs account.
type account struct {
	at, utc  time.Time // utc is zero if it could not be dated
	lat, lng float64
}

// Options configure a Logger.
type Options struct {
	upload.Options
	Dir             string
	OnBoard         bool // nothing is published, now or later
	Offline         bool // with OnBoard: nor is the chain asked what became of open batches
	NoAccounts      bool
	AccountInterval time.Duration
	MaxBytes        int64
	FormerSerials   []string // of this aircraft: a record under one of them is its own. Set before Run
}

// PublishesLess reports whether these options forbid something that the others allow.
func (o *Options) PublishesLess(than *Options) bool {
	return o.OnBoard || o.Private && !than.Private || o.NoAccounts && !than.NoAccounts
}

// Logger joins the flight path to the disk and the chain, through a queue that
// the flight path never waits on.
type Logger struct {
	Options
	sampler  sampler
	scribe   scribe
	notes    chan note
	lost     atomic.Int64 // notes that were never stored
	moved    atomic.Bool
	store    atomic.Pointer[store.Store]
	uploader *upload.Uploader
}

// New makes a logger that queues notes until Run.
func New(options Options) *Logger {
	l := &Logger{Options: options, notes: make(chan note, noteQueue)}
	l.HoldAccounts, l.FlushInterval = options.NoAccounts, max(options.FlushInterval, MinFlushInterval)
	l.uploader = upload.New(&l.Options.Options, &l.store)
	l.HoldAll(false)
	l.sampler = sampler{interval: options.AccountInterval, off: options.NoAccounts || options.OnBoard, emit: l.enqueue}
	l.scribe = scribe{emit: l.enqueue}
	return l
}

// Observe is called on the flight path after each step of the guard. It never blocks.
func (l *Logger) Observe(now time.Time, v *vehicle.State, out *guard.Output, zones ZoneSet) {
	fix := v.Fix
	if fix.UTC.IsZero() {
		fix.UTC, _ = l.Clock.UTC(fix.At)
	}
	l.scribe.observe(now, v, &fix, out, zones) // first, so that an account finds its flight begun
	l.sampler.observe(now, v, fix, out)
}

func (l *Logger) enqueue(n note) {
	select {
	case l.notes <- n:
	default:
		l.lost.Add(1)
	}
}

// Run stores and uploads until stop is closed. It then stores what is queued
// and uploads until nothing is left, the chain is out of reach, or ctx ends.
func (l *Logger) Run(ctx context.Context, key solana.PrivateKey, stop <-chan struct{}) {
	stored := make(chan struct{})
	var uploading sync.WaitGroup
	if !l.Offline {
		uploading.Go(func() { l.uploader.Run(ctx, key, stored) })
	}
	(&writer{Logger: l, key: key}).run(stop)
	close(stored)
	uploading.Wait()
	if s := l.store.Load(); s != nil {
		_ = s.File.Close() // every write was synced
	}
}

// Counts sums up what is stored. It does not wait for the disk.
func (l *Logger) Counts() status.Counts {
	counts := l.store.Load().Counts()
	counts.Held = l.uploader.Held()
	return counts
}

// HoldAll keeps every log off the chain while more private settings wait to take effect.
func (l *Logger) HoldAll(on bool) { l.uploader.HoldAll(on || l.OnBoard) }

// SetMoved says whether the card is in another machine than its own, which each flight then records.
func (l *Logger) SetMoved(moved bool) { l.moved.Store(moved) }

// Wallet is the drone's account as last seen; nil until the key is loaded, and while nothing is published.
func (l *Logger) Wallet() *status.Wallet {
	if l.OnBoard {
		return nil
	}
	return l.uploader.Wallet()
}

// Check raises the problems that a stalled writer could not raise itself.
func (l *Logger) Check() {
	lost, counts := l.lost.Load(), l.Counts()
	l.Health.SetIf(lost > 0, health.LogsLost, "%s lost", words.Count(lost, "log entry could not be stored and is", "log entries could not be stored and are"))
	l.Health.SetIf(counts.Undated > 0, health.LogsUndated, "%s kept off the chain", words.Count(counts.Undated, "log has no trusted time and is", "logs have no trusted time and are"))
	l.Health.SetIf(counts.Held > 0, health.LogsHeld, "%s", words.Count(counts.Held, "log is held back, as log.publish no longer allows it", "logs are held back, as log.publish no longer allows them"))
	l.uploader.Check()
	if len(l.notes) > 10 {
		l.Health.Set(health.StorageFailed, "the flight record is not being written; %s in memory", words.Count(len(l.notes), "entry waits", "entries wait"))
	}
}
