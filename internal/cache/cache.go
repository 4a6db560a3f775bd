package cache

import (
	"errors"
	"io/fs"
	"path/filepath"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/boltfile"
	"skyagent/internal/platform/clock"
	"skyagent/internal/platform/words"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

// Options configure a Cache.
type Options struct {
	Dir     string
	Cluster string
	Program solana.PublicKey
	Client  *solana.Client
	Clock   *clock.Clock
	Health  *health.Board
}

// Cache is the chain as a source, and publishes its newest good Set. Readers never wait for its disk or network.
type Cache struct {
	Options
	path      string
	set       atomic.Pointer[Set]
	published func()

	mu      sync.Mutex // held across I/O, by one load, sync or save at a time
	unsaved *records   // the published set, while the file cannot be written
	lost    bool       // the file does not hold it, and neither does unsaved
	doubted *removal

	lacksRules bool // the set came from a version that drops them, so its zones always hold

	trail           *trail
	unsavedProgress bool
	sawEmpty        bool      // an address had no history at the last poll
	troubledAt      time.Time // since when history has failed or trailed, and brought nothing

	scan    *scan // nil unless one in parts is under way
	inParts bool  // the last one was
	failure failure

	polls                             int // since the last snapshot
	startedAt, snapshotAt, fellBackAt time.Time
	snapshotDate                      time.Time // an earlier process's snapshotAt

	progress *status.Progress
	lag      atomic.Pointer[lag]
}

// New returns a cache with an unsynced, empty set. Call Load next.
func New(options Options) *Cache {
	c := &Cache{Options: options, path: filepath.Join(options.Dir, FileName), startedAt: time.Now(), published: func() {}, trail: newTrail(0)}
	c.set.Store(&Set{Index: geofence.NewBuilder(0, 0).Build(), Rejected: []status.Rejected{}})
	return c
}

// Set returns the present zones at once.
func (c *Cache) Set() *Set { return c.set.Load() }

// Load publishes what the file holds. A file that is absent, bad or of another
// registry leaves the set unsynced, and the next sync replaces it.
func (c *Cache) Load() {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.returnMemory(c.Set().Digest)
	h, stored, err := readFile(c.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		c.Health.Set(health.CacheRebuilt, "the zone cache could not be read, and is rebuilt from the chain: %v", err)
	}
	if err != nil || h.Cluster != c.Cluster || h.Program != c.Program {
		return
	}
	c.Client.Pin(h.Genesis)
	set := &Set{Synced: true, Slot: h.Slot, Digest: h.Digest, checkedDate: h.Checked}
	stored.index(set)
	c.snapshotDate, c.lacksRules, c.inParts, c.trail = h.Snapshot, !h.Rules, h.InParts, h.Trail
	if c.trail.Start == 0 { // an earlier version's cursor may have passed what an index had yet to show
		c.trail.Start = h.Slot - min(h.Slot, indexLag)
	}
	c.publish(set)
}

const manyZones = 10_000

// returnMemory hands back what it took to fetch or index a large set, which Go
// would otherwise keep for minutes.
func (c *Cache) returnMemory(before [32]byte) {
	if set := c.Set(); set.size() > manyZones && (set.Digest != before || c.polls == 0) {
		debug.FreeOSMemory()
		time.AfterFunc(time.Second, debug.FreeOSMemory) // the flight path keeps the old index until its next step
	}
}

func (c *Cache) publish(set *Set) {
	stamped := *set
	stamped.progress = c.progress
	c.set.Store(&stamped)
	c.published()
	if len(set.Rejected) == 0 {
		c.Health.Clear(health.ZonesRejected)
		return
	}
	first := set.Rejected[0]
	c.Health.Set(health.ZonesRejected, "%s %s %q: %s", words.Count(len(set.Rejected), "zone account is unusable:", "zone accounts are unusable, among them"), first.Address, first.Name, first.Reason)
}

// save writes the published set; with nil records, only how fresh it is.
func (c *Cache) save(r *records) error {
	set := c.Set()
	if !c.snapshotAt.IsZero() {
		c.snapshotDate = c.Clock.Best(c.snapshotAt)
	}
	checked := set.checkedDate
	if !set.checkedAt.IsZero() {
		checked = c.Clock.Best(set.checkedAt)
	}
	err := writeFile(c.path, header{
		Cluster: c.Cluster, Genesis: c.Client.Genesis(), Program: c.Program,
		Slot: set.Slot, Digest: set.Digest, Checked: checked, Snapshot: c.snapshotDate, Rules: !c.lacksRules,
		InParts: c.inParts, Trail: c.trail,
	}, r)
	if c.unsaved, c.lost = nil, r == nil && errors.Is(err, boltfile.ErrDamaged); err != nil {
		c.unsaved = r
	}
	c.Health.SetIf(err != nil, health.CacheUnsaved, "the zone cache could not be written: %v", err)
	return err
}

// Checkpoint records how fresh the set is. A sync that finds no change writes
// nothing, to spare the SD card, so call this around flights and at exit.
func (c *Cache) Checkpoint() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.unsaved != nil {
		return errors.New("the zones could not be written to " + c.path + "; free space there or make it writable")
	}
	if c.Set().checkedAt.IsZero() {
		return nil
	}
	return c.save(nil)
}
