package logger

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"skyagent/internal/chain/solana"
	"skyagent/internal/logger/store"
	"skyagent/internal/platform/boltfile"
	"skyagent/internal/record"
	"skyagent/internal/status"
)

// flightOf includes the entries that are not yet sealed.
func flightOf(row store.FlightRow, tx boltfile.Tx) (status.Flight, error) {
	f := status.Flight{Upload: "anchored", Publish: "track", Accounts: row.Accounts, CostLamports: row.Cost}
	if row.Pending > 0 {
		f.Upload = "pending"
	}
	if !row.Ended {
		open, err := loadDraft(tx)
		if err != nil || open.segment == nil {
			return f, errors.Join(err, boltfile.ErrDamaged)
		}
		row.Add(open.segment)
		f.Upload, row.Private, row.OnBoard = "open", row.Private || open.Private, row.OnBoard || open.OnBoard
	}
	if f.Summary = row.Summary; row.Private {
		f.Publish = "digest"
	}
	if row.OnBoard {
		if f.Publish = "off"; row.Ended {
			f.Upload = "off"
		}
	}
	return f, nil
}

// Logbook reads the stored flights.
type Logbook struct{ store *store.Store }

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
	file, err := boltfile.OpenReadOnly(filepath.Join(dir, store.FileName), store.Schema)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if errors.Is(err, boltfile.ErrDamaged) {
		return fmt.Errorf("%w; 'skyagent run' salvages it", err)
	}
	if err != nil {
		return err
	}
	s, err := store.New(file)
	if err == nil {
		err = read(Logbook{s})
	}
	return errors.Join(err, file.Close())
}

// Drone says whose flights these are.
func (b Logbook) Drone() (serial string, owner solana.PublicKey) {
	totals := b.store.Totals()
	return totals.Serial, totals.Owner
}

// Counts sums up the logs.
func (b Logbook) Counts() status.Counts { return b.store.Counts() }

func (b Logbook) each(visit func(boltfile.Tx, store.FlightRow, status.Flight) error) error {
	return b.store.File.View(func(tx boltfile.Tx) error {
		return tx.Each(store.FlightBucket, nil, boltfile.Decoded(func(row store.FlightRow) error {
			flight, err := flightOf(row, tx)
			if err != nil {
				return err
			}
			return visit(tx, row, flight)
		}))
	})
}

// Flights lists the flights, oldest first.
func (b Logbook) Flights() ([]status.Flight, error) {
	flights := []status.Flight{}
	err := b.each(func(_ boltfile.Tx, _ store.FlightRow, flight status.Flight) error {
		flights = append(flights, flight)
		return nil
	})
	return flights, err
}

// Flight returns one flight with its record. The id may be any unique beginning, or "last".
func (b Logbook) Flight(id string) (found status.Flight, err error) {
	var row store.FlightRow
	matches := 0
	err = b.each(func(_ boltfile.Tx, candidate store.FlightRow, flight status.Flight) error {
		if id == "last" {
			matches = 0
		} else if id == "" || !strings.HasPrefix(flight.ID, strings.ToLower(id)) {
			return nil
		}
		row, found, matches = candidate, flight, matches+1
		return nil
	})
	if err == nil && matches != 1 {
		err = fmt.Errorf("%d flights match %q: %w", matches, id, status.ErrNoFlight)
	}
	if err != nil {
		return status.Flight{}, err
	}
	var sealed [][]byte
	err = b.store.File.View(func(tx boltfile.Tx) error {
		seen := map[string]bool{"": true}
		return errors.Join(
			store.EachSegment(tx, row.Number, func(_, segment []byte) { sealed = append(sealed, bytes.Clone(segment)) }),
			eachSettled(row, tx, func(_ []byte, item store.Item) {
				if !seen[item.Signature] {
					seen[item.Signature], found.Transactions = true, append(found.Transactions, item.Signature)
				}
			}))
	})
	found.Record = record.File(b.store.Totals().Owner, sealed)
	return found, err
}

func eachSettled(row store.FlightRow, tx boltfile.Tx, visit func(key []byte, item store.Item)) error {
	return tx.Each(store.SettledBucket, boltfile.Key(row.FirstSeq), func(key, value []byte) error {
		var item store.Item
		if err := json.Unmarshal(value, &item); err != nil {
			return err
		}
		if item.Flight > row.Number {
			return boltfile.Stop
		}
		if item.Flight == row.Number { // a salvage may have queued an earlier flight's segment here
			visit(key, item)
		}
		return nil
	})
}
