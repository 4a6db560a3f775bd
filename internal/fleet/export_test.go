package fleet

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/record"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

// export writes to dir, and reads the logbook back by its columns' names.
func (w *world) export(dir string, period Period, fleet ...*rig.Aircraft) (rows []map[string]string) {
	w.Helper()
	to, err := NewDestination(dir)
	if err == nil {
		err = w.read(fleet...).Export(period).Write(to)
	}
	if err != nil {
		w.Fatal(err)
	}
	table, err := csv.NewReader(bytes.NewReader(w.contents(to.logbook))).ReadAll()
	if err != nil {
		w.Fatal(err)
	}
	for _, cells := range table[1:] {
		row := map[string]string{}
		for i, name := range table[0] {
			row[name] = cells[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func (w *world) contents(path ...string) []byte {
	w.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		w.Fatal(err)
	}
	return data
}

func TestALogbookKeepsTextAsText(t *testing.T) {
	inWorld(t, func(w *world) {
		var fleet []*rig.Aircraft
		for _, serial := range []string{"=HYPERLINK(1)", "../../x", `..\..\x`, "-rf", "@a;=1", "\t+1\r\n=2", "CON"} {
			a := w.aircraft(serial)
			a.Next = time.Date(1999, 5, 1, 10, 0, 0, 0, time.UTC)
			a.Publish(a.Fly(rig.Sortie{Breaches: []string{serial, "B"}, Events: []record.Event{{Kind: "permit", Zone: serial, Detail: ";=1"}}})...)
			fleet = append(fleet, a)
		}
		dir := filepath.Join(w.TempDir(), "a", "b", "out")
		rows := w.export(dir, Period{}, fleet...)
		for i, row := range rows {
			for name, cell := range row {
				for part := range strings.SplitSeq(cell, ";") {
					if name != "lng" && (strings.IndexAny(strings.TrimSpace(part), "=+-@") == 0 || strings.ContainsAny(part, "\t\r\n")) {
						w.Errorf("%s is %q", name, cell)
					}
				}
			}
			got := []string{row["start"], row["end"], row["duration_s"], row["lat"], row["lng"], row["top_height_m"], row["breaches"], row["breach_s"], row["watched"], row["verdict"]}
			if want := "1999-05-01T10:00:00Z 1999-05-01T10:02:00Z 120 45.5 -73.5 30 2 20 true whole"; strings.Join(got, " ") != want || !strings.HasSuffix(row["breach_zones"], " | B") {
				w.Errorf("got %v", row)
			}
			r := record.VerifyFile(w.contents(dir, row["file"]))
			if r.Verdict != record.Whole || r.Owner != fleet[i].Owner() || strings.ContainsAny(row["file"], `/\`) {
				w.Errorf("%s is %s", row["file"], r.Verdict)
			}
		}
		if files, _ := os.ReadDir(dir); len(rows) != len(fleet) || len(files) != len(fleet)+1 {
			w.Errorf("%d rows and %d files", len(rows), len(files))
		}
	})
}

func TestAPeriodTakesWholeDaysAndUndatedFlights(t *testing.T) {
	inWorld(t, func(w *world) {
		a := w.aircraft("A")
		for _, start := range []string{"undated", "1999-04-30T12:00:00Z", "1999-04-30T23:59:00Z", "1999-05-02T23:59:59Z", "1999-05-03T00:00:00Z"} {
			a.Next, _ = time.Parse(time.RFC3339, start)
			flies(a, 1)
		}
		for ends, want := range map[[2]string]string{
			{"1999-05-01", "1999-05-02"}:           "04-30T23 05-02T23 ",
			{"", "1999-04-30"}:                     "04-30T12 04-30T23 ",
			{"1999-05-03T02:02:00+02:00", ""}:      "05-03T00 ",
			{"1999-04-30", "1999-04-30T12:00:00Z"}: "04-30T12 ",
		} {
			period, err := ParsePeriod(ends[0], ends[1])
			var starts []string
			for _, row := range w.export(filepath.Join(w.TempDir(), "x.CSV"), period, a) {
				starts = append(starts, row["start"][min(5, len(row["start"])):min(13, len(row["start"]))]+row["file"])
			}
			if got := strings.Join(starts, " "); got != want || err != nil {
				w.Errorf("%v gives %q, %v", ends, got, err)
			}
		}
		for _, bad := range [][2]string{{"1/5/1999", ""}, {"", "1999-02-30"}, {"1999-05-02", "1999-05-01"}} {
			if _, err := ParsePeriod(bad[0], bad[1]); err == nil {
				w.Errorf("%v passed", bad)
			}
		}
	})
}

func TestAnExportCanBeRepeatedAndLosesNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		a, dir := w.aircraft("A"), w.TempDir()
		sealed := a.Fly(plainFlight)
		a.Publish(sealed[0])
		open := w.export(dir, Period{}, a)[0]
		a.Publish(sealed[1])
		whole := w.export(dir, Period{}, a)[0]
		if again := w.export(dir, Period{}, a)[0]; open["verdict"] != "incomplete" || whole["verdict"] != "whole" || again["file"] != whole["file"] {
			w.Errorf("%v, then %v, then %v", open, whole, again)
		}
		if err := os.WriteFile(filepath.Join(dir, whole["file"]), []byte("mine"), 0o600); err != nil {
			w.Fatal(err)
		}
		beside := w.export(dir, Period{}, a)[0]
		if files, _ := os.ReadDir(dir); len(files) != 4 || string(w.contents(dir, whole["file"])) != "mine" || !bytes.Equal(w.contents(dir, beside["file"]), record.File(a.Owner(), sealed)) {
			w.Errorf("the folder holds %v", files)
		}
		for _, taken := range []string{rig.WriteRoster(w, a), filepath.Join(dir, whole["file"])} {
			if _, err := NewDestination(taken); err == nil {
				w.Errorf("%s would be replaced", taken)
			}
		}
	})
}

func TestAnExportNamesWhatItLacks(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet, dir := rig.NewFleet(w.chain, 3, plainFlight), w.TempDir()
		fleet[0].PublishDigests(fleet[0].Fly(plainFlight)...)
		fleet[2].Serial = "typo"
		w.node = w.faultyFor(ledger.Unavailable, "getSignaturesForAddress", fleet[1].Owner().String())
		var serials []string
		for _, row := range w.export(dir, Period{}, fleet...) {
			serials = append(serials, row["serial"])
		}
		caveats := string(w.contents(dir, caveatsFile))
		for _, want := range []string{"SKY-001: it published some flying only as digests", "SKY-002: its history could not be read", "typo: this key has signed no flight"} {
			if !strings.Contains(caveats, want) || !slices.Equal(serials, []string{"SKY-001", "SKY-003"}) {
				w.Errorf("%v, and no %q in:\n%s", serials, want, caveats)
			}
		}
	})
}
