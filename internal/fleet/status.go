package fleet

import (
	"slices"

	"skyagent/internal/chain/solana"
	"skyagent/internal/record"
)

// Status is a fleet as the chain shows it. Nothing in it changes once it is returned.
type Status struct {
	Cluster  string      `json:"cluster"`
	ReadAt   record.Time `json:"read_at"`
	Drones   []Drone     `json:"drones"`             // in the roster's order
	Warnings []string    `json:"warnings,omitempty"` // about the cache
}

// Drone is a row of a Status. What is not known is nil or zero, and null in JSON.
type Drone struct {
	Serial   string           `json:"serial"`
	Owner    solana.PublicKey `json:"owner"`
	Lamports *uint64          `json:"lamports"`

	// Flights and Breaches count what can be read. If there may be more that cannot, they are
	// Partial: then each is a lower bound, and nil in place of 0 unless the chain shows just what it lacks.
	Flights    *int        `json:"flights"`
	Breaches   *int        `json:"breaches"`
	Partial    bool        `json:"partial"`
	Unwatched  int         `json:"unwatched_flights"` // in which a breach could have gone unrecorded
	LastFlight record.Time `json:"last_flight"`       // the start of the latest that can be read

	Publishes     Publishing  `json:"publishes"`
	LastPublished record.Time `json:"last_published"`

	HoursLeft       *float64 `json:"hours_left"`
	LamportsPerHour uint64   `json:"lamports_per_hour"`
	RateAssumed     bool     `json:"rate_assumed"` // it is the default settings', not this drone's own

	Problems []Problem `json:"problems"`
	Notes    []Problem `json:"notes"`          // worth knowing, with nothing to put right
	Live     *Live     `json:"live,omitempty"` // if the roster gives a URL

	// Log holds its flights, oldest first. Strays are those that its key signed for a serial that the roster does not give it.
	Log    []*Flight `json:"-"`
	Strays []*Flight `json:"-"`

	holed      bool   // a flight, or part of one, is known to be missing
	unfinished *Drone // the row before Live was judged
}

// Publishing is what a key has put on chain.
type Publishing string

// The kinds of Publishing.
const (
	Nothing Publishing = "nothing"
	Tracks  Publishing = "track"
	Digests Publishing = "digest"
	Both    Publishing = "track_and_digest"
)

// Problem names a cause and its fix. The message may hold a stranger's text.
type Problem struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

// Code names a Problem. docs/fleet.md explains each.
type Code string

// The problems, worst first.
const (
	ClonedKey         Code = "cloned_key"
	CardMoved         Code = "card_moved"
	WrongSerial       Code = "wrong_serial"
	MissingFlight     Code = "missing_flight"
	MissingSegments   Code = "missing_segments"
	ChainRestarted    Code = "chain_restarted"
	FlightUnfinished  Code = "flight_unfinished"
	HistoryUnreadable Code = "history_unreadable"
	HistoryPruned     Code = "history_pruned"
	LowFunds          Code = "low_funds"
	BalanceUnknown    Code = "balance_unknown"
	DroneReports      Code = "drone_reports"
	DroneUnreachable  Code = "unreachable"
)

// The notes.
const (
	PublishesDigests Code = "digest"
	PublishesNothing Code = "publish_off"
	Renamed          Code = "renamed"
	InFlight         Code = "in_flight"
	Uploading        Code = "uploading"
	HistoryShort     Code = "history_short"
	Earlier          Code = "earlier"
)

// ProblemCodes lists the problems, worst first.
var ProblemCodes = []Code{
	ClonedKey, CardMoved, WrongSerial, MissingFlight, MissingSegments, ChainRestarted, FlightUnfinished,
	HistoryUnreadable, HistoryPruned, LowFunds, BalanceUnknown, DroneReports, DroneUnreachable,
}

// Has reports whether the drone has such a problem.
func (d *Drone) Has(code Code) bool {
	return slices.ContainsFunc(d.Problems, func(p Problem) bool { return p.Code == code })
}

// Unread counts the drones of which the chain could not be asked everything.
func (s *Status) Unread() (drones int) {
	for _, d := range s.Drones {
		if d.Has(HistoryUnreadable) || d.Has(BalanceUnknown) {
			drones++
		}
	}
	return drones
}
