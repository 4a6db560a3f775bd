package fleet

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"skyagent/internal/files/trackfile"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/words"
	"skyagent/internal/record"
)

const (
	logbookFile = "logbook.csv"
	caveatsFile = "logbook-caveats.txt"
	caveatsHead = "What " + logbookFile + " may lack or get wrong:\n"
)

// Export is a period's logbook, and where it was written.
type Export struct {
	Logbook string   `json:"logbook,omitempty"`
	Records int      `json:"records"`
	Flights []Entry  `json:"flights"`
	Undated int      `json:"undated"`
	Caveats []Caveat `json:"caveats"`
}

// Caveat is a reason not to take the logbook for all of a drone's flying.
type Caveat struct {
	Serial string `json:"serial"`
	Problem
}

// String is safe to print.
func (c Caveat) String() string { return trackfile.TextCell(c.Serial + ": " + c.Message) }

// Export lists a period's flights, and writes nothing yet.
func (s *Status) Export(period Period) *Export {
	e := &Export{Flights: s.Logbook(period), Caveats: []Caveat{}}
	for _, entry := range e.Flights {
		if !entry.dated() {
			e.Undated++
		}
	}
	for _, d := range s.Drones {
		for _, p := range slices.Concat(d.Problems, d.Notes) {
			if p.Code != LowFunds && p.Code != BalanceUnknown {
				e.Caveats = append(e.Caveats, Caveat{d.Serial, p})
			}
		}
	}
	return e
}

// Destination is where an Export goes: a folder with the records, or a logbook alone.
type Destination struct{ logbook, dir string }

// NewDestination takes a folder, or a file whose name ends in .csv. It refuses one that holds something else to lose.
func NewDestination(path string) (Destination, error) {
	info, err := os.Stat(path)
	isFile := err == nil && !info.IsDir()
	to := Destination{filepath.Join(path, logbookFile), path}
	if strings.EqualFold(filepath.Ext(path), ".csv") && (isFile || err != nil) {
		to = Destination{logbook: path}
	} else if isFile {
		return to, fmt.Errorf("%s is a file: name a folder, or a logbook that ends in .csv", path)
	} else if err := expectOurs(filepath.Join(path, caveatsFile), caveatsHead); err != nil {
		return to, err
	}
	return to, expectOurs(to.logbook, strings.Join(logbookColumns, ",")+"\n")
}

// expectOurs passes a file that is absent or empty, or that an earlier export wrote.
func expectOurs(path, head string) error {
	start, err := durable.ReadUpTo(path, int64(len(head)))
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && (len(start) == 0 || bytes.HasPrefix(start, []byte(head))):
		return nil
	case err != nil:
		return err
	}
	return fmt.Errorf("%s was not written by an export, and is left alone: move it, or choose another --out", path)
}

// Write replaces an earlier logbook, and never a record. One that cannot be written stops no other.
func (e *Export) Write(to Destination) (failed error) {
	if err := durable.MkdirAll(filepath.Dir(to.logbook), 0o755); err != nil {
		return err
	}
	if to.dir != "" {
		failed = errors.Join(e.writeRecords(to.dir), e.writeCaveats(filepath.Join(to.dir, caveatsFile)))
	}
	if err := durable.WriteWith(to.logbook, 0o644, func(w io.Writer) error { return WriteLogbook(w, e.Flights) }); err != nil {
		return errors.Join(failed, err)
	}
	e.Logbook = to.logbook
	return failed
}

func (e *Export) writeRecords(dir string) (failed error) {
	for i, entry := range e.Flights {
		if name, err := writeRecord(dir, entry.Flight); err != nil {
			failed = fmt.Errorf("%d of %s could not be written, such as: %w", i+1-e.Records, words.Count(len(e.Flights), "record"), err)
		} else {
			e.Flights[i].Path = name
			e.Records++
		}
	}
	return failed
}

func (e *Export) writeCaveats(path string) error {
	if len(e.Caveats) == 0 {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	text := []byte(caveatsHead)
	for _, caveat := range e.Caveats {
		text = fmt.Appendln(text, caveat)
	}
	return durable.WriteFile(path, text, 0o644)
}

var unsafeInNames = regexp.MustCompile(`^-|[^A-Za-z0-9-]`)

// writeRecord adds the contents' hash to a name that another record has, or may want once the flight is whole.
func writeRecord(dir string, f *Flight) (name string, err error) {
	const longestSerial = 32
	serial, date, data := unsafeInNames.ReplaceAllString(f.Serial, "_"), "undated", f.File()
	if f.dated() {
		date = f.Start.Format("20060102T150405Z")
	}
	stem, hash := fmt.Sprintf("%.*s_%s_%s", longestSerial, serial, date, f.ID), sha256.Sum256(data)
	stems := []string{stem, fmt.Sprintf("%s_%x", stem, hash[:4])}
	if f.Verdict != record.Whole {
		stems = stems[1:]
	}
	for _, stem := range stems {
		name = stem + trackfile.Extension("record")
		if err = durable.EnsureFile(filepath.Join(dir, name), data, 0o644); !errors.Is(err, fs.ErrExist) {
			return name, err
		}
	}
	return "", fmt.Errorf("%s has other contents and was left alone: move it, or choose another --out", filepath.Join(dir, name))
}
