package logger

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/logger/salvage"
	"skyagent/internal/logger/store"
	"skyagent/internal/platform/boltfile"
	"skyagent/internal/platform/words"
	"skyagent/internal/status/health"
)

const (
	maxBacklog = 20_000 // notes held in memory while the disk refuses them
	lowStorage = 0.8    // share of the limit at which pruning starts
	// gatherTime lets the notes of one fix share one write to the card.
	gatherTime = 5 * time.Millisecond
	// quietTime with no update ends in a commit, so that after a landing flights.db is whole without its journal.
	quietTime = 5 * time.Second
)

var errOtherDrone = errors.New("it belongs to another serial or key")

// writer moves notes from the queue to the disk, each as soon as it comes.
type writer struct {
	*Logger
	key       solana.PrivateKey
	backlog   []note
	dated     bool // nothing stored can be dated any more
	recovered bool // the flight that a power loss left open is sealed

	salvageErr error // of the last try, which is not repeated before salvageAt
	salvageAt  time.Time
	salvages   int
	asides     []string // the damaged files that they left
	rechecking bool     // as was last reported
}

func (w *writer) path() string { return filepath.Join(w.Dir, store.FileName) }

func (w *writer) run(stop <-chan struct{}) {
	if aside := salvage.Aside(w.path()); len(aside) > 0 {
		w.Health.Set(health.RecordSetAside, "an unusable flight record is kept as %s", aside[0])
	}
	retry := time.NewTicker(time.Second)
	defer retry.Stop()
	for stopping := false; ; {
		for range len(w.notes) {
			w.hold(<-w.notes)
		}
		w.attempt()
		if stopping {
			w.lost.Add(int64(len(w.backlog)))
			if s := w.store.Load(); s != nil {
				_ = w.closeFlight(s) // or the next start does
			}
			return
		}
		select {
		case n := <-w.notes:
			w.hold(n)
			time.Sleep(gatherTime)
		case <-retry.C:
		case <-stop:
			stopping = true
		}
	}
}

func (w *writer) hold(n note) {
	if len(w.backlog) == maxBacklog {
		w.lost.Add(1)
		return
	}
	w.backlog = append(w.backlog, n)
}

func (w *writer) attempt() {
	err := w.salvageErr
	if err == nil || !time.Now().Before(w.salvageAt) {
		err = w.write()
	}
	if errors.Is(err, boltfile.ErrDamaged) && !time.Now().Before(w.salvageAt) {
		if err = w.salvage(err); err == nil {
			err = w.write()
		}
	}
	if errors.Is(err, errOtherDrone) {
		if err = w.setAside(err); err == nil {
			err = w.write()
		}
	}
	w.Health.SetIf(err != nil, health.StorageFailed, "the flight record cannot be written, and %s in memory: %v", words.Count(len(w.backlog), "entry waits", "entries wait"), err)
}

func (w *writer) write() error {
	s, err := w.open()
	if err != nil {
		return err
	}
	if err := s.File.Damage(); err != nil { // which the uploader or the logbook may have met
		return err
	}
	if w.rechecking && s.Totals().Recheck == nil {
		if err := w.reportSalvage(s); err != nil {
			return err
		}
	}
	if !w.recovered {
		if err := w.closeFlight(s); err != nil {
			return err
		}
		w.recovered = true
	}
	if err := w.dateStored(s); err != nil {
		return err
	}
	if len(w.backlog) == 0 {
		return s.File.Checkpoint(quietTime)
	}
	if err := w.makeRoom(s); err != nil {
		return err
	}
	flush := slices.ContainsFunc(w.backlog, func(n note) bool { return n.flush })
	err = w.record(s, flush, func(r *recorder) {
		r.moved = w.moved.Load()
		for i := range w.backlog {
			if n := &w.backlog[i]; n.flight != 0 {
				r.note(n)
			} else if !n.flush {
				r.keep(r.Add(w.item(n.account)))
			}
		}
	})
	if err == nil {
		w.backlog = nil
	}
	return err
}

// record commits work, and tells the uploader if there is news for it.
func (w *writer) record(s *store.Store, flush bool, work func(*recorder)) error {
	overdue, before := false, s.Totals().NextSeq
	err := s.Update(func(c store.Change) (err error) {
		overdue, err = recording(c, &w.Options, w.key, work)
		return err
	})
	if err == nil && (flush || overdue) {
		w.uploader.Flush()
	} else if s.Totals().NextSeq != before {
		w.uploader.Wake()
	}
	return err
}

// closeFlight seals a flight that was left open. It writes nothing if there is none.
func (w *writer) closeFlight(s *store.Store) error {
	var open draft
	err := s.File.View(func(tx boltfile.Tx) (err error) {
		open, err = loadDraft(tx)
		return err
	})
	if err != nil || open.Flight == 0 {
		return err
	}
	return w.record(s, true, (*recorder).cutShort)
}

func (w *writer) item(a account) store.Item {
	item := store.Item{Lat: a.lat, Lng: a.lng, Private: w.Private}
	if a.utc.IsZero() {
		moment := w.Clock.Moment(a.at)
		item.Moment, w.dated = &moment, false
	} else {
		item.TimeUnix = uint64(a.utc.Unix())
	}
	return item
}

func (w *writer) open() (*store.Store, error) {
	if s := w.store.Load(); s != nil {
		return s, nil
	}
	if err := salvage.Finish(w.path()); err != nil {
		return nil, err
	}
	file, err := boltfile.Open(w.path(), store.Schema)
	if err != nil {
		return nil, err
	}
	s, err := store.New(file)
	if err == nil {
		err = errors.Join(w.claim(s), w.reportSalvage(s))
	}
	if err == nil {
		err = markAccounts(s)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	w.store.Store(s)
	w.uploader.Flush() // what an earlier run left has waited long enough
	return s, nil
}

// claim ties a new file to this drone: its logs must never go out under another's name.
func (w *writer) claim(s *store.Store) error {
	owner := w.key.PublicKey()
	switch t := s.Totals(); {
	case t.Serial == w.Serial && t.Owner == owner:
		return nil
	case t.Owner == owner && slices.Contains(w.FormerSerials, t.Serial):
		return rename(s, w.Serial)
	case t.NextSeq > 0 || t.Flights > 0:
		return fmt.Errorf("%w (%q, %s)", errOtherDrone, t.Serial, t.Owner)
	}
	return s.Update(func(c store.Change) error {
		c.Serial, c.Owner = w.Serial, owner
		return nil
	})
}

// dateStored dates the undated logs of this boot, once the time is known.
func (w *writer) dateStored(s *store.Store) error {
	if _, known := w.Clock.UTC(time.Now()); !known || w.dated {
		return nil
	}
	undated, err := store.List[store.Item](s, store.UndatedBucket)
	if err != nil {
		return err
	}
	dates := map[int]time.Time{}
	for i, item := range undated {
		if date, ok := w.Clock.Date(*item.Moment); ok {
			dates[i] = date
		}
	}
	if len(dates) > 0 {
		err = s.Update(func(c store.Change) error {
			for _, i := range slices.Sorted(maps.Keys(dates)) { // each is compared with the one before
				if err := c.SetDate(undated[i], uint64(dates[i].Unix())); err != nil {
					return err
				}
			}
			return nil
		})
		w.uploader.Flush()
	}
	w.dated = err == nil
	return err
}

// makeRoom prunes what is settled, and refuses to write past the limit.
func (w *writer) makeRoom(s *store.Store) error {
	low := func() bool { return float64(s.File.UsedBytes()) > lowStorage*float64(w.MaxBytes) }
	for low() {
		pruned, err := prune(s)
		if err != nil {
			return err
		}
		if !pruned {
			break
		}
		if err := s.File.Checkpoint(0); err != nil { // which frees the pages
			return err
		}
	}
	used := s.File.UsedBytes()
	w.Health.SetIf(low(), health.StorageLow, "flights that exist only on board take %d%% of log.max_storage_mb", used*100/w.MaxBytes)
	if used >= w.MaxBytes {
		return errors.New("flights that exist only on board fill log.max_storage_mb: raise it, let unsent logs upload, or stop the daemon and move flights.db elsewhere")
	}
	return nil
}
