package logger

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"skyagent/internal/boltfile"
	"skyagent/internal/record"
)

// flightRow is what the store keeps about a flight besides its segments.
type flightRow struct {
	record.Tally
	Number   uint64 `json:"number"`
	FirstSeq uint64 `json:"first_seq"` // of its items
	Pending  int    `json:"pending"`   // segments
	Accounts int    `json:"accounts"`
	Cost     uint64 `json:"cost"`
	Private  bool   `json:"private"` // the chain has only hashes of some segments
}

func segmentKey(flight, index uint64) []byte {
	return append(boltfile.Key(flight), boltfile.Key(index)...)
}

// amendFlight does nothing for a flight that was pruned.
func (c change) amendFlight(number uint64, amend func(*flightRow)) error {
	var row flightRow
	if err := c.GetJSON(flightBucket, boltfile.Key(number), &row); err != nil || row.Number == 0 {
		return err
	}
	amend(&row)
	return c.PutJSON(flightBucket, boltfile.Key(number), row)
}

// Flight is a line of the logbook.
type Flight struct {
	record.Summary
	Upload       string `json:"upload"` // "open", "pending" or "anchored"
	Publish      string `json:"publish"`
	Accounts     int    `json:"accounts"`
	CostLamports uint64 `json:"cost_lamports"`

	// Only when one flight is asked for.
	Transactions []string `json:"transactions,omitempty"`
	Record       []byte   `json:"record,omitempty"` // the sealed segments, as a file
}

// flight includes the entries that are not yet sealed.
func (row flightRow) flight(tx boltfile.Tx) (Flight, error) {
	f := Flight{Upload: "anchored", Publish: "track", Accounts: row.Accounts, CostLamports: row.Cost}
	if row.Pending > 0 {
		f.Upload = "pending"
	}
	if !row.Ended {
		open, err := loadDraft(tx)
		if err != nil || open.segment == nil {
			return f, errors.Join(err, boltfile.ErrDamaged)
		}
		row.Add(open.segment)
		f.Upload, row.Private = "open", row.Private || open.Private
	}
	if f.Summary = row.Summary; row.Private {
		f.Publish = "digest"
	}
	return f, nil
}

// Logbook reads the stored flights.
type Logbook struct{ store *store }

// Logbook returns the running logger's logbook.
func (l *Logger) Logbook() (Logbook, error) {
	if s := l.store.Load(); s != nil {
		return Logbook{s}, nil
	}
	return Logbook{}, errors.New("the flight record is not open; see 'skyagent status'")
}

// ReadLogbook opens the logbook of a state folder where no daemon runs. With no
// record there yet, it does not call read.
func ReadLogbook(dir string, read func(Logbook) error) error {
	file, err := boltfile.OpenReadOnly(filepath.Join(dir, FileName), schema)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	s, err := newStore(file)
	if err == nil {
		err = read(Logbook{s})
	}
	return errors.Join(err, file.Close())
}

// Counts sums up the logs.
func (b Logbook) Counts() Counts { return b.store.totals.Load().Counts }

func (b Logbook) each(visit func(boltfile.Tx, flightRow, Flight) error) error {
	return b.store.file.View(func(tx boltfile.Tx) error {
		return tx.Each(flightBucket, nil, boltfile.Decoded(func(row flightRow) error {
			flight, err := row.flight(tx)
			if err != nil {
				return err
			}
			return visit(tx, row, flight)
		}))
	})
}

// Flights lists the flights, oldest first.
func (b Logbook) Flights() ([]Flight, error) {
	flights := []Flight{}
	err := b.each(func(_ boltfile.Tx, _ flightRow, flight Flight) error {
		flights = append(flights, flight)
		return nil
	})
	return flights, err
}

// ErrNoFlight means that no one stored flight has the id.
var ErrNoFlight = errors.New("see 'skyagent flights list'")

// Flight returns one flight with its record. The id may be any unique beginning, or "last".
func (b Logbook) Flight(id string) (found Flight, err error) {
	var row flightRow
	matches := 0
	err = b.each(func(_ boltfile.Tx, candidate flightRow, flight Flight) error {
		if id == "last" {
			matches = 0
		} else if id == "" || !strings.HasPrefix(flight.ID, strings.ToLower(id)) {
			return nil
		}
		row, found, matches = candidate, flight, matches+1
		return nil
	})
	if err == nil && matches != 1 {
		err = fmt.Errorf("%d flights match %q: %w", matches, id, ErrNoFlight)
	}
	if err != nil {
		return Flight{}, err
	}
	var sealed [][]byte
	err = b.store.file.View(func(tx boltfile.Tx) error {
		seen := map[string]bool{"": true}
		return errors.Join(
			row.eachSegment(tx, func(_, segment []byte) { sealed = append(sealed, bytes.Clone(segment)) }),
			row.eachSettled(tx, func(_ []byte, item Item) {
				if !seen[item.Signature] {
					seen[item.Signature], found.Transactions = true, append(found.Transactions, item.Signature)
				}
			}))
	})
	found.Record = record.File(b.store.totals.Load().Owner, sealed)
	return found, err
}

func (row flightRow) eachSegment(tx boltfile.Tx, visit func(key, sealed []byte)) error {
	prefix := boltfile.Key(row.Number)
	return tx.Each(segmentBucket, prefix, func(key, sealed []byte) error {
		if !bytes.HasPrefix(key, prefix) {
			return boltfile.Stop
		}
		visit(key, sealed)
		return nil
	})
}

func (row flightRow) eachSettled(tx boltfile.Tx, visit func(key []byte, item Item)) error {
	return tx.Each(settledBucket, boltfile.Key(row.FirstSeq), func(key, value []byte) error {
		var item Item
		if err := json.Unmarshal(value, &item); err != nil {
			return err
		}
		if item.Flight != row.Number {
			return boltfile.Stop
		}
		visit(key, item)
		return nil
	})
}
