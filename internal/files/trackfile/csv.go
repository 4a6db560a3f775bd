package trackfile

import (
	"encoding/csv"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"skyagent/internal/record"
)

var (
	placeColumns    = []string{"time", "lat", "lng"}
	measuredColumns = []string{"elapsed_s", "height_m", "altitude_m", "speed_ms", "fix_type", "satellites", "accuracy_m"}
	noteColumns     = []string{"event", "zone", "detail"}
)

// formulaStarts has the full-width forms too, which East Asian spreadsheets take for the others.
const formulaStarts = "=+@＝＋＠－-"

var afterSemicolon = regexp.MustCompile(`;([\pZ"]*[` + formulaStarts + `])`)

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
	return []string{TextCell(events...), TextCell(zones...), TextCell(details...)}
}

// TextCell joins a stranger's texts into a cell that no spreadsheet runs as a formula.
func TextCell(parts ...string) string {
	if strings.Join(parts, "") == "" {
		return ""
	}
	cell := plain(strings.Join(parts, " | "))
	if strings.IndexAny(strings.TrimSpace(cell), formulaStarts) == 0 {
		cell = "'" + cell
	}
	// Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
	return afterSemicolon.ReplaceAllString(cell, ";'$1")
}

// plain replaces what a terminal would obey with U+FFFD, since CSV has no escapes.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) || r == 0xfffe || r == 0xffff {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
