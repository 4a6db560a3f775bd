package trackfile

import (
	"encoding/csv"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/record"
)

var (
	placeColumns    = []string{"time", "lat", "lng"}
	measuredColumns = []string{"elapsed_s", "height_m", "altitude_m", "speed_ms", "fix_type", "satellites", "accuracy_m"}
	noteColumns     = []string{"event", "zone", "detail"}
)

var afterSemicolon = regexp.MustCompile(`;([ "]*[=+@-])`)

func writeCSV(w io.Writer, t *record.Track) error {
	notes := map[int][]mark{}
	for _, m := range marks(t) {
		notes[m.position] = append(notes[m.position], m)
	}
	out := csv.NewWriter(w)
	if err := out.Write(slices.Concat(placeColumns, measuredColumns, noteColumns)); err != nil {
		return err
	}
	for i, p := range t.Positions {
		place := []string{stamp(p.Time), number(p.Lat), number(p.Lng)}
		if err := out.Write(slices.Concat(place, measuredCells(p), noteCells(notes[i]))); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func measuredCells(p record.Position) []string {
	if p.Bare {
		return make([]string, len(measuredColumns))
	}
	return []string{
		number(seconds(p.Elapsed)), number(p.HeightM), number(p.AltitudeM), number(p.SpeedMS),
		strconv.Itoa(p.FixType), blankIfZero(float64(p.Satellites)), blankIfZero(p.AccuracyM),
	}
}

func blankIfZero(value float64) string {
	if value == 0 {
		return ""
	}
	return number(value)
}

// noteCells lists a row's notes in the same order in each column.
func noteCells(notes []mark) []string {
	var events, zones, details []string
	for _, m := range notes {
		events, zones, details = append(events, m.Kind), append(zones, m.Zone), append(details, m.Detail)
	}
	return []string{textCell(events), textCell(zones), textCell(details)}
}

// textCell keeps a spreadsheet from running text as a formula. Tabs and returns are already replaced.
func textCell(parts []string) string {
	if strings.Join(parts, "") == "" {
		return ""
	}
	cell := strings.Join(parts, " | ")
	if strings.IndexAny(strings.TrimSpace(cell), "=+-@") == 0 {
		cell = "'" + cell
	}
	// Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
	return afterSemicolon.ReplaceAllString(cell, ";'$1")
}
