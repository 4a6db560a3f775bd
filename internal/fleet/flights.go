package fleet

import (
	"cmp"
	"crypto/ed25519"
	"slices"
	"time"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/solana"
	"skyagent/internal/record"
)

// Flight is one flight's segments as the chain holds them, and what they say. If a card was
// cloned in mid-flight, each aircraft's part is a Flight with the same ID.
type Flight struct {
	ID     string           `json:"id"`
	Serial string           `json:"serial"`
	Owner  solana.PublicKey `json:"owner"`
	record.Figures
	Verdict record.Verdict `json:"verdict"`
	Sealed  [][]byte       `json:"-"`

	segments []*segment
	landed   *segment // the first to reach the chain
	parent   *Flight  // which holds the segment that this one's first follows
	root     *Flight  // the oldest that it descends from, or itself
}

// Record decodes the flight anew, since a whole fleet's points would fill the memory.
func (f *Flight) Record() *record.Record { return record.Verify(f.Owner, f.Sealed) }

// File is the flight's exported record.
func (f *Flight) File() []byte { return record.File(f.Owner, f.Sealed) }

func (f *Flight) first() *segment { return f.segments[0] }
func (f *Flight) last() *segment  { return f.segments[len(f.segments)-1] }
func (f *Flight) dated() bool     { return !f.Start.IsZero() }

// endedBefore goes by block times as well as by the flight's own date, which its signer chose.
func (f *Flight) endedBefore(t time.Time) bool {
	return f.End.Before(t) && !slices.ContainsFunc(f.segments, func(s *segment) bool { return s.tx.Time.IsZero() || !s.tx.Time.Before(t) })
}

// String names the flight in a message.
func (f *Flight) String() string {
	if !f.dated() {
		return f.ID + " (undated)"
	}
	return f.ID + f.Start.Format(" (2006-01-02 15:04 UTC)")
}

// segment is a segment without its entries, and where it first landed.
type segment struct {
	*record.Segment
	sealed []byte
	hash   record.Hash
	tx     *history.Transaction
	order  int // of tx in the history
	flight *Flight
}

func (s *segment) startsChain() bool { return s.Index == 0 && s.Previous == record.Hash{} }

// book is all the flights that one key has published whole.
type book struct {
	flights  []*Flight  // oldest first
	segments []*segment // as they landed
	byHash   map[record.Hash]*segment
	newer    bool // some are of a format that this build cannot read
}

func newBook(archive *history.Archive) *book {
	b := &book{byHash: map[record.Hash]*segment{}}
	for order, tx := range archive.Transactions {
		for _, sealed := range tx.Segments {
			decoded, err := record.DecodeBody(sealed[:max(len(sealed)-ed25519.SignatureSize, 0)])
			if hash := record.HashOf(sealed); err != nil {
				b.newer = true
			} else if b.byHash[hash] == nil { // a memo can land twice
				decoded.Entries = nil
				b.byHash[hash] = &segment{Segment: decoded, sealed: sealed, hash: hash, tx: tx, order: order}
				b.segments = append(b.segments, b.byHash[hash])
			}
		}
	}
	b.gather(archive.Owner)
	for _, f := range b.flights {
		r := f.Record()
		f.Figures, f.Verdict = r.Figures(), r.Verdict
		if before := b.byHash[f.first().Previous]; before != nil {
			f.parent = before.flight
		}
	}
	for _, f := range b.flights {
		f.root = f
		for steps := 0; f.root.parent != nil && steps < len(b.flights); steps++ { // a flight with holes can be forged into a loop
			f.root = f.root.parent
		}
	}
	b.sort()
	return b
}

// gather puts each segment in a flight that it can continue, or else starts one.
func (b *book) gather(owner solana.PublicKey) {
	byID := map[record.FlightID][]*Flight{}
	for _, s := range slices.SortedStableFunc(slices.Values(b.segments), func(x, y *segment) int { return cmp.Compare(x.Index, y.Index) }) {
		before := b.byHash[s.Previous]
		for _, f := range byID[s.Flight] {
			last := f.last()
			follows, skips := last == before && last.Index+1 == s.Index, before == nil && last.Index+1 < s.Index
			if s.flight == nil && !last.Last && last.Serial == s.Serial && (follows || skips) {
				s.flight = f
			}
		}
		if s.flight == nil {
			s.flight = &Flight{ID: s.Flight.String(), Serial: s.Serial, Owner: owner, landed: s}
			b.flights, byID[s.Flight] = append(b.flights, s.flight), append(byID[s.Flight], s.flight)
		}
		f := s.flight
		if f.segments, f.Sealed = append(f.segments, s), append(f.Sealed, s.sealed); s.order < f.landed.order {
			f.landed = s
		}
	}
}

// sort goes by date, except that no flight comes before one that it descends from: a date can
// be wrong, and a hash cannot. An undated flight stays beside its neighbours.
func (b *book) sort() {
	slices.SortStableFunc(b.flights, func(x, y *Flight) int { return cmp.Compare(x.landed.order, y.landed.order) })
	when, latest := map[*Flight]time.Time{}, time.Time{}
	for _, f := range b.flights {
		latest = cmp.Or(f.Start.Time, latest)
		when[f] = latest
	}
	slices.SortStableFunc(b.flights, func(x, y *Flight) int { return when[x].Compare(when[y]) })
	var sorted []*Flight
	placed := map[*Flight]bool{}
	for _, f := range b.flights {
		at := len(sorted)
		for ; f != nil && !placed[f]; f = f.parent {
			placed[f], sorted = true, slices.Insert(sorted, at, f)
		}
	}
	b.flights = sorted
}
