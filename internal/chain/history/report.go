package history

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"skyagent/internal/files/trackfile"
	"skyagent/internal/platform/durable"
	"skyagent/internal/record"
)

// ReportedFlight is a line of a Report.
type ReportedFlight struct {
	record.Summary
	Source   string         `json:"source"` // "record" or "accounts"
	Verdict  record.Verdict `json:"verdict,omitempty"`
	Reason   string         `json:"reason,omitempty"`
	Accounts int            `json:"accounts"`
	File     string         `json:"file,omitempty"`
}

// Report is a Recovery as users see it.
type Report struct {
	Owner        string           `json:"owner"`
	Serial       string           `json:"serial"`
	OtherSerials []string         `json:"other_serials,omitempty"`
	Flights      []ReportedFlight `json:"flights"`
	Points       int              `json:"points"`
	Accounts     int              `json:"accounts"`
	Digests      int              `json:"digests"`
	FirstSlot    uint64           `json:"history_from_slot"`
	NoHistory    string           `json:"history_unavailable,omitempty"`
	NoAccounts   string           `json:"accounts_unavailable,omitempty"`
	FilesFailed  string           `json:"error,omitempty"`
}

// Report lists the flights and, unless dir is empty, writes a file for each.
func (found *Recovery) Report(drone Drone, dir, format string) (report *Report, failed error) {
	report = &Report{
		Owner: drone.Owner.String(), Serial: found.Serial, OtherSerials: found.OtherSerials, Flights: []ReportedFlight{}, Accounts: found.Accounts,
		Digests: found.Digests, FirstSlot: found.FirstSlot, NoHistory: found.NoHistory, NoAccounts: found.NoAccounts,
	}
	for _, flight := range found.Flights {
		line := ReportedFlight{Summary: flight.Summary, Source: "accounts", Accounts: flight.Accounts}
		if flight.Record != nil {
			line.Source, line.Verdict, line.Reason = "record", flight.Record.Verdict, flight.Record.Reason
		}
		if dir != "" {
			var err error
			line.File, err = save(flight, dir, format)
			failed = errors.Join(failed, err)
		}
		report.Flights, report.Points = append(report.Flights, line), report.Points+flight.Points
	}
	if failed != nil {
		report.FilesFailed = failed.Error()
	}
	return report, failed
}

// save never replaces a file: it may hold more than the chain still does.
func save(flight *Flight, dir, format string) (path string, err error) {
	var data bytes.Buffer
	asRecord := format == "" || format == "record"
	switch {
	case asRecord && flight.Record != nil:
		format = "record"
		data.Write(record.File(flight.Record.Owner, flight.Record.Sealed))
	case asRecord:
		format = "geojson"
		fallthrough
	default:
		if err := trackfile.Write(&data, format, flight.Track); err != nil {
			return "", err
		}
	}
	if err := durable.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	path = filepath.Join(dir, flight.ID+trackfile.Extension(format))
	if err = durable.EnsureFile(path, data.Bytes(), 0o644); errors.Is(err, fs.ErrExist) {
		err = fmt.Errorf("%s has other contents and was left alone: move it, or choose another --out", path)
	}
	if err != nil {
		return "", err
	}
	return path, nil
}
