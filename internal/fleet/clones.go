package fleet

import (
	"fmt"
	"slices"
	"time"

	"skyagent/internal/record"
)

const (
	// Flights may seem to overlap by this much as clocks differ, and by more when the agent
	// restarted in the air and took its date from another source.
	clockSlack   = 2 * time.Second
	restartSlack = 30 * time.Second
)

// twoAircraft gives each kind of sign that the key has flown on two aircraft, with one instance of it.
func (b *book) twoAircraft(serial string) (signs []string) {
	for _, sign := range []string{b.fork(), b.overlap(), b.interleaving(), b.twoSerials(serial)} {
		if sign != "" {
			signs = append(signs, sign)
		}
	}
	return signs
}

// oneAircraftSince reports whether the flights since then bear this serial, follow each other directly, and begin no branch.
func (b *book) oneAircraftSince(since time.Time, serial string) bool {
	recent := slices.DeleteFunc(slices.Clone(b.flights), func(f *Flight) bool { return f.endedBefore(since) })
	for i, f := range recent {
		if f.Serial != serial || i > 0 && f.parent != recent[i-1] {
			return false
		}
	}
	followers := map[record.Hash]int{}
	for _, s := range b.segments {
		followers[s.Previous]++
	}
	return len(recent) == 0 || len(recent) < len(b.flights) && !slices.ContainsFunc(recent, func(f *Flight) bool {
		return slices.ContainsFunc(f.segments, func(s *segment) bool { return followers[s.Previous] > 1 })
	})
}

func (b *book) fork() string {
	follower, versions := map[record.Hash]*segment{}, map[string]*Flight{}
	for _, s := range b.segments {
		if other := versions[s.flight.ID]; other != nil && other != s.flight {
			return fmt.Sprintf("flight %s goes on in two ways, as when a card is copied in mid-flight", other)
		}
		if other := follower[s.Previous]; other != nil && s.Previous != (record.Hash{}) {
			return fmt.Sprintf("flights %s and %s both follow the same segment", other.flight, s.flight)
		}
		follower[s.Previous], versions[s.flight.ID] = s, s.flight
	}
	return ""
}

// overlap passes over flights of one chain: its hashes prove their order, so there a date is wrong.
func (b *book) overlap() string {
	dated := slices.DeleteFunc(slices.Clone(b.flights), func(f *Flight) bool { return !f.dated() })
	slices.SortStableFunc(dated, func(x, y *Flight) int { return x.Start.Compare(y.Start.Time) })
	for i, f := range dated {
		slack := clockSlack
		if f.last().CutShort {
			slack = restartSlack
		}
		// Its End would take in any step of the clock.
		end := f.Start.Add(time.Duration(f.DurationS*float64(time.Second)) - slack)
		for _, later := range dated[i+1:] {
			if !later.Start.Before(end) {
				break
			}
			if later.root != f.root && later.ID != f.ID && !mayDescend(later, f) && !mayDescend(f, later) {
				return fmt.Sprintf("flights %s and %s were in the air at the same time", f, later)
			}
		}
	}
	return ""
}

// mayDescend reports whether f's chain begins at a hole, and only after the other flight had all landed.
func mayDescend(f, other *Flight) bool {
	return !f.root.first().startsChain() && f.root.landed.order > other.last().order
}

// interleaving finds a flight of another chain between two that follow each other directly. A date can
// be wrong and a backlog lands out of order, so neither the dates nor the landings suffice alone.
func (b *book) interleaving() string {
	for _, f := range b.flights {
		for _, other := range b.flights {
			if f.parent == nil || other.root == f.root {
				continue
			}
			byLanding := f.parent.landed.order < other.landed.order && other.landed.order < f.landed.order
			byDate := startsBefore(f.parent, other) && startsBefore(other, f)
			twice := other.parent != nil && startsBefore(other.parent, f.parent)
			undated := !f.parent.dated() || !other.dated() || !f.dated()
			bothFromZeroes := f.root.first().startsChain() && other.root.first().startsChain()
			if byDate && (byLanding || twice) || byLanding && undated && bothFromZeroes {
				return fmt.Sprintf("flight %s came between %s and %s, which follow each other directly", other, f.parent, f)
			}
		}
	}
	return ""
}

func startsBefore(f, other *Flight) bool {
	return f.dated() && other.dated() && f.Start.Before(other.Start.Time)
}

func (b *book) twoSerials(serial string) string {
	if len(b.formerSerials(serial)) > 0 {
		return ""
	}
	for _, f := range b.flights {
		if first := b.flights[0]; f.Serial != first.Serial {
			return fmt.Sprintf("it signed flight %s as %q and flight %s as %q (if it was only renamed, give the roster its new serial)", first, first.Serial, f, f.Serial)
		}
	}
	return ""
}

// formerSerials gives an aircraft's earlier names, if it was renamed to serial: each name's
// first flight follows the last of the one before directly, and no name returns.
func (b *book) formerSerials(serial string) (former []string) {
	for i, f := range b.flights {
		if i == 0 || f.Serial == b.flights[i-1].Serial {
			continue
		}
		if f.parent != b.flights[i-1] || slices.Contains(former, f.Serial) {
			return nil
		}
		former = append(former, f.parent.Serial)
	}
	if len(former) == 0 || b.flights[len(b.flights)-1].Serial != serial {
		return nil
	}
	return former
}

// moved lists the flights that the drone itself noted as flown on a moved card.
func (b *book) moved(since time.Time) (flights, earlier []string) {
	for _, f := range b.flights {
		switch {
		case !slices.ContainsFunc(f.Doubts, func(d record.Doubt) bool { return d.Kind == record.DoubtMoved }):
		case f.endedBefore(since):
			earlier = append(earlier, f.String())
		default:
			flights = append(flights, f.String())
		}
	}
	return flights, earlier
}
