// Package board keeps a fleet's status fresh, and serves it as a page with a map. It changes nothing on chain.
package board

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"skyagent/internal/fleet"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/platform/clock"
)

const (
	liveInterval, zonesInterval = 5 * time.Second, 30 * time.Second
	// A public endpoint lists one history a second, so this leaves over half of that to others behind the same address.
	pausePerDrone, leastPause = 1500 * time.Millisecond, 15 * time.Second
)

// NotRead is each drone's problem until the first reading ends.
const NotRead fleet.Code = "not_read"

// Options configure a Board.
type Options struct {
	Reader   *fleet.Reader // its CacheDir must be set
	Pause    time.Duration // between readings of the chain; 0 suits the fleet's size
	Advisory geofence.Kinds
	// Changed, if set, hears of the first reading, and when readings begin or cease to fail.
	Changed func(failure error)
}

// Board holds the latest of the chain, the drones' own words and the zones.
type Board struct {
	Options
	registry registry

	mu       sync.Mutex
	chain    *fleet.Status // as it was read
	askedAt  time.Time     // when that reading began: its first rows are as old as that
	flights  []*flight     // of chain, newest first
	live     []*fleet.Live
	status   []byte // chain with live, as JSON
	revision int64  // of status. It never comes back, even after a restart
	reading  *Reading
	movedAt  time.Time // when reading last changed
	failure  error     // of the latest reading
	nextRead time.Time
}

// Progress is the answer to GET /v1/progress.
type Progress struct {
	Reading *Reading `json:"reading"` // nil between readings
	AgeS    *int64   `json:"age_s"`   // since the reading shown began; nil before the first
	NextS   int64    `json:"next_s"`
	Error   string   `json:"error,omitempty"` // why the latest reading failed
	Zones   Zones    `json:"zones"`

	// Each changes when that answer does.
	StatusRevision string `json:"status_revision"`
	MapRevision    string `json:"map_revision"`
}

// Reading counts the drones of a reading that is under way.
type Reading struct {
	Done    int   `json:"done"`
	Total   int   `json:"total"`
	WaitedS int64 `json:"waited_s"` // for the next drone
}

// New makes a board that can be served at once. Run fills it.
func New(options Options) *Board {
	roster := options.Reader.Roster
	options.Pause = cmp.Or(options.Pause, max(leastPause, time.Duration(len(roster))*pausePerDrone))
	b := &Board{Options: options, live: make([]*fleet.Live, len(roster)), revision: time.Now().UnixNano()}
	b.showReading(0, len(roster))
	b.registry.clock = clock.New(clock.Host())
	unread := &fleet.Status{Cluster: options.Reader.Client.Cluster()}
	for _, member := range roster {
		unread.Drones = append(unread.Drones, fleet.Drone{
			Serial: member.Serial, Owner: member.Owner, Partial: true,
			Problems: []fleet.Problem{{Code: NotRead, Message: "the chain has not been read yet"}}, Notes: []fleet.Problem{},
		})
	}
	b.publish(func() { b.chain = unread })
	return b
}

// Run keeps the board fresh until ctx ends.
func (b *Board) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() {
		b.registry.follow(ctx, b.Reader.Client, b.Reader.Program.ID, b.Reader.CacheDir, min(zonesInterval, b.Pause))
	})
	running.Go(func() { b.followDrones(ctx) })
	b.followChain(ctx)
	running.Wait()
}

func (b *Board) locked(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

// publish makes a change that shows in the status.
func (b *Board) publish(change func()) {
	b.locked(func() {
		change()
		if status, _ := json.Marshal(b.chain.WithLive(b.live)); !bytes.Equal(status, b.status) { // plain data
			b.status, b.revision = status, b.revision+1
		}
	})
}

func (b *Board) showReading(done, total int) {
	b.locked(func() { b.reading, b.movedAt = &Reading{Done: done, Total: total}, time.Now() })
}

func (b *Board) followDrones(ctx context.Context) {
	for {
		live := fleet.AskLive(ctx, b.Reader.Roster)
		if ctx.Err() != nil {
			return
		}
		b.publish(func() { b.live = live })
		if backoff.Sleep(ctx, min(liveInterval, b.Pause)) != nil {
			return
		}
	}
}

func (b *Board) followChain(ctx context.Context) {
	for first, failures := true, 0; ; first = false {
		pause, err := b.Pause, b.read(ctx)
		if b.Changed != nil && ctx.Err() == nil && (first || (err != nil) != (failures > 0)) {
			b.Changed(err)
		}
		if failures++; err == nil {
			failures = 0
		} else {
			pause = backoff.Delay(failures, min(2*time.Second, pause), pause)
		}
		b.locked(func() { b.reading, b.failure, b.nextRead = nil, err, time.Now().Add(pause) })
		if backoff.Sleep(ctx, pause) != nil {
			return
		}
	}
}

// read leaves the last reading in place if the endpoint tells nothing of any drone.
func (b *Board) read(ctx context.Context) error {
	askedAt := time.Now().Round(0) // by the wall clock, which runs on while a laptop sleeps
	b.showReading(0, len(b.Reader.Roster))
	// A reading waits out an outage, during which the page would give no reason.
	b.Reader.Client.Retry()
	if _, err := b.Reader.Client.Slot(ctx, 0); err != nil {
		return err
	}
	s, err := b.Reader.Read(ctx, b.showReading)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(s.Drones, func(d fleet.Drone) bool { return !d.Has(fleet.HistoryUnreadable) || !d.Has(fleet.BalanceUnknown) }) {
		problems := s.Drones[0].Problems
		return errors.New(problems[slices.IndexFunc(problems, func(p fleet.Problem) bool { return p.Code == fleet.BalanceUnknown })].Message)
	}
	_, before := b.snapshot()
	flights := flightsOf(s, before)
	b.publish(func() {
		b.chain, b.askedAt, b.flights = s, askedAt, flights
		for i, d := range s.Drones {
			b.live[i] = cmp.Or(b.live[i], d.Live) // the drones' own round may not have ended yet
		}
	})
	return nil
}

func (b *Board) snapshot() (*fleet.Status, []*flight) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.chain, b.flights
}

func (b *Board) progress() Progress {
	set := b.registry.set()
	p := Progress{Zones: b.registry.summary()}
	b.mu.Lock()
	defer b.mu.Unlock()
	if r := b.reading; r != nil {
		p.Reading = &Reading{r.Done, r.Total, int64(time.Since(b.movedAt).Seconds())}
	}
	p.NextS = max(0, int64(time.Until(b.nextRead).Seconds()))
	p.StatusRevision = fmt.Sprintf("%x", b.revision)
	p.MapRevision = fmt.Sprintf("%x-%.8x-%t", b.chain.ReadAt.UnixMilli(), set.Digest, set.Synced)
	if !b.askedAt.IsZero() {
		p.AgeS = new(int64(time.Since(b.askedAt).Seconds()))
	}
	if b.failure != nil {
		p.Error = b.failure.Error()
	}
	return p
}
