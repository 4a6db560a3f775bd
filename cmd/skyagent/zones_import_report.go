package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
)

// listedLines is how much of a long list the text shows. JSON has all of it.
const listedLines = 20

type importReport struct {
	Zones      int                `json:"zones"`
	Pieces     int                `json:"pieces"`
	Unselected int                `json:"unselected"`
	Imported   []importedZone     `json:"imported"`
	Expiring   []importedZone     `json:"expiring"`
	Skipped    []zonefile.Skipped `json:"skipped"`
	Notes      []zonefile.Skipped `json:"notes"`
	*changeReport
}

type importedZone struct {
	Name    string    `json:"name"`
	Title   string    `json:"title,omitempty"`
	ZoneID  uint64    `json:"zone_id,string"`
	Pieces  int       `json:"pieces"`
	Expires time.Time `json:"expires,omitzero"`
}

func newImportReport(imported *zonefile.Import) *importReport {
	r := &importReport{
		Zones: len(imported.Zones), Unselected: imported.Unselected,
		Imported: []importedZone{}, Expiring: []importedZone{},
		Skipped: append([]zonefile.Skipped{}, imported.Skipped...),
		Notes:   append([]zonefile.Skipped{}, imported.Notes...),
	}
	for _, zone := range imported.Zones {
		row := importedZone{zone.Name, zone.Title, zone.ZoneID, len(zone.Pieces), zone.Expires.UTC()}
		r.Pieces += row.Pieces
		r.noteWidening(zone)
		r.Imported = append(r.Imported, row)
		if !row.Expires.IsZero() {
			r.Expiring = append(r.Expiring, row)
		}
	}
	return r
}

// noteWidening says what the chain will hold of rules that do not fit it.
func (r *importReport) noteWidening(zone zonefile.ImportedZone) {
	seen := map[*geofence.Rules]bool{}
	for _, piece := range zone.Pieces {
		if seen[piece.Rules] {
			continue
		}
		seen[piece.Rules] = true
		if stored, widened := skychain.Fit(piece.Rules); widened {
			stored.Doubt = ""
			r.Notes = append(r.Notes, zonefile.Skipped{Name: zone.Name, Reason: "its rules do not fit the chain, and are widened to: " + describeRules(stored)})
		}
	}
}

func (r *importReport) print(cmd *cobra.Command, w io.Writer) error {
	var text strings.Builder
	byReason := func(heading, noun string, list []zonefile.Skipped) {
		if len(list) > 0 {
			fmt.Fprintf(&text, "%s:\n", heading)
			printByReason(cmd, &text, "  ", noun, list)
		}
	}
	printList(&text, "Zones", r.Imported, func(z importedZone) string { return z.Name + ": " + words.Count(z.Pieces, "piece") })
	byReason("Skipped", "part", r.Skipped)
	byReason("Notes", "note", r.Notes)
	printList(&text, "For 'skyagent zones prune' to delete once they expire", r.Expiring, func(z importedZone) string {
		return z.Name + ": " + z.Expires.Format(time.RFC3339)
	})
	_, err := fmt.Fprintln(w, text.String()+r.totals())
	return err
}

func (r *importReport) totals() string {
	text := fmt.Sprintf("%s in %s, %d skipped", words.Count(r.Zones, "zone"), words.Count(r.Pieces, "piece"), len(r.Skipped))
	if r.Unselected > 0 {
		text += fmt.Sprintf(", %d left out by --where", r.Unselected)
	}
	return text
}

// printList prints the start of a list under a heading, and nothing for an empty one.
func printList[T any](text *strings.Builder, heading string, items []T, line func(T) string) {
	if len(items) > 0 {
		fmt.Fprintf(text, "%s:\n", heading)
	}
	for _, item := range items[:min(len(items), listedLines)] {
		fmt.Fprintf(text, "  %s\n", printable(line(item)))
	}
	if more := len(items) - listedLines; more > 0 {
		fmt.Fprintf(text, "  and %d more; --json lists them all\n", more)
	}
}
