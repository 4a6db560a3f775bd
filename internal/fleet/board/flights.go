package board

import (
	"fmt"
	"net/url"
	"slices"

	"skyagent/internal/fleet"
	"skyagent/internal/web"
)

// flight is a flight as the page lists and draws it.
type flight struct {
	*fleet.Flight
	Key        string   `json:"key"` // its ID, numbered from 2 on if a cloned card has made several of one
	DoubtWords []string `json:"doubt_words"`

	drone *fleet.Drone // in whose row it is listed
	track []web.Stretch
	box   *Box // nil with no position
}

// flightsOf lists a reading's flights, newest first, and decodes only those that were not in the one before.
func flightsOf(s *fleet.Status, before []*flight) []*flight {
	known := map[*fleet.Flight]*flight{}
	for _, f := range before {
		known[f.Flight] = f
	}
	rowOf := map[*fleet.Flight]*fleet.Drone{}
	for i, d := range s.Drones {
		for _, f := range slices.Concat(d.Log, d.Strays) {
			rowOf[f] = &s.Drones[i]
		}
	}
	var flights []*flight
	namesakes := map[[2]string]int{}
	for _, entry := range s.Logbook(fleet.Period{}) {
		if known[entry.Flight] == nil {
			known[entry.Flight] = decode(entry.Flight)
		}
		f, name := *known[entry.Flight], [2]string{entry.Owner.String(), entry.ID}
		f.drone, f.Key = rowOf[f.Flight], f.ID
		if namesakes[name]++; namesakes[name] > 1 {
			f.Key += fmt.Sprint("-", namesakes[name])
		}
		flights = append(flights, &f)
	}
	slices.Reverse(flights)
	return flights
}

func decode(signed *fleet.Flight) *flight {
	f := &flight{Flight: signed, DoubtWords: signed.DoubtWords(), track: web.StretchesOf(signed.Record().Track(), signed.Breaches)}
	for _, stretch := range f.track {
		f.box = f.box.joined(boxOf(stretch.Points...))
	}
	return f
}

// selected keeps the flights that match whichever of owner, serial and flight the query gives.
func selected(flights []*flight, query url.Values) []*flight {
	allows := func(name, value string) bool { return !query.Has(name) || query.Get(name) == value }
	kept := []*flight{}
	for _, f := range flights {
		if allows("serial", f.drone.Serial) && allows("flight", f.Key) && allows("owner", f.Owner.String()) {
			kept = append(kept, f)
		}
	}
	return kept
}
