package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/words"
	"skyagent/internal/record"
)

var verdictWords = map[record.Verdict]string{
	record.Whole:      "whole: all of it is there, as it was signed",
	record.Incomplete: "incomplete: what is there is as it was signed, but some is missing",
	record.Altered:    "altered: something is not as it was signed",
	history.NoRecord:  "none: this file is not a flight record",
}

var anchorWords = map[history.State]string{
	history.NotChecked:  "not checked",
	history.Anchored:    "anchored",
	history.NotYet:      "not yet anchored",
	history.Unavailable: "history unavailable",
}

var endingWords = map[record.Ending]string{
	record.Disarmed:     "the flight ended inside",
	record.UntilUnknown: "then the drone could not tell, and may have stayed inside",
	record.UntilMissing: "then a part of the record is missing, and it may have stayed inside",
	record.UntilCut:     "it was still inside where the record stops",
}

// sheet is lines under labels. All that goes in is made safe for a terminal.
type sheet struct{ strings.Builder }

func (s *sheet) line(label, format string, args ...any) {
	fmt.Fprintf(s, "%-8s %s\n", label, printable(fmt.Sprintf(format, args...)))
}

func describeVerification(v *verifyResult, owner *solana.PublicKey) string {
	var s sheet
	if v.Verdict == record.Incomplete && v.Signer == "" {
		s.line("Record", "incomplete: it holds no signature that could be checked")
	} else {
		s.line("Record", "%s", verdictWords[v.Verdict])
	}
	if v.FromReport {
		s.line("", "read out of a report: go by what is below, since what the page itself shows is not signed")
	}
	if v.Signer != "" {
		s.line("Signer", "%s", v.Signer)
		switch {
		case owner == nil:
			s.line("", "anyone can make a key: pass --owner with the drone's known address")
		case *owner == v.Record().Owner:
			s.line("", "that is the address that you gave with --owner")
		default:
			s.line("", "that is NOT the address that you gave with --owner, so this may be another drone's flight, or made up")
		}
		s.line("Serial", "%s", v.Serial)
		s.line("Flight", "%s: %s in %s", v.Flight, words.Count(v.Points, "point"), words.Count(v.Segments, "segment"))
	}
	if v.CutShort {
		s.line("Ending", "cut short, by power loss or by the agent stopping")
	}
	s.chain(v.Verification)
	if v.Signer != "" {
		s.WriteString("\n")
		s.flight(v.Verification)
		s.findings(&v.Figures)
		if v.Audit != nil {
			s.WriteString("\n")
			s.audit(v.Audit)
		}
	}
	if v.Reason != "" {
		s.WriteString("\n")
		s.line("FAILED", "%s", v.Reason)
	}
	return s.String()
}

func (s *sheet) chain(v *history.Verification) {
	switch {
	case v.Verdict == history.NoRecord:
	case v.Valid && v.Anchor == history.NotChecked:
		s.line("Chain", "not checked; pass --rpc URL or --config FILE to check that it was published on Solana, a public ledger")
	case v.Cluster == "":
		s.line("Chain", "%s", anchorWords[v.Anchor])
	default:
		s.line("Chain", "%s on %s, by the word of the endpoint (the server that was asked)", anchorWords[v.Anchor], v.Cluster)
		if !v.AnchoredBy.IsZero() {
			s.line("", "so this very record was published by %s UTC, and was not made or changed after that", v.AnchoredBy.Format(time.DateTime))
		} else if v.Anchored {
			s.line("", "so this very record was published, but the endpoint does not say when")
		}
		if v.Cluster == "localnet" {
			s.line("", "that is a private chain (genesis %s): whoever runs it can rewrite it, so it proves little", v.Genesis)
		}
	}
}

func (s *sheet) flight(v *history.Verification) {
	if v.Verdict != record.Whole {
		s.line("Covers", "only the part of the flight that is there as it was signed")
	}
	if v.Start.IsZero() || v.End.IsZero() {
		s.line("When", "the date is not known; it lasted %s", lengthWords(v.DurationS))
	} else {
		s.line("When", "%s to %s UTC, %s", v.Start.Format(time.DateTime), v.End.Format(time.DateTime), lengthWords(v.DurationS))
	}
	if v.Place == nil {
		s.line("Where", "not known: the record holds no position")
	} else {
		s.line("Where", "from latitude and longitude %s; %s flown", placeWords(*v.Place), distanceWords(v.DistanceM))
		s.line("Height", "up to %.1f m above home (as a rule, the take-off), and %.1f m above sea level", *v.TopHeightM, *v.TopAltitudeM)
	}
	label, said := "Zones", map[string]bool{}
	for _, note := range v.Record().Track().Notes {
		if words := sourceWords(note); words != "" && !said[words] {
			s.line(label, "%s", words)
			label, said[words] = "", true
		}
	}
}

// sourceWords says which zones the drone had, if the note is about that.
func sourceWords(note record.Note) string {
	switch {
	case note.Empty:
		return fmt.Sprintf("the shared list of zones on the chain, which was empty as of slot %d", note.Slot)
	case note.Kind == record.KindZones && note.Slot > 0:
		return fmt.Sprintf("the shared list of zones on the chain, as of slot %d", note.Slot)
	case note.Kind == record.KindSource:
		return fmt.Sprintf(`the file "%s", %s`, note.Zone, note.Detail)
	case note.Kind == record.KindWhere:
		return fmt.Sprintf(`of "%s", only where %s`, note.Zone, note.Detail)
	}
	return ""
}

func (s *sheet) findings(f *record.Figures) {
	switch {
	case len(f.Breaches) > 0:
		s.line("Breaches", "%d as the drone judged, for %s in all", len(f.Breaches), lengthWords(f.BreachS))
	case f.Watched:
		s.line("Breaches", "none, as the drone judged by its own zones")
	case slices.ContainsFunc(f.Doubts, func(d record.Doubt) bool {
		return d.Kind == record.DoubtNoZones && d.DurationS >= f.DurationS-record.GapMS/1000
	}):
		s.line("Breaches", "not known: the record names no zones that the drone judged by")
	default:
		s.line("Breaches", "not known for the whole flight: the record holds 0, but see what it lacks, below")
	}
	for _, b := range f.Breaches {
		s.line("Breach", `"%s" %s`, b.Zone, droneBreachWords(b))
	}
	for _, p := range f.Permits {
		s.line("Permit", `"%s" entered at %s under "%s", which the operator set`, p.Zone, momentWords(p.Start, p.ElapsedS), p.Reference)
	}
	for _, g := range f.Gaps {
		s.line("Gap", "%s: %s", spanWords(g.Span), cmp.Or(g.Reason, "no reason given"))
	}
	for _, d := range f.Doubts {
		if d.ElapsedS == 0 && d.DurationS == f.DurationS {
			s.line("Doubt", "%s", d.Words())
		} else {
			s.line("Doubt", "%s: %s", spanWords(d.Span), d.Words())
		}
	}
}

func droneBreachWords(b record.Breach) string {
	words := fmt.Sprintf("at %s for %s", momentWords(b.Start, b.ElapsedS), lengthWords(b.DurationS))
	if b.Place != nil {
		words += ", near " + placeWords(*b.Place)
	}
	if ending := endingWords[b.Until]; b.Overlaps {
		words += "; it was in another zone too, and may have left this one sooner"
		if ending != "" {
			words += "; for the last of them, " + ending
		}
	} else if ending != "" {
		words += "; " + ending
	}
	if b.Doubtful {
		words += "; doubtful: the position had just jumped"
	} else if b.Doubt != "" {
		words += "; in doubt: " + b.Doubt
	}
	return words
}

func momentWords(date record.Time, elapsedS float64) string {
	if date.IsZero() {
		return lengthWords(elapsedS) + " into the flight"
	}
	return date.Format(time.TimeOnly) + " UTC"
}

func spanWords(span record.Span) string {
	if span.DurationS == 0 {
		return "at " + momentWords(span.Start, span.ElapsedS)
	}
	return fmt.Sprintf("at %s for %s", momentWords(span.Start, span.ElapsedS), lengthWords(span.DurationS))
}

func lengthWords(seconds float64) string {
	switch whole := int64(seconds + 0.5); {
	case whole >= 3600:
		return fmt.Sprintf("%d h %d min %d s", whole/3600, whole/60%60, whole%60)
	case whole >= 60:
		return fmt.Sprintf("%d min %d s", whole/60, whole%60)
	}
	return fmt.Sprintf("%.1f s", seconds)
}

func distanceWords(metres float64) string {
	if metres >= 1000 {
		return fmt.Sprintf("%.1f km", metres/1000)
	}
	return fmt.Sprintf("%.0f m", metres)
}

func placeWords(p record.Place) string { return fmt.Sprintf("%.6f, %.6f", p.Lat, p.Lng) }
