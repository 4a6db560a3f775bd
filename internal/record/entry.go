package record

import "encoding/binary"

// Entry is a Point, Date, Zones, Event or Gap. Each has a time At, in
// milliseconds since the flight began.
type Entry interface {
	appendTo(b []byte, points *predictor) []byte
}

const (
	tagDate  = 1
	tagZones = 2
	tagEvent = 3
	tagGap   = 4
	tagPoint = 0x80 // plus the fix type
)

// Point is a trusted position.
type Point struct {
	At           int64
	LatE7, LngE7 int64
	HeightDM     int64 // above home
	AltitudeDM   int64 // above sea level
	SpeedDMS     int64 // over the ground
	Satellites   int64 // 0 when not given
	AccuracyDM   int64 // 0 when not given
	FixType      uint8
}

func (p *Point) fields() [8]*int64 {
	return [8]*int64{&p.At, &p.LatE7, &p.LngE7, &p.HeightDM, &p.AltitudeDM, &p.SpeedDMS, &p.Satellites, &p.AccuracyDM}
}

// predictor guesses each field from the segment's earlier points, so that a
// steady flight takes one byte a field. Time and position are expected to go on
// changing as they last did, the rest to stay.
type predictor struct {
	started    bool
	last, step [8]int64
}

const steppedFields = 3

func (p *predictor) guess(field int) int64 { return p.last[field] + p.step[field] }

func (p *predictor) learn(point *Point) {
	for i, value := range point.fields() {
		if p.started && i < steppedFields {
			p.step[i] = *value - p.last[i]
		}
		p.last[i] = *value
	}
	p.started = true
}

func (p Point) appendTo(b []byte, points *predictor) []byte {
	b = append(b, tagPoint|p.FixType)
	for i, value := range p.fields() {
		b = binary.AppendVarint(b, *value-points.guess(i))
	}
	points.learn(&p)
	return b
}

// The sources of a Date.
const (
	FromGPS    = 1
	FromSystem = 2
)

// Date ties the flight's own time to UTC.
type Date struct {
	At, UnixMS int64
	Source     uint8
}

func (d Date) appendTo(b []byte, _ *predictor) []byte {
	return append(binary.AppendVarint(header(b, tagDate, d.At), d.UnixMS), d.Source)
}

// Zones is the zone set in force from At on.
type Zones struct {
	At     int64
	Slot   uint64
	Digest Hash
}

func (z Zones) appendTo(b []byte, _ *predictor) []byte {
	return append(binary.AppendUvarint(header(b, tagZones, z.At), z.Slot), z.Digest[:]...)
}

// The kinds of Event, besides the guard's.
const (
	KindTakeOff = "takeoff"
	KindLanding = "landing"
	KindDisarm  = "disarm"
	KindSource  = "source" // a zone file in force: its name as the zone, and its digest
	KindWhere   = "where"  // a condition on that file's features
	KindMoved   = "moved"  // the card is in another machine than before, and may be a copy
)

// Event is a state entered, a command, a permit, or a step of the flight.
type Event struct {
	At                 int64
	Kind, Zone, Detail string
}

func (e Event) appendTo(b []byte, _ *predictor) []byte {
	return appendText(appendText(appendText(header(b, tagEvent, e.At), e.Kind), e.Zone), e.Detail)
}

// Gap is a time with no position on record.
type Gap struct {
	At, Until int64
	Reason    string
}

func (g Gap) appendTo(b []byte, _ *predictor) []byte {
	return appendText(binary.AppendVarint(header(b, tagGap, g.At), g.Until), g.Reason)
}

func header(b []byte, tag byte, at int64) []byte { return binary.AppendVarint(append(b, tag), at) }

func readEntry(r *reader, points *predictor) Entry {
	switch tag := r.byte(); {
	case tag >= tagPoint:
		p := Point{FixType: tag - tagPoint}
		for i, value := range p.fields() {
			*value = points.guess(i) + r.signed()
		}
		points.learn(&p)
		return p
	case tag == tagDate:
		return Date{r.signed(), r.signed(), r.byte()}
	case tag == tagZones:
		z := Zones{At: r.signed(), Slot: r.unsigned()}
		r.fill(z.Digest[:])
		return z
	case tag == tagEvent:
		return Event{r.signed(), r.text(), r.text(), r.text()}
	case tag == tagGap:
		return Gap{r.signed(), r.signed(), r.text()}
	}
	r.fail("an unknown kind of entry")
	return nil
}
