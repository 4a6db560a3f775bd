package logger

import (
	"cmp"
	"crypto/rand"

	"skyagent/internal/chain/solana"
	"skyagent/internal/guard"
	"skyagent/internal/logger/store"
	"skyagent/internal/platform/boltfile"
	"skyagent/internal/record"
)

const (
	gapMS       = 2000
	dateDriftMS = 100
)

var draftKey = []byte(store.DraftKey)

// draft is the segment being filled. It is stored with every entry, so that
// after a power loss it only lacks its signature.
type draft struct {
	Flight      uint64      `json:"flight"` // as in its notes; 0 if no flight is open
	Body        []byte      `json:"body"`
	Private     bool        `json:"private"`
	OnBoard     bool        `json:"on_board,omitempty"`
	StartedAt   int64       `json:"started_at"`
	FlushedAt   int64       `json:"flushed_at"`
	LastPointAt int64       `json:"last_point_at"`
	Doubt       string      `json:"doubt,omitempty"` // since that point
	Date        record.Date `json:"date"`            // the segment's latest
	Moved       bool        `json:"moved,omitempty"` // the flight says so already

	segment *record.Segment
}

func loadDraft(tx boltfile.Tx) (d draft, err error) {
	if err = tx.GetJSON(boltfile.Meta, draftKey, &d); err == nil && d.Flight != 0 {
		d.segment, err = record.DecodeBody(d.Body)
	}
	return d, err
}

// recorder adds notes to the record, within one transaction.
type recorder struct {
	store.Change
	draft
	options *Options
	key     solana.PrivateKey
	moved   bool // the card is in another machine
	overdue bool // flush_interval has passed, by the flight's clock
	err     error
}

// recording runs work on the stored draft, and reports whether something should be sent now.
func recording(c store.Change, options *Options, key solana.PrivateKey, work func(*recorder)) (overdue bool, err error) {
	r := &recorder{Change: c, options: options, key: key}
	if r.draft, err = loadDraft(c.Tx); err != nil {
		return false, err
	}
	if work(r); r.err != nil {
		return false, r.err
	}
	if r.Flight != 0 {
		r.Body = r.segment.Body()
	}
	return r.overdue, c.PutJSON(boltfile.Meta, draftKey, r.draft)
}

func (r *recorder) keep(err error) { r.err = cmp.Or(r.err, err) }

func (r *recorder) note(n *note) {
	if n.flight != r.Flight {
		r.cutShort()
		r.begin(n.flight)
	}
	if r.moved && !r.Moved {
		r.append(record.Event{At: r.LastPointAt, Kind: record.KindMoved})
		r.Moved = true
	}
	if n.entry == nil {
		r.point(n.point, n.date)
		return
	}
	event, _ := n.entry.(record.Event)
	if event.Kind == string(guard.Unknown) {
		r.Doubt = event.Detail
	}
	if event.Kind != record.KindDisarm {
		r.append(n.entry)
		return
	}
	r.markGap(event.At)
	r.append(event)
	r.segment.Last = true
	r.seal()
}

func (r *recorder) begin(flight uint64) {
	var id record.FlightID
	rand.Read(id[:])
	r.Flights++
	r.draft = draft{Flight: flight}
	r.open(id, 0)
	r.keep(r.PutJSON(store.FlightBucket, boltfile.Key(r.Flights), store.FlightRow{Number: r.Flights, FirstSeq: r.NextSeq}))
}

func (r *recorder) open(id record.FlightID, index uint64) {
	r.segment = &record.Segment{Flight: id, Index: index, Previous: r.Head, Serial: r.Serial}
	rand.Read(r.segment.Salt[:])
	r.OnBoard = r.options.OnBoard
	r.Private, r.Date, r.StartedAt = r.options.Private || r.OnBoard, record.Date{}, r.LastPointAt
}

// cutShort seals a flight that never saw its disarming.
func (r *recorder) cutShort() {
	if r.Flight != 0 {
		r.segment.Last, r.segment.CutShort = true, true
		r.seal()
	}
}

func (r *recorder) markGap(until int64) {
	if until-r.LastPointAt > gapMS {
		r.append(record.Gap{At: r.LastPointAt, Until: until, Reason: cmp.Or(r.Doubt, "no data")})
	}
	r.LastPointAt, r.Doubt = until, ""
}

func (r *recorder) point(p record.Point, date record.Date) {
	r.markGap(p.At)
	interval := r.options.FlushInterval.Milliseconds()
	if p.At-r.FlushedAt >= interval {
		// A segment that filled up a moment ago is news enough.
		if p.At-r.StartedAt >= interval/2 {
			r.seal()
		}
		r.FlushedAt, r.overdue = p.At, true
	}
	if !r.tryPoint(p, date) {
		r.seal()
		r.tryPoint(p, date)
	}
}

// tryPoint puts a Date first when the segment has none, or the clock has moved.
func (r *recorder) tryPoint(p record.Point, date record.Date) bool {
	drift := (date.UnixMS - date.At) - (r.Date.UnixMS - r.Date.At)
	if date.Source == 0 || (date.Source == r.Date.Source && max(drift, -drift) <= dateDriftMS) {
		return r.try(p)
	}
	r.Date = date
	return r.try(date, p)
}

func (r *recorder) append(entry record.Entry) {
	if !r.try(entry) {
		r.seal()
		r.try(entry) // any entry fits an empty segment
	}
}

func (r *recorder) try(entries ...record.Entry) bool {
	before := r.segment.Entries
	r.segment.Entries = append(before, entries...)
	fits := r.segment.Fits()
	if !fits {
		r.segment.Entries = before
	}
	return fits
}

// seal signs the draft, queues its memo, and opens the next unless the flight is over.
func (r *recorder) seal() {
	segment, sealed := r.segment, record.Seal(r.segment.Body(), r.key)
	r.Head = record.HashOf(sealed)
	r.keep(r.Put(store.SegmentBucket, store.SegmentKey(r.Flights, segment.Index), sealed))
	if !r.OnBoard {
		r.keep(r.Add(store.Item{Segment: sealed, IsSegment: true, Private: r.Private}))
	}
	r.keep(r.AmendFlight(r.Flights, func(row *store.FlightRow) {
		row.Add(segment)
		row.Private, row.OnBoard = row.Private || r.Private, row.OnBoard || r.OnBoard
	}))
	if segment.Last {
		r.draft = draft{}
	} else {
		r.open(segment.Flight, segment.Index+1)
	}
}
