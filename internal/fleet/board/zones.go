package board

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/platform/clock"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

var noZones = geofence.NewBuilder(0, 0).Build()

// Zones says how far the map's zones can be relied on.
type Zones struct {
	status.Zones
	Problems []string `json:"problems"`
}

// registry follows the chain's zones as a drone does.
type registry struct {
	cache  atomic.Pointer[cache.Cache] // nil until the endpoint has said which chain it serves
	clock  *clock.Clock
	health health.Board

	mu      sync.Mutex
	indexed *geofence.Index
	boxes   []Box // of each piece of indexed
}

// follow keeps each deployment in a folder of its own under dir, so that it meets no other's zones.db.
func (r *registry) follow(ctx context.Context, client *solana.Client, program solana.PublicKey, dir string, interval time.Duration) {
	for failures := 1; ; failures++ {
		err := client.Reach(ctx)
		if err == nil {
			break
		}
		r.health.Set(health.SyncFailed, "zones could not be synced: %v", err)
		if backoff.Sleep(ctx, backoff.Delay(failures, time.Second, interval)) != nil {
			return
		}
	}
	r.health.Clear(health.SyncFailed)
	dir = filepath.Join(dir, fmt.Sprintf("zones-%.12s-%.12s", client.Genesis().String(), program.String()))
	_ = os.MkdirAll(dir, 0o700) // the cache reports what it cannot write
	zones := cache.New(cache.Options{Dir: dir, Cluster: client.Cluster(), Program: program, Client: client, Clock: r.clock, Health: &r.health})
	zones.Load()
	r.cache.Store(zones)
	zones.Run(ctx, interval)
	_ = zones.Checkpoint() // without it the next start only asks for more
}

func (r *registry) set() *cache.Set {
	if zones := r.cache.Load(); zones != nil {
		return zones.Set()
	}
	return &cache.Set{Index: noZones}
}

func (r *registry) summary() Zones {
	summary := Zones{r.set().Summary(r.clock), []string{}}
	for _, problem := range r.health.Problems() {
		summary.Problems = append(summary.Problems, problem.Message)
	}
	return summary
}

func (r *registry) boxesOf(index *geofence.Index) []Box {
	r.mu.Lock()
	defer r.mu.Unlock()
	if index != r.indexed {
		r.indexed, r.boxes = index, make([]Box, index.Len())
		for i := range r.boxes {
			r.boxes[i] = boxOf(status.NewPiece(index.Zone(i)).Ring...)
		}
	}
	return r.boxes
}
