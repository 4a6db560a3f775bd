// Package logger keeps a durable record of each flight, and puts every stored
// log on chain exactly once.
package logger

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"skyagent/internal/clock"
	"skyagent/internal/guard"
	"skyagent/internal/health"
	"skyagent/internal/mavlink"
	"skyagent/internal/record"
	"skyagent/internal/skychain"
	"skyagent/internal/solana"
)

// noteQueue is how many notes may wait for a stalled disk: about an hour's worth.
const noteQueue = 4096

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
	Dir     string
	Serial  string
	Program skychain.Program
	Client  *solana.Client
	Clock   *clock.Clock
	Health  *health.Board

	Private           bool // publish only digests of segments
	NoAccounts        bool
	AccountInterval   time.Duration
	FlushInterval     time.Duration
	MaxLamportsPerDay uint64
	MaxPriorityFee    uint64 // micro-lamports per compute unit
	MaxBytes          int64
}

// Logger joins the flight path to the disk and the chain, through a queue that
// the flight path never waits on.
type Logger struct {
	Options
	sampler sampler
	scribe  scribe
	notes   chan note
	lost    atomic.Int64 // notes that were never stored
	store   atomic.Pointer[store]
	damaged atomic.Pointer[store] // the store in which the uploader met damage
	wake    chan struct{}         // tells the uploader of new work
	flush   atomic.Bool
	wallet  atomic.Pointer[Wallet]
}

// Wallet is the drone's account.
type Wallet struct {
	Address  solana.PublicKey `json:"address"`
	Lamports *uint64          `json:"lamports"` // nil until the chain has answered
}

// New makes a logger that queues notes until Run.
func New(options Options) *Logger {
	l := &Logger{Options: options, notes: make(chan note, noteQueue), wake: make(chan struct{}, 1)}
	l.sampler = sampler{interval: options.AccountInterval, off: options.NoAccounts, emit: l.enqueue}
	l.scribe = scribe{emit: l.enqueue}
	return l
}

// Observe is called on the flight path after each step of the guard. It never blocks.
func (l *Logger) Observe(now time.Time, vehicle *mavlink.State, out *guard.Output, zones ZoneSet) {
	fix := vehicle.Fix
	if fix.UTC.IsZero() {
		fix.UTC, _ = l.Clock.UTC(fix.At)
	}
	l.scribe.observe(now, vehicle, &fix, out, zones) // first, so that an account finds its flight begun
	l.sampler.observe(now, vehicle, fix, out)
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
	l.wallet.Store(&Wallet{Address: key.PublicKey()})
	stored := make(chan struct{})
	var uploading sync.WaitGroup
	uploading.Go(func() { newUploader(l, key).run(ctx, stored) })
	(&writer{Logger: l, key: key}).run(stop)
	close(stored)
	uploading.Wait()
	if s := l.store.Load(); s != nil {
		_ = s.file.Close() // every write was synced
	}
}

// Flush asks for part-full batches to be sent now.
func (l *Logger) Flush() {
	l.flush.Store(true)
	l.wakeUploader()
}

func (l *Logger) wakeUploader() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Counts sums up what is stored. It does not wait for the disk.
func (l *Logger) Counts() Counts {
	if s := l.store.Load(); s != nil {
		return s.totals.Load().Counts
	}
	return Counts{}
}

// Wallet is the drone's account as last seen; nil until the key is loaded.
func (l *Logger) Wallet() *Wallet { return l.wallet.Load() }

// Check raises the problems that a stalled writer could not raise itself.
func (l *Logger) Check() {
	lost, counts := l.lost.Load(), l.Counts()
	l.Health.SetIf(lost > 0, health.LogsLost, "%d log entries could not be stored and are lost", lost)
	l.Health.SetIf(counts.Undated > 0, health.LogsUndated, "%d logs have no trusted time and are kept off the chain", counts.Undated)
	if len(l.notes) > 10 {
		l.Health.Set(health.StorageFailed, "the flight record is not being written; %d entries wait in memory", len(l.notes))
	}
}
