package fleet

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/solana"
	"skyagent/internal/status/health"
)

// judge makes the row of one member of the roster, whose key this is. withLive finishes it.
func (k *key) judge(row int, roster []Member, live *Live, since time.Time) Drone {
	member := roster[row]
	d := Drone{Serial: member.Serial, Owner: member.Owner, Live: live, Problems: []Problem{}, Notes: []Problem{}}
	if i := slices.IndexFunc(k.flights, func(f *Flight) bool { return member.goesBy(f.Serial) }); i >= 0 {
		d.Serial = k.flights[i].Serial
	}
	var sharers []string // the serials of the other rows with this owner
	firstRow := row
	for i, other := range roster {
		if other.Owner == member.Owner && i != row {
			sharers, firstRow = append(sharers, other.Serial), min(firstRow, i)
		}
	}
	former := k.formerSerials(d.Serial)
	if len(sharers) > 0 {
		former = nil
	} else if len(former) > 0 {
		d.note(Renamed, "its key flew as %q before, in the same chain of hashes, and those flights are counted here", former[len(former)-1])
	}
	for _, f := range k.flights {
		if f.Serial == d.Serial || len(former) > 0 {
			d.Log = append(d.Log, f)
		} else if firstRow == row && !slices.Contains(sharers, f.Serial) {
			d.Strays = append(d.Strays, f)
		}
	}
	cloned := k.judgeIdentity(&d, sharers, since)
	k.judgePublishing(&d)
	k.judgeHistory(&d, since, cloned)
	k.judgeFunds(&d)
	return d
}

// WithLive is s with newer answers from the drones, as AskLive gives them.
func (s Status) WithLive(live []*Live) *Status {
	s.Drones = slices.Clone(s.Drones)
	for i, d := range s.Drones {
		s.Drones[i] = d.withLive(live[i], s.Cluster)
	}
	return &s
}

// withLive finishes a row, or finishes it anew.
func (d Drone) withLive(live *Live, cluster string) Drone {
	unfinished := cmp.Or(d.unfinished, new(d))
	d = *unfinished
	d.unfinished, d.Live, d.Problems, d.Notes = unfinished, live, slices.Clone(d.Problems), slices.Clone(d.Notes)
	d.judgeLive(cluster)
	d.count()
	slices.SortStableFunc(d.Problems, func(a, b Problem) int {
		return cmp.Compare(slices.Index(ProblemCodes, a.Code), slices.Index(ProblemCodes, b.Code))
	})
	return d
}

func (d *Drone) problem(code Code, format string, args ...any) {
	d.Problems = append(d.Problems, Problem{code, fmt.Sprintf(format, args...)})
}

func (d *Drone) note(code Code, format string, args ...any) {
	d.Notes = append(d.Notes, Problem{code, fmt.Sprintf(format, args...)})
}

func (d *Drone) noteEarlier(since time.Time, what string) {
	d.note(Earlier, "left out of the problems, as it lies before %s: %s", since.UTC().Format("2006-01-02 15:04 UTC"), what)
}

func (d *Drone) count() {
	breaches := 0
	for _, f := range d.Log {
		if breaches, d.LastFlight = breaches+len(f.Breaches), f.Start; !f.Watched {
			d.Unwatched++
		}
	}
	if len(d.Log) > 0 || !d.Partial {
		d.Flights = new(len(d.Log))
	}
	if breaches > 0 || !d.Partial {
		d.Breaches = &breaches
	}
	d.Partial = d.Partial || d.holed
}

func (k *key) judgeIdentity(d *Drone, sharers []string, since time.Time) (cloned bool) {
	const ownKey = "give it a key of its own with 'skyagent identity new-key', and update the roster"
	signs := k.twoAircraft(d.Serial)
	if len(sharers) > 0 {
		signs = append(signs, fmt.Sprintf("the roster gives this owner to %q too", sharers[0]))
	}
	if cloned = len(signs) > 0; cloned && len(sharers) == 0 && k.oneAircraftSince(since, d.Serial) {
		d.noteEarlier(since, "one key seemed to be on two aircraft: "+strings.Join(signs, "; "))
	} else if cloned {
		d.problem(ClonedKey, "one key seems to be on two aircraft, as after cloning a card or restoring an old copy of it: %s. Find the copy, %s", strings.Join(signs, "; "), ownKey)
	}
	const moved = "the card was in another machine than before, in flight "
	if flights, earlier := k.moved(since); len(flights) > 0 {
		d.problem(CardMoved, "%s. If it is a copy, %s", moved+some(flights), ownKey)
	} else if len(earlier) > 0 {
		d.noteEarlier(since, moved+some(earlier))
	}
	if len(d.Log) == 0 && len(k.flights) > 0 {
		d.problem(WrongSerial, "this key has signed no flight as %q, but has as %q: correct the roster's serial or owner, unless it was renamed since it last flew", d.Serial, k.flights[0].Serial)
	}
	d.Partial = d.Has(WrongSerial) || len(d.Strays) > 0
	return cloned
}

func (k *key) judgePublishing(d *Drone) {
	if d.Publishes = Nothing; len(k.segments) > 0 {
		d.Publishes, d.LastPublished.Time = Tracks, k.segments[len(k.segments)-1].tx.Time
	}
	_, newest := k.ownDigests()
	if newest == nil {
		return
	}
	const unchecked = "flights, breaches, missing flights and a cloned card cannot be checked from the chain: read them on the drone with 'skyagent flights list'"
	if newest.Time.After(d.LastPublished.Time) {
		d.LastPublished.Time = newest.Time
	}
	if d.Partial = true; d.Publishes == Nothing {
		d.Publishes = Digests
		d.note(PublishesDigests, "it publishes only digests, so %s", unchecked)
	} else {
		d.Publishes = Both
		d.note(PublishesDigests, "it published some flying only as digests, and for that part %s", unchecked)
	}
}

func (k *key) judgeHistory(d *Drone, since time.Time, cloned bool) {
	const archival = "run again with an endpoint that keeps all history"
	if k.unread != nil {
		d.Partial = true
		d.problem(HistoryUnreadable, "its history could not be read to the end, so this row shows only what is known (%v): run again, or use another endpoint", k.unread)
	}
	if k.newer {
		d.Partial = true
		d.problem(HistoryUnreadable, "it has published records of a newer format: upgrade this skyagent")
	}
	if k.newer || k.unsure() { // what was not read may fill any hole
		return
	}
	h := k.findHoles(since, d.Live != nil && d.Live.Flying != nil && *d.Live.Flying, cloned)
	if k.unread != nil { // the end may have come since
		h.unfinished = nil
	}
	if d.tellOf(h); len(h.earlier) > 0 {
		d.noteEarlier(since, "the history does not show "+some(h.earlier))
	}
	switch funded := k.noWallet != nil || k.lamports > 0; {
	case len(h.pruned) > 0:
		d.problem(HistoryPruned, "the endpoint has pruned the history that would hold %s, so whether that was published is not known: %s", some(h.pruned), archival)
	case len(k.Unseen) == 0, len(k.Transactions) == 0 && !funded:
		return
	case len(k.Transactions) == 0:
		d.problem(HistoryPruned, "the endpoint has pruned all of this wallet's history, so whether it flew is not known: %s", archival)
	case k.bridged():
		return
	default:
		span := k.Unseen[len(k.Unseen)-1]
		d.note(HistoryShort, "the endpoint keeps no history from slot %d to %d, and a flight in that time would not show: to be sure, %s", span.From, span.To, archival)
	}
	d.Partial = true
}

// unsure reports whether a transaction that may hold a segment or its digest is listed and not yet read.
func (k *key) unsure() bool {
	return k.digestsUnchecked || slices.ContainsFunc(k.Transactions, func(tx *history.Transaction) bool { return tx.Unread })
}

// bridged reports whether an unbroken chain of hashes runs past all that the endpoint has pruned.
func (k *key) bridged() bool {
	_, digest := k.ownDigests()
	return digest == nil && len(k.flights) > 0 && k.flights[len(k.flights)-1].landed.tx.Slot >= k.Unseen[len(k.Unseen)-1].To
}

func (d *Drone) tellOf(h holes) {
	const (
		causes = `It was withheld (log.publish = "off"), lost with a card, or still waits on board for a link or for funds`
		fix    = "look at 'skyagent flights list' on the drone"
	)
	d.holed = len(h.flights)+len(h.segments)+len(h.unfinished)+len(h.earlier) > 0
	if len(h.flights) > 0 {
		d.problem(MissingFlight, "missing from the chain of hashes: %s. %s: %s", some(h.flights), causes, fix)
	}
	if len(h.segments) > 0 {
		d.problem(MissingSegments, "part of a flight is missing from the chain: %s. %s: %s", some(h.segments), causes, fix)
	}
	if len(h.restarts) > 0 && !d.Has(ClonedKey) {
		d.problem(ChainRestarted, "the chain of hashes starts again at flight %s, so a flight missing before it would not show. "+
			"The drone's store was wiped or damaged, or the card was cloned and this key is on two aircraft: find out which", some(h.restarts))
	}
	if len(h.unfinished) > 0 {
		d.problem(FlightUnfinished, "%s is missing from the chain. The drone may have been switched off or out of reach before it was sent: "+
			"switch it on where it has a link, and if this stays, %s", some(h.unfinished), fix)
	}
	if len(h.uploading) > 0 {
		d.Partial = true
		d.note(Uploading, "it seems to be sending a backlog, newest first, and has not yet reached all of it: %s", some(h.uploading))
	}
	if h.inAir != nil {
		d.note(InFlight, "flight %s has no end yet, and may be in the air", h.inAir)
	}
}

func (k *key) judgeFunds(d *Drone) {
	d.LamportsPerHour, d.RateAssumed = k.Spending.rate()
	if k.noWallet != nil {
		d.problem(BalanceUnknown, "its balance could not be read (%v): run again, or use another endpoint", k.noWallet)
		return
	}
	d.Lamports, d.HoursLeft = new(k.lamports), new(k.Spending.hoursLeft(k.lamports))
	balance, rate := float64(*d.Lamports)/solana.LamportsPerSOL, "the rate that it has been spending"
	if d.RateAssumed {
		rate = "the default settings' rate"
	}
	switch {
	case d.Live != nil && d.Live.Publish == "off": // it spends nothing
	case *d.HoursLeft < lowHours:
		d.problem(LowFunds, "funds are low: %.6f SOL pays for %.0f minutes of flying at %s. Top it up with 'skyagent fleet fund'", balance, *d.HoursLeft*60, rate)
	case *d.Lamports < k.Spending.reserve()+2*k.Spending.accountRent() && d.Publishes != Digests:
		d.problem(LowFunds, "funds are low: %.6f SOL does not pay for the accounts of a take-off and a landing. Top it up with 'skyagent fleet fund'", balance)
	}
}

func (d *Drone) judgeLive(cluster string) {
	live := d.Live
	if live == nil {
		return
	}
	if live.Contact != Answered {
		d.problem(DroneUnreachable, "no live status: %s", live.Message)
	}
	for _, p := range live.Health {
		if p.Severity == health.Critical {
			d.problem(DroneReports, "%s: %s. %s", p.Code, p.Message, p.Fix)
		}
	}
	switch {
	case live.Publish == "off":
		d.Partial = true
		d.note(PublishesNothing, `it has log.publish = "off", so its new flights stay on board: read them there with 'skyagent flights list'`)
	case live.Cluster != "" && cluster != "" && live.Cluster != cluster:
		d.Partial = true
		d.problem(DroneReports, "it publishes on %s, and this is %s: use an endpoint of its cluster, or correct its chain.cluster", live.Cluster, cluster)
	}
}
