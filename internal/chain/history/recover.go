package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/record"
)

// Drone names whose flights to recover.
type Drone struct {
	Program skychain.Program
	Owner   solana.PublicKey
	Serial  string // empty takes the last that the owner signed for
}

// Flight is a flight as the chain holds it.
type Flight struct {
	record.Summary
	Record   *record.Record // nil if only accounts tell of it
	Track    *record.Track
	Accounts int // DroneLogs accounts from its time
}

// Recovery is all that the chain holds of a drone.
type Recovery struct {
	Serial       string
	OtherSerials []string  // that the owner signed for too
	Flights      []*Flight // oldest first, and the undated before those
	Digests      int       // segments of the owner's, of any serial, published only as a hash
	Accounts     int
	// FirstSlot is where the node's history starts, or 0.
	FirstSlot uint64
	// NoHistory and NoAccounts say why memos or accounts may be missing; they are empty if all were read.
	NoHistory, NoAccounts string
}

// Recover reads the drone's track memos and DroneLogs accounts. It fails only
// if it can read neither; otherwise the Recovery says what it lacks.
func Recover(ctx context.Context, client *solana.Client, drone Drone) (*Recovery, error) {
	s := newSearch(client, drone.Owner)
	s.wants = func(memo string) bool { return strings.HasPrefix(memo, record.MemoMark) }
	found, historyErr := gather(ctx, s, drone)
	hole := s.hole
	if historyErr == nil && !found.lastHasEnded() && s.lagged(ctx) {
		if more, err := gather(ctx, s, drone); err == nil {
			found, hole = more, s.hole
		}
	}
	historyErr = cmp.Or(historyErr, hole)
	if drone = found.Drone; drone.Serial == "" {
		cause := cmp.Or(historyErr, errors.New("the endpoint holds none that this key signed"))
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("there is no track to take a serial from (%w): check --owner, or pass --serial to look for accounts", cause))
	}
	logs, accountsErr := readAccounts(ctx, client, drone)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if historyErr != nil && accountsErr != nil && len(found.order) == 0 {
		return nil, fmt.Errorf("read the chain: %w", accountsErr)
	}
	r := &Recovery{Serial: drone.Serial, OtherSerials: found.others, Flights: found.flights(), Digests: found.digests(), Accounts: len(logs)}
	r.Flights = append(r.Flights, bareFlights(drone.Serial, attribute(logs, r.Flights))...)
	slices.SortStableFunc(r.Flights, func(a, b *Flight) int { return a.Start.Compare(b.Start) })
	if accountsErr != nil {
		r.NoAccounts = accountsErr.Error()
	}
	if historyErr == nil {
		r.FirstSlot, historyErr = client.FirstAvailableBlock(ctx)
	}
	if historyErr != nil {
		r.NoHistory = historyErr.Error()
	} else if len(s.listed) == 0 && len(logs) > 0 {
		r.NoHistory = "the endpoint has forgotten the transactions that wrote the accounts"
	}
	return r, nil
}

func gather(ctx context.Context, s *search, drone Drone) (*segments, error) {
	found := &segments{Drone: drone, published: map[record.Hash]bool{}, byFlight: map[record.FlightID][]numbered{}}
	s.take = found.take
	return found, s.walk(ctx)
}

type numbered struct {
	index  uint64
	last   bool
	sealed []byte
}

// segments gathers memos, newest first.
type segments struct {
	Drone
	published map[record.Hash]bool // true if whole, false if only as a hash
	byFlight  map[record.FlightID][]numbered
	order     []record.FlightID
	others    []string // serials
}

func (s *segments) take(memo string) (done bool) {
	hash, sealed, ok := record.ParseMemo(memo)
	if !ok || s.published[hash] {
		return false
	}
	if s.published[hash] = sealed != nil; sealed == nil {
		return false
	}
	segment, err := record.Open(sealed, s.Owner)
	if err != nil {
		return false
	}
	if s.Serial = cmp.Or(s.Serial, segment.Serial); segment.Serial != s.Serial {
		if !slices.Contains(s.others, segment.Serial) {
			s.others = append(s.others, segment.Serial)
		}
		return false
	}
	if s.byFlight[segment.Flight] == nil {
		s.order = append(s.order, segment.Flight)
	}
	s.byFlight[segment.Flight] = append(s.byFlight[segment.Flight], numbered{segment.Index, segment.Last, sealed})
	return false
}

// lastHasEnded reports whether the newest flight has its last segment, and as many as that one counts.
func (s *segments) lastHasEnded() bool {
	if len(s.order) == 0 {
		return false
	}
	parts := s.byFlight[s.order[0]]
	return slices.ContainsFunc(parts, func(part numbered) bool { return part.last && part.index < uint64(len(parts)) })
}

func (s *segments) digests() (count int) {
	for _, whole := range s.published {
		if !whole {
			count++
		}
	}
	return count
}

func (s *segments) flights() (flights []*Flight) {
	for _, id := range slices.Backward(s.order) {
		parts := s.byFlight[id]
		slices.Reverse(parts) // of two with one index, the earlier anchored stands
		slices.SortStableFunc(parts, func(a, b numbered) int { return cmp.Compare(a.index, b.index) })
		sealed := make([][]byte, len(parts))
		for i, part := range parts {
			sealed[i] = part.sealed
		}
		r := record.Verify(s.Owner, sealed)
		flights = append(flights, &Flight{Summary: r.Summary(), Record: r, Track: r.Track()})
	}
	return flights
}
